import warnings

import pytest

import eegpipe as ep
from eegpipe.cli.assignments import setting_in
from tests.helpers import cli, planted
from tests.study.recordings import cued


def settings_of(*assignments, **beneath):
    dotted = {key: value for own in assignments for key, value in setting_in(own).items()}
    return ep.Study(**beneath, **dotted).settings


@pytest.mark.parametrize(
    ("assignment", "keywords"),
    [
        ("features.smooth_span=7", {"features": {"smooth_span": 7}}),
        ("Features.Smooth-Span = 7", {"features": {"smooth_span": 7}}),
        ("preprocess.bad_channels=False", {"preprocess": {"bad_channels": False}}),
        ("preprocess.ica=trial", {"preprocess": {"ica": "trial"}}),
        ("preprocess.h_freq=none", {"preprocess": {"h_freq": None}}),
        ("preprocess.reference=M1,M2", {"preprocess": {"reference": ["M1", "M2"]}}),
        ("data.channels=[F3, F4]", {"data": {"channels": ["F3", "F4"]}}),
        ("data.trigger_mask=0xFF", {"data": {"trigger_mask": 255}}),
        ("data.types.EXG1=eog", {"data": {"types": {"EXG1": "eog"}}}),
        ("trials.offset=-0.5", {"trials": {"offset": -0.5}}),
        ("trials.events=1=left,2=right", {"trials": {"events": {1: "left", 2: "right"}}}),
        ("features.bands={alpha=[8,13]}", {"features": {"bands": {"alpha": (8, 13)}}}),
        ("sweep.features.window=1,2", {"sweep": {"features.window": [1, 2]}}),
        ("seed=3", {"seed": 3}),
        ("model.params.svm.C=.1,1", {"model": {"params": {"svm": {"C": [0.1, 1]}}}}),
    ],
)
def test_a_key_means_what_its_keyword_does(assignment, keywords):
    assert settings_of(assignment) == ep.Study(**keywords).settings


def test_one_entry_leaves_the_others_of_its_table():
    params = {"svm": {"C": 1, "tol": 0.1}, "lsr": {"alpha": 2}}
    found = settings_of("model.params.svm.C=[0.1, 1]", model={"params": params}).model.params
    assert found == {"svm": {"C": [0.1, 1], "tol": 0.1}, "lsr": {"alpha": 2}}


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("features.window", "KEY=VALUE"),
        ("features.windw=2", "'window'"),
        ("notch=50", "preprocess"),
    ],
)
def test_a_wrong_key_is_wrong_usage(assignment, cause, tmp_path):
    done = cli("features", "r.edf", "--out", tmp_path / "f.parquet", "--set", assignment)
    assert (done.exit_code, cause in done.stderr) == (2, True)


def test_trials_and_cleaning_need_no_study_file(tmp_path):
    path, out = cued(tmp_path / "r_raw.fif"), tmp_path / "f.parquet"
    flags = "--events 1=open,2=closed --duration 4 --notch 50 --reference O1,O2 --resample 100"
    done = cli("features", path, "--out", out, "--no-ica", "--l-freq", 2, *flags.split())
    assert done.exit_code == 0, done.output
    features = ep.FeatureMatrix.load(out)
    (cleaning,) = features.provenance.cleaning
    assert (cleaning.notch, cleaning.reference, cleaning.l_freq) == (50, ["O1", "O2"], 2)
    assert (set(features.labels), features.provenance.sfreq) == ({"open", "closed"}, 100)


def test_a_key_of_another_command_is_called_idle(tmp_path):
    planted()[0].save(tmp_path / "f.parquet")
    keys = ["--set", "evaluation.permutations=5", "--set", "evaluation.protocol=cross-subject"]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        done = cli("train", tmp_path / "f.parquet", "--out", tmp_path / "m.eegpipe", *keys)
    assert "evaluation.permutations has no effect, as `eegpipe train`" in done.stderr
    assert "protocol" not in done.stderr
