"""What is taken from the rest before each trial: its alpha frequency, and its feature levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegpipe.core.bands import IAF_RANGE, NOMINAL_IAF
from eegpipe.core.matrix.columns import Column
from eegpipe.core.recording.trials import Trial
from eegpipe.features.engine import blocks
from eegpipe.features.engine.signals import Signals
from eegpipe.features.engine.windowing import Windows, windows_in
from eegpipe.features.plan import Block, Plan
from eegpipe.runtime.errors import InputError, SettingError, listing
from eegpipe.runtime.notices import notify

_IAF_SEGMENT = 4.0
_IAF_FREQUENCIES = np.arange(IAF_RANGE[0], IAF_RANGE[1] + 0.1, 1 / _IAF_SEGMENT)


def trial_iafs(signals: Signals, n_jobs: int | None) -> np.ndarray:
    """Each trial's IAF: from its baseline, or from the whole recording where it has none.

    It is the centre of gravity over 7.5-12.5 Hz, at steps of 0.25 Hz, of Welch's spectrum
    averaged over the channels (Liang et al. 2019, eq. 1).
    """
    power = _alpha_spectra(signals, [trial.baseline for trial in signals.trials], n_jobs)
    lacking = ~np.isfinite(power[:, 0])
    if lacking.any():
        pieces = np.arange(len(signals.data))
        whole = replace(signals, pieces=pieces, trials=[Trial()] * len(pieces))
        stretch = (0.0, signals.data.shape[2] / signals.sfreq)
        spectra = _alpha_spectra(whole, [stretch] * len(pieces), n_jobs)
        usable = spectra[np.isfinite(spectra[:, 0])]
        if not len(usable):
            raise InputError(f"{signals.name}: has no clean second in which to find the IAF.")
        power[lacking] = usable.mean(axis=0)
    return power @ _IAF_FREQUENCIES / power.sum(axis=1)


def baseline_levels(
    signals: Signals,
    iafs: np.ndarray,
    plans: Sequence[Plan],
    window: float | None,
    n_jobs: int | None,
) -> np.ndarray:
    """Each trial's mean features over the windows of its baseline; NaN where none is usable.

    The windows are as long as those of the trial, because some features grow with the length.
    """
    stretches = [trial.baseline or (0.0, 0.0) for trial in signals.trials]
    shortest = min(stop - start for start, stop in stretches)
    if window is None or shortest < window - 1e-6:
        raise SettingError(
            f"{signals.name}: baseline correction needs a baseline of at least one window for "
            f"every trial; the shortest lasts {shortest:g} s, and the window is {window}. "
            "Give the trials baselines, or use a shorter window."
        )
    return _trial_means(signals, windows_in(signals, stretches, window, None), iafs, plans, n_jobs)


def tell_if_no_ratio(name: str, columns: pd.DataFrame, levels: np.ndarray) -> None:
    """Warn of features whose zero is arbitrary, so that a ratio to their baseline means nothing."""
    logarithms = (columns["feature"] == "de") | columns["unit"].str.match(r"ln\(|log10\(")
    if len(features := columns["feature"][logarithms | (levels < 0).any(axis=0)].unique()):
        notify(
            f'baseline = "divide" does not suit {listing(features)}. A logarithm or a signed value '
            "can lie near zero, where its ratio is unbounded or changes sign. Use "
            '"subtract", which for a logarithm gives the ratio of the powers.',
            recording=name,
        )


def _alpha_spectra(
    signals: Signals, stretches: list[tuple[float, float] | None], n_jobs: int | None
) -> np.ndarray:
    def compute(block: Block) -> np.ndarray:
        n = block.x.shape[2]
        taper = np.hamming(n + 1)[:-1, None]
        phase = 2 * np.pi * np.outer(np.arange(n), _IAF_FREQUENCIES) / signals.sfreq
        basis = np.hstack([taper * np.cos(phase), taper * np.sin(phase)])
        parts = block.x @ (basis - basis.mean(axis=0))  # the same as removing each signal's mean
        return (parts**2).reshape(len(parts), -1, len(_IAF_FREQUENCIES)).mean(axis=1)

    plan = Plan([Column(())] * len(_IAF_FREQUENCIES), compute)
    power = np.full((len(stretches), len(_IAF_FREQUENCIES)), np.nan)
    nominal = np.full(len(stretches), NOMINAL_IAF)
    # A stretch too short for a whole segment takes the longest that fits, padded with zeros.
    for length in (_IAF_SEGMENT, 3.0, 2.0, 1.0):
        todo = ~np.isfinite(power[:, 0])
        spans = [
            (s if wanted else None) or (0.0, 0.0) for s, wanted in zip(stretches, todo, strict=True)
        ]
        windows = windows_in(signals, spans, length, length / 2)
        power[todo] = _trial_means(signals, windows, nominal, [plan], n_jobs)[todo]
    return power


def _trial_means(
    signals: Signals, windows: Windows, iafs: np.ndarray, plans: Sequence[Plan], n_jobs: int | None
) -> np.ndarray:
    values, _ = blocks.run(signals, windows.spans, iafs[windows.trial], plans, n_jobs)
    finite = np.isfinite(values.sum(axis=1))
    sums = np.zeros((len(signals.trials), values.shape[1]))
    np.add.at(sums, windows.trial[finite], values[finite])
    counts = np.bincount(windows.trial[finite], minlength=len(sums))[:, None]
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
