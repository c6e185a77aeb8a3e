import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise


def spans(x, trials, **options):
    raw = make_raw(x, 100, ["Cz", "Pz"])
    rows = ep.extract(raw, "hjorth", window=None, trials=trials, **options).rows
    return list(zip(rows["start"], rows["stop"], strict=True))


@pytest.mark.parametrize(
    ("flat", "kept"),
    [
        ([(18, 20)], [(0, 18)]),
        ([(0, 1), (16, 17), (17.2, 19.7)], [(1, 16)]),
        ([(9, 10)], []),
        ([(8, 20)], []),
    ],
)
def test_a_damaged_edge_shortens_a_whole_trial_and_other_damage_drops_it(flat, kept):
    x = noise(2, 4000)
    for start, stop in flat:
        x[:, round(100 * start) : round(100 * stop)] = 0
    assert spans(x, [ep.Trial(0, 20), ep.Trial(20, 40)]) == [*kept, (20, 40)]


def test_crop_cuts_trials_to_one_length():
    x, trials = noise(2, 4000), [ep.Trial(0, 10), ep.Trial(10, 40)]
    assert spans(x, trials, crop=15) == [(0, 10), (10, 25)]
    with pytest.warns(ep.EegpipeWarning, match="only the first 10 s of each trial"):
        assert spans(x, trials, crop="equal") == [(0, 10), (10, 20)]


def test_one_short_trial_among_many_does_not_shorten_them_all():
    trials = [ep.Trial(4 * k, 4 * k + (1 if k == 0 else 4)) for k in range(30)]
    lengths = np.diff(spans(noise(2, 12_000), trials, crop="equal")).ravel()
    assert lengths.tolist() == [1] + [4] * 29


@pytest.mark.parametrize("name", ["coherence", "wpli", "aperiodic"])
def test_a_short_trial_changes_no_other_trials_values(name):
    x, trials = noise(3, 128 * 12), [ep.Trial(0, 10), ep.Trial(11, 11.8)]
    alone, beside = (
        ep.extract(x, name, sfreq=128, window=None, trials=trials[:n]).values[0] for n in (1, 2)
    )
    np.testing.assert_array_equal(alone, beside)


@pytest.mark.filterwarnings("ignore:.*only the first")
def test_the_samples_of_cropped_trials_keep_their_times_and_their_number():
    x = noise(2, 128 * 30)
    x[:, 128 * 9 : 128 * 11] = 0  # the end of the first trial, and the start of the second
    trials = [ep.Trial(0, 10), ep.Trial(10, 20), ep.Trial(20, 30)]
    raw = make_raw(x, 128, ["Cz", "Pz"])
    equal = ep.extract(raw, "signal", window=None, crop="equal", trials=trials)
    assert equal.rows[["start", "stop"]].to_numpy().tolist() == [[0, 9], [20, 29]]
    longer = ep.extract(raw, "signal", window=None, crop=10, trials=trials)
    assert longer.info["dropped"] == {"shorter than 10 s": 1, "flat": 1}
