"""`--causal` refuses by name what needs the future, and scores what a live user gets."""

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, cli, noise, write_edf
from tests.prediction.devices import streamed
from tests.study.recordings import eyes_study, scores, study

CAUSAL = {"causal": True}


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("causal"), ("1", "2", "3"))


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--adapt", "model.adapt"),
        ("--window none", "features.window"),
        ("--set features.aggregate=true", "features.aggregate"),
        ("--set features.baseline=subtract", "features.baseline"),
        ("--drop blink", "features.drop"),
        ("--bands iaf", "iaf"),
        ("--features hypergraph", "iaf"),
        ("--artifacts eye,muscle", "muscle"),
        ("--set preprocess.ica=trial", "preprocess.ica"),
        ("--set preprocess.eog=fractal", "preprocess.eog"),
        ("--set preprocess.enabled=false", "preprocess.enabled"),
    ],
)
def test_what_cannot_be_causal_is_refused_by_name(manifest, tmp_path, flags, name):
    done = cli("train", manifest, "--causal", "--jobs", 1, *flags.split(), "--out", tmp_path / "m")
    assert done.exit_code == 2
    assert name in done.stderr.splitlines()[-1]


@pytest.mark.filterwarnings("ignore:.*preprocess.causal has no effect")
def test_features_that_were_made_with_hindsight_are_refused(manifest):
    with pytest.raises(ep.EegpipeError, match="cannot be used with --causal"):
        ep.Study(study(manifest).extract(), preprocess=CAUSAL).evaluate()


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_the_score_of_evaluate_is_that_of_a_stream_which_knows_no_trials(tmp_path):
    rows = []
    for subject in range(3):
        write_edf(tmp_path / f"{subject}.edf", noise(8, 128 * 48, seed=subject))
        rows += [(f"{subject}.edf", subject, 12 * k, 12 * k + 12, "ab"[k % 2]) for k in range(4)]
    table = pd.DataFrame(rows, columns=["path", "subject", "start", "stop", "label"])
    table.to_csv(tmp_path / "all.csv", index=False)
    table[:8].to_csv(tmp_path / "two.csv", index=False)
    asked = {"preprocess": CAUSAL, "features": {"smooth": "lds"}}
    result = study(tmp_path / "all.csv", **asked).evaluate()
    predictor, x = study(tmp_path / "two.csv", **asked).train(), ep.read(tmp_path / "2.edf")
    live = streamed(predictor, x.get_data(), (40,), names=CHANNELS, unit="V")
    np.testing.assert_allclose(scores(live), scores(result.predictions[-12:]), atol=1e-6)
    assert result.summary["causal"]
    assert predictor.provenance.features.smooth == "causal-lds"
    with pytest.raises(ep.EegpipeError, match="carry test windows into training"):
        study(tmp_path / "all.csv", evaluation={"protocol": "cross-trial"}, **asked).evaluate()


def test_a_folder_that_was_cleaned_causally_trains_the_same_pipeline(manifest, tmp_path):
    direct = study(manifest, preprocess=CAUSAL)
    direct.preprocess(tmp_path)
    rows = [
        streamed(own.train(), noise(8, 1024), names=CHANNELS) for own in (direct, study(tmp_path))
    ]
    np.testing.assert_allclose(*map(scores, rows), atol=1e-4)
