"""The equipment shows in the signal, and the brain does not pass for it."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import eegpipe as ep
from eegpipe.core.recording.equipment_traits import EquipmentTraits
from tests.helpers import make_raw, noise, tone

SFREQ, SECONDS = 256, 16


def eeg(seed):
    """Brown noise above an amplifier's white noise, in µV."""
    brain = signal.lfilter([1], [1, -0.9], noise(8, SFREQ * SECONDS, seed=seed) / 4)
    return brain + noise(8, SFREQ * SECONDS, seed=1000 + seed) / 20


def wave(hz, amplitude):
    return tone(hz, amplitude, sfreq=SFREQ, seconds=SECONDS)


def filtered(x, edges, kind="lowpass"):
    return signal.sosfiltfilt(signal.butter(6, edges, kind, fs=SFREQ, output="sos"), x)


def warnings_of(change, *, within, everyone=lambda x: x, cleaned=False):
    recordings = [
        (make_raw(everyone(change(eeg(n)) if n % 2 else eeg(n)), SFREQ), n // 2 if within else n)
        for n in range(8)
    ]
    parts = []
    for n, (raw, subject) in enumerate(recordings):
        clean = ep.preprocess(raw, ica=False, bad_channels=False) if cleaned else raw
        parts.append(ep.extract(clean, "de"))
        parts[-1].rows = parts[-1].rows.assign(subject=str(subject), label="ab"[n % 2])
    return ep.check(ep.FeatureMatrix.concat(parts)).warnings


@pytest.mark.parametrize(("within", "cleaned"), [(False, False), (True, True)])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda x: filtered(x, 35), "rolls off"),
        (lambda x: x + wave(50, 5), "hum at 50 Hz"),
        (lambda x: x + wave(60, 5), "hum at 60 Hz"),
        (lambda x: x + filtered(noise(*x.shape, seed=7), 70, "highpass"), "noise floor"),
        (lambda x: np.round(x * 2) / 2, "resolution of the samples (a: 0.01 µV; b: 0.5 µV)"),
    ],
)
def test_a_difference_of_equipment_is_named(change, named, within, cleaned):
    assert [named in text for text in warnings_of(change, within=within, cleaned=cleaned)] == [True]


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + wave(10, 40),
        lambda x: x + wave(30, 40),
        lambda x: x + 20 * filtered(x, (30, 40), "bandpass"),
        lambda x: 3 * x,
    ],
    ids=["alpha", "flicker", "gamma", "amplitude"],
)
def test_a_difference_of_the_brain_is_not(change):
    assert not warnings_of(change, within=True, everyone=lambda x: x + wave(50, 10))


def test_the_levels_agree_with_welch():
    x = eeg(0) + wave(50, 5)
    traits = EquipmentTraits.of(x[None], np.arange(8), SFREQ, 1.0)
    freqs, power = signal.welch(x, SFREQ, "blackman", 2 * SFREQ)
    decibels = pd.Series(10 * np.log10(power.mean(axis=0)), freqs)
    assert traits.hum_50.against == pytest.approx(
        decibels.loc[[*range(42, 49), *range(52, 59)]].median(), abs=1
    )
    assert traits.noise_floor.level == pytest.approx(decibels.loc[90:115].median(), abs=0.5)
    assert traits.roll_off == SFREQ / 2


def test_hum_on_a_few_channels_counts():
    (said,) = warnings_of(lambda x: x + np.outer(np.arange(8) < 3, wave(50, 20)), within=True)
    assert "hum at 50 Hz" in said


def test_conditions_that_were_joined_into_one_file_keep_their_traits():
    parts = []
    for subject, labels in enumerate(["ab", "ba", "ab"]):
        halves = {"a": eeg(subject), "b": filtered(eeg(9 + subject), 35)}
        fm = ep.extract(make_raw(np.hstack([halves[label] for label in labels]), SFREQ), "de")
        label = np.array(list(labels))[(fm.rows["start"] // SECONDS).astype(int)]
        fm.rows = fm.rows.assign(subject=str(subject), label=label, trial=label)
        parts.append(fm)
    assert "rolls off" in ep.check(ep.FeatureMatrix.concat(parts)).warnings[0]
