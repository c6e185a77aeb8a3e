"""The columns of the feature `signal`, seen as what they are: the samples of some channels."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eegpipe.runtime.errors import InputError, listing

SIGNAL = "signal"


@dataclass(frozen=True)
class SignalGrid:
    """Where each sample of each channel lies among a matrix's columns.

    Attributes
    ----------
    positions : ndarray of shape (n_channels, n_samples)
    ch_names : list of str
        If the signal was split into bands, each band of a channel is one, as "alpha@O1".
    sfreq : float
    """

    positions: np.ndarray
    ch_names: list[str]
    sfreq: float

    @classmethod
    def of(cls, columns: pd.DataFrame) -> Self:
        """Find the grid in a table of columns."""
        positions = signal_columns(columns)
        own = columns.iloc[positions]
        names = own["channel"].where(own["band"].isna(), own["band"] + "@" + own["channel"])
        channel, ch_names = pd.factorize(names)
        sample, times = pd.factorize(own["measure"])
        milliseconds = np.array([float(time.removesuffix("ms")) for time in times])
        grid = np.full((len(ch_names), len(times)), -1)
        grid[channel, np.argsort(np.argsort(milliseconds))[sample]] = positions
        steps = np.diff(np.sort(milliseconds))
        if (grid < 0).any() or not len(steps) or np.ptp(steps) > steps.min() / 2:
            raise InputError(
                "The columns of the feature signal are not the same evenly spaced samples of "
                "every channel. Select whole channels or stretches of time."
            )
        return cls(grid, list(ch_names), float(f"{1000 / steps.mean():.5g}"))


def signal_columns(columns: pd.DataFrame) -> np.ndarray:
    """Return the positions of the feature's columns, for a model that cannot do without them."""
    if not len(positions := np.flatnonzero(columns["feature"] == SIGNAL)):
        raise InputError(
            f"A model on signals needs the feature {SIGNAL}, and these features are "
            f"{listing(columns['feature'].unique())}. Give the recordings themselves, or make "
            f"the features with --features {SIGNAL}."
        )
    return positions


def windows_in(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return (windows, channels, samples). Columns that are in this order are not copied."""
    flat = positions.ravel()
    in_order = (np.diff(flat) == 1).all()
    own = values[:, flat[0] : flat[-1] + 1] if in_order else values[:, flat]
    return own.reshape(len(values), *positions.shape)
