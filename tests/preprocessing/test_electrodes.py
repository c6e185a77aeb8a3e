"""Electrodes that are noisy, bridged or loose, and the one that a recording was made against."""

from contextlib import nullcontext

import mne
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CAP, make_raw, noise, scalp_noise


def clean(x, names=CAP, **settings):
    return ep.preprocess(make_raw(x, 200, names), ica=False, n_jobs=1, **settings)


def found(raw, key="bad_channels"):
    return ep.history(raw)["preprocess"][key]


@pytest.mark.parametrize(("size", "common"), [(3, 0), (3, 20), (2.2, 0)])
def test_a_mildly_noisy_channel_is_found_but_not_by_the_former_rules(size, common):
    x = scalp_noise() + common * scalp_noise(seed=1)[0]
    x[8] += size * noise(x.shape[1], seed=2)
    with pytest.warns(ep.EegpipeWarning, match=r"interpolated C3 \(noisy\) from"):
        clean(x)
    assert not found(clean(x, rules=2))


def test_blinks_and_bursts_of_muscle_make_no_channel_bad():
    x, time = scalp_noise(), np.arange(24 * 200) / 200
    x[:2] += 200 * np.sin(np.pi * time / 2) ** 40
    x[7] += 4 * noise(len(time), seed=2) * (time % 4 < 1)
    assert not found(clean(x))


def test_bridged_electrodes_are_named_and_kept(tmp_path):
    x = scalp_noise()
    x[3:6] = x[3:6].mean(axis=0) + noise(3, x.shape[1], seed=1) / 50
    with pytest.warns(ep.EegpipeWarning, match="F3=Fz=F4 carry one signal"):
        raw = clean(x)
    assert (found(raw, "bridged"), found(raw)) == ([["F3", "Fz", "F4"]], {})


@pytest.mark.filterwarnings("ignore")
def test_a_real_bridge_is_one_that_mne_finds_too(real):
    raw = ep.read(real / "eegmmidb" / "S004R01.edf").crop(0, 30)
    ours = found(ep.preprocess(raw, ica=False), "bridged")
    pairs, _ = mne.preprocessing.compute_bridged_electrodes(raw, verbose="ERROR")
    assert ours
    assert all(group in [[raw.ch_names[i] for i in pair] for pair in pairs] for group in ours)


@pytest.mark.parametrize("ears", [["EXG1", "EXG2"], ["TP9", "TP10"]])
@pytest.mark.filterwarnings("ignore:.*interpolated TP10")
def test_a_loose_reference_electrode_is_left_out_of_the_reference(ears):
    x = scalp_noise([*CAP, "TP9", "TP10"])
    expected = clean(x, [*CAP, *ears], reference=ears[0]).get_data(CAP)
    x[-1] = 20 * noise(x.shape[1], seed=1)
    with pytest.warns(ep.EegpipeWarning, match=f"{ears[1]} is bad, so only {ears[0]} was used"):
        np.testing.assert_allclose(clean(x, [*CAP, *ears], reference=ears).get_data(CAP), expected)
    with pytest.raises(ep.EegpipeError, match=f"reference channel {ears[1]} is bad"):
        clean(x, [*CAP, *ears], reference=ears[1])


@pytest.mark.parametrize("cap", ["GSN-HydroCel-65_1.0", "biosemi64"])
def test_a_reference_that_is_stored_as_zeros_gets_its_signal_back(cap):
    names = mne.channels.make_standard_montage(cap).ch_names
    x = scalp_noise(names, seconds=8, cap=cap)
    guess = pytest.warns(ep.EegpipeWarning, match="Cz is zero throughout")
    with guess if cap == "biosemi64" else nullcontext():
        against_cz = clean(x - x[names.index("Cz")], names)
    np.testing.assert_allclose(against_cz.get_data(), clean(x, names).get_data(), atol=1e-12)
    assert found(against_cz, "zero_reference") == "Cz"


@pytest.mark.parametrize("ears", [["EXG1", "EXG2"], ["TP9", "TP10"]])
def test_ears_are_linked_also_if_the_recording_was_made_against_one(ears):
    x = scalp_noise([*CAP, "TP9", "TP10"])
    with pytest.warns(ep.EegpipeWarning, match=f"{ears[1]} is zero throughout"):
        linked = [clean(own, CAP + ears, reference=ears).get_data(CAP) for own in (x, x - x[-1])]
    np.testing.assert_allclose(*linked, atol=1e-12)


@pytest.mark.parametrize(("first", "value"), [(0, np.nan), (0, 262_000), (2400, 0)])
def test_a_dead_reference_electrode_is_left_out_of_the_reference(first, value):
    x = scalp_noise([*CAP, "TP9", "TP10"])
    x[-1, first:] = value
    with pytest.warns(ep.EegpipeWarning, match="EXG2 is bad, so only EXG1 was used"):
        clean(x, [*CAP, "EXG1", "EXG2"], reference=["EXG1", "EXG2"])


def test_a_dead_channel_is_not_the_reference_for_having_that_in_its_name():
    x = scalp_noise()
    x[9] = 0
    with pytest.warns(ep.EegpipeWarning, match="cannot be interpolated"):
        assert len(found(clean(x, [f"EEG {k}-REF" for k in range(19)]))) == 1


def test_a_dead_channel_is_not_taken_for_the_reference():
    x = scalp_noise()
    x[9] = 0
    with pytest.warns(ep.EegpipeWarning, match=r"interpolated Cz \(flat\)"):
        assert found(clean(x), "zero_reference") is None
