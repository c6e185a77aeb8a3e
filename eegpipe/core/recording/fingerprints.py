"""A fingerprint by which a copy of a recording, or of a stretch of it, is recognised.

A landmark is the steepest slope of its second, with a hash of the shape of two channels around it.
It stays the same if the recording is cropped, scaled, shifted, saved in another format or given
another order of channels. Two recordings share a stretch where several hashes agree at one and
the same lag.
"""

import base64
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

_RECORD = np.dtype([("millisecond", "<u4"), ("hash", "<u4")])
_POINTS_PER_SECOND = 64  # a shape is sampled at this rate, whatever the recording's
_SHAPE = np.arange(-2, 4)
_LEVELS = 7.3  # no round number, so that whole-numbered samples do not land on a level's edge
_MULTIPLIERS = np.random.default_rng(0).integers(2**32, size=2 * len(_SHAPE), dtype=np.uint32) | 1
_MOST_REPEATS = 3  # a shape that is commoner within one recording is mains or a test signal
_LEAST_MATCHES = 3


def find_landmarks(
    data: np.ndarray, channels: Mapping[str, int], sfreq: float, starts: np.ndarray | None = None
) -> str:
    """Return the landmarks of a recording, packed as text that JSON can hold.

    Parameters
    ----------
    data : ndarray of shape (n_channels, n_samples) or (n_epochs, n_channels, n_samples)
        In any unit.
    channels : mapping of str to int
        The row of each EEG channel. The first and the last by name that are not flat are used.
    sfreq : float
    starts : ndarray of shape (n_epochs,), optional
        The second of the recording at which each epoch begins.
    """
    by_name = [data[..., channels[name], :] for name in sorted(channels)]
    first = next(filter(_varies, by_name), None)
    last = next(filter(_varies, reversed(by_name)), None)
    step = max(1, round(sfreq / _POINTS_PER_SECOND))
    if first is None or last is None or first.size <= step * len(_SHAPE):
        return ""
    first, last = first.ravel(), last.ravel()
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(np.abs(np.subtract(last[step:], last[:-step], dtype=float)))
        at = np.flatnonzero((slope == maximum_filter1d(slope, int(sfreq) | 1)) & (slope > 0))
        at = at[(at + step * _SHAPE[0] >= 0) & (at + step * _SHAPE[-1] < len(first))]
        shapes = np.hstack([_shapes(x[at[:, None] + step * _SHAPE]) for x in (first, last)])
    found = np.empty(len(at), _RECORD)
    epoch, sample = np.divmod(at, data.shape[-1])
    seconds = sample / sfreq + (0 if starts is None else starts[epoch])
    found["millisecond"], found["hash"] = np.rint(1000 * seconds.clip(0)), shapes @ _MULTIPLIERS
    found = np.unique(found)  # epochs may overlap
    _, which, repeats = np.unique(found["hash"], return_inverse=True, return_counts=True)
    return base64.b64encode(found[repeats[which] <= _MOST_REPEATS].tobytes()).decode()


def shared_moments(landmarks: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Return the moments at which one recording repeats another, or itself.

    Parameters
    ----------
    landmarks : mapping of str to sequence of str
        What `find_landmarks` gave for each recording, at one stage of its cleaning or at several.

    Returns
    -------
    pandas.DataFrame
        A row for each moment: `recording` and `second`, and `original` and `original_second`.
    """
    unpacked = {
        name: np.frombuffer(b"".join(map(base64.b64decode, packed)), _RECORD)
        for name, packed in landmarks.items()
    }
    every = np.concatenate([np.empty(0, _RECORD), *unpacked.values()])
    names = np.repeat(np.array(list(unpacked), object), list(map(len, unpacked.values())))
    table = pd.DataFrame(
        {"recording": names, "second": every["millisecond"] / 1000, "hash": every["hash"]}
    )
    table = table[table["hash"].duplicated(keep=False)].drop_duplicates()
    earliest = table.groupby("hash")[["recording", "second"]].transform("first")
    table = table.assign(original=earliest["recording"], original_second=earliest["second"])
    table["lag"] = table["second"] - table["original_second"]
    table = table[(table["recording"] != table["original"]) | (table["lag"].abs() > 1)]
    table = table.sort_values(["recording", "original", "lag"])
    # Times are rounded to milliseconds, so equal lags differ by up to two.
    same_lag = table.groupby(["recording", "original"])["lag"].diff() < 0.0025
    matches = table.groupby((~same_lag).cumsum())["hash"].transform("nunique")
    return table[matches >= _LEAST_MATCHES].drop(columns=["hash", "lag"])


def _varies(signal: np.ndarray) -> bool:
    sample = signal.flat[:: 1 + signal.size // 100]
    return len(np.unique(sample[np.isfinite(sample)])) > 2


def _shapes(snippets: np.ndarray) -> np.ndarray:
    """Round each row to a few levels, once its offset and scale are removed."""
    centred = snippets - snippets.mean(axis=1, keepdims=True)
    scaled = np.nan_to_num(centred / np.abs(centred).max(axis=1, keepdims=True))
    return np.rint(_LEVELS * (scaled + 1)).astype(np.uint32)
