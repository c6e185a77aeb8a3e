"""Every use of another library's private parts, where it has no public way. Each has a test."""

import importlib
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import mne


def samples_of(raw: "mne.io.BaseRaw") -> np.ndarray:
    """The loaded samples themselves, in volts. MNE's public accessors all copy them."""
    return raw._data


def hold_samples(raw: "mne.io.BaseRaw", samples: np.ndarray) -> None:
    """Make these the samples of a recording. MNE would allocate its own."""
    raw._data, raw.preload = samples, True
    raw.close()


def part_lengths(raw: "mne.io.BaseRaw") -> list[int]:
    """The number of samples from each of the files that MNE has joined into one recording."""
    return [int(length) for length in raw._raw_lengths]


def hold_resampled(
    raw: "mne.io.BaseRaw", samples: np.ndarray, sfreq: float, lengths: np.ndarray
) -> None:
    """Give a recording its samples at a new rate, with the new `part_lengths`, as MNE would."""
    ratio = sfreq / raw.info["sfreq"]
    raw._cropped_samp = int(np.round(raw._cropped_samp * ratio))
    raw._first_samps = np.round(raw._first_samps * ratio).astype(int)
    raw._last_samps = raw._first_samps + lengths - 1
    raw._data = samples
    with raw.info._unlock():
        lowpass = raw.info["lowpass"]
        raw.info["lowpass"] = sfreq / 2 if lowpass is None else min(lowpass, sfreq / 2)
        raw.info["sfreq"] = float(sfreq)


def set_pass_band(info: "mne.Info", low: float, high: float) -> None:
    """Record the edges of a filter. MNE lets only its own filters do that."""
    with info._unlock():
        info["highpass"], info["lowpass"] = float(low), float(high)


def drop_projectors(info: "mne.Info") -> None:
    """Forget the projectors. MNE's `del_proj` refuses those that have been applied."""
    with info._unlock():
        info["projs"] = []


def slow_channels(raw: "mne.io.BaseRaw") -> list[int]:
    """The channels that an EDF, BDF or GDF file stores at a lower rate, which MNE resamples."""
    slow = {
        channel
        for extras, picks in zip(raw._raw_extras, raw._read_picks, strict=True)
        if "n_samps" in extras
        for channel, count in enumerate(extras["n_samps"][extras["sel"]][picks])
        if count < extras["max_samp"]
    }
    return sorted(slow)


def gdf_gains(raw: "mne.io.BaseRaw") -> np.ndarray:
    """The factor by which MNE has scaled each channel of a GDF file."""
    return np.array(raw._raw_extras[0]["units"], dtype=float)


def endings_known_to(read_raw: object) -> set[str]:
    """The endings for which `mne.io.read_raw`, which is given, has a reader."""
    return set(sys.modules[read_raw.__module__]._get_supported())


def hide_numba_from_mne() -> None:
    """Have MNE do without numba, which it imports even where it is told not to use it."""
    if "numba" not in sys.modules:
        sys.modules["numba"] = None  # type: ignore[assignment]  # which makes an import fail
        with suppress(ImportError):
            importlib.import_module("mne._numba")
        del sys.modules["numba"]


def narwhals_frame(frame: pd.DataFrame) -> Any:
    """What `__narwhals_dataframe__` must return, through which scikit-learn reads column names."""
    import narwhals

    return narwhals.from_native(frame)._compliant_frame


def leave_out_compiled_torchaudio() -> None:
    """After torchaudio has failed to load its compiled part, let the next import do without."""
    vars(sys.modules["torchaudio._extension.utils"])["_load_lib"] = lambda name: False


# For a compiled function that allocates nothing, numba then leaves out the counting of references.
NUMBA_WITHOUT_COUNTING = {"_nrt": False}
