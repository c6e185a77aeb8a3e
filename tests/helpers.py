"""Small data that the tests build."""

import edfio
import mne
import numpy as np
import pandas as pd
from scipy import signal
from typer.testing import CliRunner

import eegpipe as ep
from eegpipe.cli.commands import app
from eegpipe.datasets.simulator import simulate_recording
from eegpipe.networks.architectures import ARCHITECTURES

BANDS = ["delta", "theta", "alpha", "beta", "gamma"]
CHANNELS = ["Fp1", "Fp2", "F3", "F4", "T7", "T8", "O1", "O2"]


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def noise(*shape, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal(shape)


def tone(frequency, amplitude=10.0, *, sfreq=200, seconds=4, phase=0.3):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(sfreq * seconds) / sfreq + phase)


def values_of(x, feature, *, sfreq=200, **options):
    """One feature of one signal, by measure or band."""
    fm = ep.extract(np.asarray(x)[None, None], {feature: options}, sfreq=sfreq)
    keys = fm.columns["measure"].fillna(fm.columns["band"]).fillna(feature)
    return pd.Series(fm.values[0], keys.tolist())


def make_raw(microvolts, sfreq=128, names=CHANNELS):
    return mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(names), sfreq, "eeg"))


def head(seconds=48, **options):
    """A simulated 32-channel recording with positions."""
    raw, _ = simulate_recording(["neutral"] * (seconds // 16), **options)
    return raw.set_montage("colin27_1005")


def write_edf(path, data, names=CHANNELS, *, sfreq=128, unit="uV", annotations=()):
    signals = [
        edfio.EdfSignal(x, sfreq, label=name, physical_dimension=unit)
        for x, name in zip(data, names, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*a) for a in annotations]).write(path)
    return path


def grid(values, *, channels=CHANNELS, **rows):
    """A FeatureMatrix of DE columns, band by band, around the given values."""
    columns = {
        "feature": "de",
        "band": np.repeat(BANDS, len(channels)),
        "channel": np.tile(channels, len(BANDS)),
    }
    return ep.FeatureMatrix(values, columns, rows)


def planted(n=300, *, seed=0, effect=1.2):
    """Three classes that differ only in gamma at T7 and T8."""
    rng = np.random.default_rng(seed)
    y = np.arange(n) % 3
    fm = grid(rng.standard_normal((n, 40)), label=y, subject=np.arange(n) * 5 // n)
    for k, channel in enumerate(["T7", "T8"]):
        fm.values[:, 32 + CHANNELS.index(channel)] += effect * (2.0 * (y == k) - 0.67)
    return fm, y


CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()


def scalp_noise(names=CAP, *, seconds=24, sfreq=200, cap="colin27_1005", seed=0):
    """Some 10 µV of slow noise that neighbours share, and 1 µV that they do not."""
    sites = mne.channels.make_standard_montage(cap).get_positions()["ch_pos"]
    places = np.array([sites[name] for name in names])
    sources, own = noise(2, len(names), seconds * sfreq, seed=seed)
    nearness = np.exp(-((np.linalg.norm(places[:, None] - places, axis=2) / 0.08) ** 2))
    shared = nearness @ signal.lfilter([1], [1, -0.9], sources)
    return 10 * shared / shared.std(axis=1, keepdims=True) + own / 10


def on_features(names):
    """Those of the catalog's names that take features, and so need no torch."""
    return [name for name in names if name not in ARCHITECTURES]
