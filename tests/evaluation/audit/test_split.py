import mne
import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold

import eegpipe as ep
from tests.evaluation.designs import everyone, matrix, people, score
from tests.helpers import make_raw, noise


def epochs_every(onsets, codes, seconds):
    events = np.column_stack([np.rint(128 * onsets), 0 * codes, codes]).astype(int)
    raw = make_raw(noise(8, round(128 * (onsets[-1] + seconds + 1))))
    return ep.extract(mne.Epochs(raw, events, tmin=0, tmax=seconds, baseline=None))


@pytest.mark.parametrize("splitter", [GroupKFold(3), StratifiedGroupKFold(3)])
def test_a_group_splitter_is_given_the_subjects(splitter):
    predictions = score(matrix(everyone(subjects="123456")), protocol=splitter).predictions
    assert predictions.groupby("subject")["fold"].nunique().eq(1).all()


def test_a_split_that_cuts_through_people():
    splitter = StratifiedKFold(3, shuffle=True, random_state=0)
    with pytest.raises(ValueError, match=r"knowing the person.*--protocol cross-subject"):
        score(matrix(people("ab" * 3, 4), windows=1), protocol=splitter)
    with pytest.warns(ep.EegpipeWarning, match="does not hold for new people"):
        score(matrix(everyone(), windows=1), protocol=splitter)


def test_epochs_that_overlap_stay_on_one_side():
    block = np.arange(30).repeat(4)
    codes = np.random.default_rng(0).permutation([1, 2] * 15)[block]
    table = score(epochs_every(8 * block + np.arange(120) % 4 / 4, codes, 4), "knn").predictions
    assert table.groupby(table["epoch_start"] // 8)["fold"].nunique().eq(1).all()


def test_a_chain_of_overlaps_is_cut_out_of_training_or_refused():
    codes = np.random.default_rng(0).permutation([1, 2] * 30)
    fm = epochs_every(np.arange(60) * 1.0, codes, 1.5)
    with pytest.warns(ep.EegpipeWarning, match="left out for sharing samples"):
        splits = list(ep.evaluation.CrossTrial().split(fm))
    assert all(np.abs(train[:, None] - test).min() == 2 for train, test in splits)

    fm = epochs_every(np.arange(60) / 4, codes, 4)
    with pytest.raises(ValueError, match="overlap in time on both sides"):
        score(fm)
    with pytest.warns(ep.EegpipeWarning):
        assert score(fm, allow_leakage=True).summary["leaky"]


def test_a_block_that_is_cut_into_trials():
    audit = ep.check(matrix(everyone("a" * 10 + "b" * 10, "1")))
    assert any("neighbours from the same block" in warning for warning in audit.warnings)


@pytest.mark.parametrize(
    ("trials", "options", "cause"),
    [
        (
            people("ab" * 3, 4),
            {"protocol": "cross-trial"},
            "single class.*allows --protocol cross-subject",
        ),
        (everyone("aaaaaabbbb"), {"protocol": "first-trials"}, "single class"),
        (everyone("ababaaaaaa"), {"protocol": "first-trials"}, "cannot be got right|never tested"),
        (people("aaaab"), {}, "missing from the training rows"),
        (everyone("abcd", "1"), {}, "100% of the tested windows"),
        (people("ab" * 3), {"adapt": True}, "would remove the very difference"),
    ],
)
def test_a_protocol_that_cannot_answer_is_refused(trials, options, cause):
    with pytest.raises(ValueError, match=cause):
        score(matrix(trials), **options)


def test_sessions_are_taken_in_the_order_of_time():
    def sessions(*names):
        return matrix([t | {"session": name} for name in names for t in everyone("abba", "12")])

    tested = score(sessions("post", "pre"), protocol="cross-session").predictions["session"]
    assert set(tested) == {"post"}
    with pytest.warns(ep.EegpipeWarning, match="listed: placebo, drug"):
        tested = score(sessions("placebo", "drug"), protocol="cross-session").predictions["session"]
    assert set(tested) == {"drug"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_a_sound_design_gets_no_warning(seed):
    rng = np.random.default_rng(seed)
    trials = [
        {"subject": subject, "session": session, "label": label}
        for subject in range(rng.integers(1, 7))
        for session in (1, 2)
        for label in rng.permutation(list("ab" * 8))
    ]
    for protocol in (None, "cross-trial", "leave-one-session-out"):
        audit = ep.check(matrix(trials, seed=seed), protocol=protocol)
        assert not audit.warnings + audit.refusals


def test_recordings_whose_mix_of_classes_gives_the_label_away():
    rng = np.random.default_rng(0)
    mixes = {"1": "a" * 16 + "b" * 4, "2": "a" * 4 + "b" * 16}
    trials = [
        {"subject": s, "session": day, "label": k}
        for s in "123"
        for day in mixes
        for k in rng.permutation(list(mixes[day]))
    ]
    (warning,) = ep.check(matrix(trials), protocol="cross-trial").warnings
    assert "Knowing only the recording scores 0.80" in warning
    assert not ep.check(matrix(trials)).warnings


def test_an_array_for_each_class():
    parts = [ep.extract(noise(20, 2, 128, seed=k), sfreq=128) for k in range(2)]
    fm = ep.FeatureMatrix.concat(parts)
    fm.rows["label"], fm.rows["subject"] = np.repeat(["a", "b"], 20), "1"
    assert "blocks or recordings of their own" in ep.check(fm).warnings[0]


def test_shifted_epochs_that_were_extracted_apart():
    codes = np.random.default_rng(0).permutation([1, 2] * 10)
    raw = make_raw(noise(8, 128 * 170))
    events = [
        np.column_stack([1024 * np.arange(20) + shift, 0 * codes, codes]) for shift in (0, 32)
    ]
    parts = [ep.extract(mne.Epochs(raw, e, tmin=0, tmax=4, baseline=None)) for e in events]
    assert (
        "copies of the same EEG on both sides"
        in ep.check(ep.FeatureMatrix.concat(parts)).refusals[0]
    )


def test_telling_people_apart_is_no_leak():
    fm = matrix([{"subject": s, "label": s} for s in "xyz" for _ in range(4)], windows=1)
    assert not ep.check(fm, protocol=StratifiedKFold(2)).findings
