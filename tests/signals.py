"""Windows of signal in which the second class has more alpha at O1 and O2."""

import numpy as np

import eegpipe as ep
from tests.helpers import CHANNELS, noise


def windows(n=96, *, seconds=1, sfreq=128, effect=15.0, seed=0):
    """The samples in µV, and their rows: four subjects, in trials of four windows."""
    x, trial = noise(n, len(CHANNELS), seconds * sfreq, seed=seed), np.arange(n) // 4
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (n, 1, 1))
    alpha = np.sin(2 * np.pi * 10 * np.arange(x.shape[2]) / sfreq + phases)
    is_closed = np.array([0, 1, 1, 0, 1, 0])[trial % 6]
    x[:, 6:] += effect * is_closed[:, None, None] * alpha
    labels = np.array(["open", "closed"])[is_closed]
    return x, {"subject": np.arange(n) * 4 // n, "trial": trial, "label": labels}


def signal_matrix(x, rows, features="signal", sfreq=128):
    made = ep.extract(x, features, sfreq=sfreq, ch_names=CHANNELS)
    return ep.FeatureMatrix(made.values, made.columns, rows, provenance=made.provenance)
