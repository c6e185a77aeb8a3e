"""Trials as experiments mark them."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eegpipe as ep
from tests.helpers import CHANNELS, cli, make_raw, noise
from tests.study.recordings import save, study


def with_lines(lines, names=("Status",)):
    info = mne.create_info([*CHANNELS, *names], 128, ["eeg"] * 8 + ["stim"] * len(names))
    return ep.read(mne.io.RawArray(np.vstack([1e-6 * noise(8, np.shape(lines)[1]), lines]), info))


@pytest.mark.parametrize("button", [256, 128])
@pytest.mark.parametrize("held", [(990, 1030), (990, 1004), (1004, 1030), (1002, 1006)])
def test_a_code_is_found_while_a_button_is_held(button, held):
    line = np.zeros(1280, dtype=int)
    for start, stop, bits in [(100, 110, 2), (300, 340, button), (1000, 1010, 2), (*held, button)]:
        line[start:stop] |= bits
    line[500:540] = button
    raw = with_lines([line])
    assert ep.describe(raw)["events"] == {"2": 2, str(button): 3}
    assert [128 * own.start for own in ep.find_trials(raw, [2], duration=1)] == [100, 1000]


def test_codes_that_follow_each_other_without_a_pause_stay_what_they_are():
    line = np.repeat([0, 1, 0, 2, 0, 3, 0, 1, 3, 1, 0], 100)
    assert ep.describe(with_lines([line]))["events"] == {"1": 3, "2": 1, "3": 2}


@pytest.mark.parametrize(
    ("levels", "sent"),
    [
        ([0, 1, 3, 0, 2, 0] * 3, [1, 3, 2] * 3),
        ([0, 1, 3, 1, 0, 2, 0] * 3, [1, 3, 1, 2] * 3),
        ([0, 1, 0, 10, 11, 0, 10, 11, 0], [1, 10, 11, 10, 11]),
        ([0, 255, 0, 256, 0, 257, 0, 258, 0], [255, 256, 257, 258]),
        ([0, *[256, 257, 256, 258] * 8, 256, 0], [*[256, 257, 256, 258] * 8, 256]),
        ([256, 258, 256, 0, 0, 0, 2, 0], [256, 2, 2]),
        ([0, 256, 258, 259, 256, 0], [256, 2, 3]),
        ([0, 256, 768, 770, 768, 256, 0], [256, 512, 2]),
        ([0, 2, 258, 256, 0, 1, 257, 256, 0], [2, 256, 1, 256]),
    ],
)
def test_only_a_bit_that_switches_alone_and_briefly_is_a_button(levels, sent):
    marks = with_lines([np.repeat(levels, 64)]).annotations
    assert list(map(int, marks.description)) == sent


def test_a_trial_that_closes_before_its_offset_is_refused():
    raw = with_lines([np.repeat([0, 1, 0, 99, 0, 0, 0, 0], 128)])
    with pytest.raises(ep.EegpipeError, match="offset"):
        ep.find_trials(raw, [1], end=99, offset=4)


def test_lines_that_are_only_on_or_off_are_told_apart():
    lines = np.zeros((2, 1280))
    lines[0, [200, 900]] = lines[1, [500]] = 1
    raw = with_lines(lines, ["DIN1", "DIN2"])
    assert [own.label for own in ep.find_trials(raw, {"DIN1": "a", "DIN2": "b"})] == list("aba")
    assert len(ep.find_trials(raw, [1])) == 3


def videos(presses, closers=("31", "31")):
    """Six of 6 to 11 s, which start with 30 or 32. Those in `presses` have a key press at 2 s."""
    events = [(15 * k + 1, ("30", "32")[k % 2]) for k in range(6)]
    events += [(15 * k + 7 + k, closers[k % 2]) for k in range(6)]
    onsets, names = zip(*events, *((15 * k + 3, "200") for k in presses), strict=True)
    return make_raw(noise(8, 128 * 90)).set_annotations(mne.Annotations(onsets, 0, names))


def lengths(raw, **options):
    return [own.stop - own.start for own in ep.find_trials(raw, [30, 32], **options)]


@pytest.mark.parametrize("closers", [("31", "31"), ("31", "33")])
def test_a_key_press_does_not_end_a_video(closers):
    assert lengths(videos([0, 3], closers)) == [6, 7, 8, 9, 10, 11]


def test_where_most_videos_have_one_the_closing_event_is_asked_for(tmp_path):
    with pytest.warns(ep.EegpipeWarning, match=r"4 trial.* end at the next event, 200.*--end 31"):
        lengths(raw := videos([0, 1, 2, 3]))
    assert lengths(raw, end=31) == [6, 7, 8, 9, 10, 11]
    with pytest.raises(ep.EegpipeError, match="no event 9 closes"):
        lengths(raw, end=9)
    flags = ["--events", "30=a,32=b", "--end", 31, "--no-ica", "--window", 1, "--jobs", 1]
    cli("features", save(raw, tmp_path / "r_raw.fif"), "--out", tmp_path / "f.csv", *flags)
    assert len(pd.read_csv(tmp_path / "f.csv")) == 51


def speller(path, seed=0):
    """Six runs of 20 flashes, a quarter of a second apart."""
    onsets = np.add.outer(8 * np.arange(6) + 1, np.arange(20) / 4).ravel()
    labels = np.random.default_rng(seed).permutation(["target", "other", "other"] * 40)
    raw = make_raw(noise(8, 128 * 48, seed=seed)).set_annotations(
        mne.Annotations(onsets, 0, labels)
    )
    return save(raw, path)


def test_responses_that_overlap_each_give_a_row_and_share_a_fold(tmp_path):
    settings = {"features": {"window": "none", "names": "statistics"}}
    trials = {"events": ["target", "other"], "duration": 0.75}
    run = study(speller(tmp_path / "r_raw.fif"), trials=trials, **settings)
    rows = run.evaluate().predictions
    assert len(rows) == 120
    assert rows.groupby(rows["start"] // 8)["fold"].nunique().max() == 1
    run.preprocess(tmp_path / "clean")
    assert len(study(tmp_path / "clean", **settings).extract()) == 120


def test_long_trials_that_overlap_are_a_slip():
    with pytest.raises(ep.EegpipeError, match="overlap"):
        lengths(videos([]), duration=20)


def test_a_publishers_flags_reach_the_rows(tmp_path):
    run = {"X": noise(1280, 8), "trial": [129, 385, 641], "y": [1, 2, 1], "artifacts": [0, 1, 0]}
    savemat(tmp_path / "s.mat", {"data": run | {"fs": 128}})
    with pytest.warns(ep.EegpipeWarning, match="1 of its 3 trials are flagged"):
        trials = ep.find_trials(ep.read(tmp_path / "s.mat"), [1, 2], duration=2)
    assert [own.fields["artifacts"] for own in trials] == [0, 1, 0]
