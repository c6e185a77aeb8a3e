"""What was public keeps working, and what was stored keeps opening."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import eegpipe as ep
from eegpipe.cli.commands import app
from tests import layouts
from tests.helpers import CAP, head, noise, scalp_noise, tone, write_edf
from tests.study.recordings import cued, eyes

STORED = Path(__file__).parent / "stored"


def surface():
    """A line for each public name, method, argument, command, flag and setting."""

    def arguments(name, function):
        parameters = inspect.signature(function).parameters.values()
        by_position = [
            p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD and p.name != "self"
        ]
        yield f"{name}({', '.join(by_position)})"
        yield from (f"{name} {p.name}=" for p in parameters if p.kind == p.KEYWORD_ONLY)

    for module in (ep, ep.models, ep.selection, ep.evaluation, ep.viz):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
                yield path
                continue
            yield from arguments(path, thing)
            owners = [
                c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("eegpipe")
            ]
            for member in {m for c in owners for m in vars(c) if not m.startswith(("_", "set_"))}:
                value = getattr(thing, member)
                yield from (
                    arguments(f"{path}.{member}", value)
                    if callable(value)
                    else [f"{path}.{member}"]
                )
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"eegpipe {name} {option}" for p in command.params for option in p.opts)
    for table, content in ep.Study().settings.model_dump().items():
        yield from (f"[{table}] {key}" for key in content) if isinstance(content, dict) else [table]


def test_the_public_surface_is_the_pinned_one():
    """A line may be added to the file, and never taken out."""
    assert sorted(surface()) == (STORED / "surface.txt").read_text().splitlines()


def test_a_feature_file_of_version_1_opens_whole():
    fm = ep.FeatureMatrix.load(STORED / "features-1.parquet")
    plain = pd.read_parquet(STORED / "features-1.parquet")
    np.testing.assert_array_equal(fm.values, plain.iloc[:, -12:])
    assert fm.columns.iloc[-1][["band", "low", "high", "channel"]].tolist() == [
        "alpha",
        8,
        13,
        "O1-O2",
    ]
    assert fm.rows.iloc[-1][["subject", "start", "label"]].tolist() == ["001", 8, "tense"]
    assert fm.info["settings"]["preprocess"]["ica"] is False


def test_a_pipeline_of_version_1_predicts_what_it_did(tmp_path):
    x = noise(8, 128 * 12, seed=1) * (1 + np.arange(8)[:, None] / 4)
    predicted = ep.Predictor.load(STORED / "pipeline-1.eegpipe").predict(
        write_edf(tmp_path / "r.edf", x)
    )
    expected = pd.read_csv(STORED / "pipeline-1.expected.csv")
    pd.testing.assert_frame_equal(predicted[expected.columns], expected, check_dtype=False)


def test_a_study_file_of_version_1_opens_whole():
    settings = ep.Study(STORED / "study-1.toml").settings
    assert (settings.seed, settings.preprocess.ica, settings.model.n_features) == (7, "trial", 31)
    assert settings.model.params["hypergraph"]["n_neighbors"] == 2


def test_features_of_version_1_join_those_made_now_and_no_others(tmp_path):
    old = ep.FeatureMatrix.load(STORED / "features-1.parquet")
    path = write_edf(tmp_path / "r.edf", noise(8, 128 * 12))
    settings = old.info["settings"] | {"jobs": 1}
    assert len(ep.FeatureMatrix.concat([old, ep.Study(path, **settings).extract()])) == len(old) + 3
    settings["preprocess"] = settings["preprocess"] | {"notch": 50}
    with pytest.raises(ValueError, match=r"preprocess\.notch"):
        ep.FeatureMatrix.concat([old, ep.Study(path, **settings).extract()])


@pytest.mark.parametrize(
    ("name", "warning"),
    [("from-cleaned", r"preprocess\.reference"), ("aggregated", "Train it again")],
)
def test_a_pipeline_of_version_1_that_knew_too_little_predicts_what_it_did_and_warns(
    tmp_path, name, warning
):
    path = STORED / "cleaned-1_raw.fif"
    if name == "aggregated":
        path = cued(tmp_path / "new_raw.fif", seed=1, names=["F3", "F4", "O1", "O2"])
    ep.Predictor.load(STORED / f"pipeline-1-{name}.eegpipe").save(tmp_path / "again.eegpipe")
    expected = pd.read_csv(STORED / f"pipeline-1-{name}.expected.csv")
    with pytest.warns(ep.EegpipeWarning, match=warning):
        predicted = ep.Predictor.load(tmp_path / "again.eegpipe").predict(path)
    pd.testing.assert_frame_equal(predicted[expected.columns], expected, check_dtype=False)


def test_a_recording_cleaned_by_version_1_says_how():
    (cleaning,) = ep.extract(ep.read(STORED / "cleaned-1_raw.fif")).provenance.cleaning
    assert (cleaning.reference, cleaning.l_freq, cleaning.h_freq, cleaning.ica) == (
        None,
        1,
        45,
        False,
    )


def test_the_files_of_version_2_open_whole(tmp_path):
    fm = ep.FeatureMatrix.load(STORED / "features-2.parquet")
    np.testing.assert_array_equal(
        fm.values, pd.read_parquet(STORED / "features-2.parquet").iloc[:, 7:]
    )
    assert (fm.provenance.trials.duration, fm.provenance.cleaning[0].notch) == (4, 50)
    predictor = ep.Predictor.load(STORED / "pipeline-2.eegpipe")
    expected = pd.read_csv(STORED / "pipeline-2.expected.csv")
    for path in (
        STORED / "features-2.parquet",
        cued(tmp_path / "r_raw.fif", names=["F3", "O1", "O2"]),
    ):
        predicted = predictor.predict(path)[expected.columns]
        pd.testing.assert_frame_equal(predicted, expected, check_dtype=False)


def humming(path, seed=0):
    """Hum, and a mildly noisy channel: what the cleaning of versions 1 and 2 left in."""
    x = scalp_noise(seed=seed) + np.outer(np.arange(19), tone(50, 2, seconds=24))
    x[8] += 3 * noise(x.shape[1], seed=seed + 2)
    marks = [(6 * k, 6, label) for k, label in enumerate("abab")]
    return write_edf(path, x, CAP, sfreq=200, annotations=marks)


@pytest.mark.filterwarnings("ignore:.*interpolated C3")
@pytest.mark.parametrize("version", [2, 3])
def test_stored_files_keep_the_cleaning_that_they_had(tmp_path, version):
    """Each file was made by its version's release, with the default cleaning, of `humming`."""
    path, stored = humming(tmp_path / "r.edf"), STORED / f"humming-{version}"
    features = ep.FeatureMatrix.load(stored.with_suffix(".parquet"))
    again = ep.Study(stored.with_suffix(".toml"), path, jobs=1).extract()
    np.testing.assert_allclose(again.values, features.values, rtol=1e-6)
    predictor = ep.Predictor.load(stored.with_suffix(".eegpipe"))
    pd.testing.assert_frame_equal(
        predictor.predict(path, jobs=1), predictor.predict(features), check_dtype=False, atol=1e-6
    )


def test_stored_files_keep_the_bands_that_they_had(tmp_path):
    """The set "seed" had holes, and `hjorth` and `wavelet` took no notice of their bands."""
    path = humming(tmp_path / "r.edf")
    features = ep.FeatureMatrix.load(STORED / "bands-2.parquet")
    assert features.columns.query("feature == 'de'")["high"].unique().tolist() == [3, 7, 13, 30, 45]
    ep.Predictor.load(STORED / "bands-2.eegpipe").save(tmp_path / "again.eegpipe")
    expected = pd.read_csv(STORED / "bands-2.expected.csv")
    for given in (path, features):
        predicted = ep.Predictor.load(tmp_path / "again.eegpipe").predict(given, jobs=1)
        pd.testing.assert_frame_equal(
            predicted[expected.columns], expected, check_dtype=False, atol=1e-6
        )
    retrained = ep.Study(features, model={"name": "lsr"}, jobs=1).train()
    pd.testing.assert_frame_equal(
        retrained.predict(path, jobs=1), retrained.predict(features), check_dtype=False, atol=1e-6
    )


def test_features_with_and_without_the_default_notch_join_with_a_warning():
    old, new = (ep.FeatureMatrix.load(STORED / f"humming-{v}.parquet") for v in (2, 3))
    new.rows["recording"] = "other.edf"
    with pytest.warns(ep.EegpipeWarning, match=r"preprocess\.notch"):
        assert len(ep.FeatureMatrix.concat([old, new])) == 2 * len(old)


def test_a_pipeline_of_version_1_keeps_the_reference_in_its_channels_names(tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(4, 128 * 12), ["F3-Cz", "F4-Cz", "O1-Cz", "Nose"])
    predicted = ep.Predictor.load(STORED / "pipeline-1-names.eegpipe").predict(path)
    expected = pd.read_csv(STORED / "pipeline-1-names.expected.csv")
    pd.testing.assert_frame_equal(predicted[expected.columns], expected, check_dtype=False)


@pytest.mark.filterwarnings("ignore:.*may not be comparable")
def test_a_pipeline_of_version_1_leaves_seeds_signals_uncleaned(tmp_path):
    folder = layouts.seed(tmp_path, [1], features=False, dates=[20131027])
    predicted = ep.Predictor.load(STORED / "pipeline-1-seed.eegpipe").predict(folder)
    expected = pd.read_csv(STORED / "pipeline-1-seed.expected.csv")
    pd.testing.assert_frame_equal(predicted[expected.columns], expected, check_dtype=False)


def blinking(path):
    names = "Fp1 Fp2 F7 F8 C3 C4 P3 P4 O1 O2".split()
    return write_edf(path, 1e6 * head(32, ch_names=names).get_data("eeg"), names)


def test_a_pipeline_of_version_1_removes_blinks_as_it_was_trained_to(tmp_path):
    path = blinking(tmp_path / "r.edf")
    predicted = ep.Predictor.load(STORED / "pipeline-1-blinks.eegpipe").predict(path)
    expected = pd.read_csv(STORED / "pipeline-1-blinks.expected.csv")
    pd.testing.assert_frame_equal(
        predicted[expected.columns], expected, check_dtype=False, atol=1e-3
    )


def test_a_study_file_keeps_the_defaults_of_its_version(tmp_path):
    old = ep.Study(STORED / "study-1.toml")
    old.save(tmp_path / "again.toml")
    files = (tmp_path / "again.toml", STORED / "study-2.toml")
    studies = (old, *map(ep.Study, files), ep.Study(files[0], preprocess={"artifacts": "heart"}))
    artifacts = [study.settings.preprocess.artifacts for study in studies]
    assert artifacts == [["blink"], ["blink"], ["eye"], ["heart"]]


@pytest.mark.parametrize("adapt", ["false", "true"])
def test_a_study_file_of_version_1_scores_with_the_default_of_version_1(tmp_path, adapt):
    ep.simulate(tmp_path, n_subjects=3, n_sessions=1, n_trials=3, trial_seconds=8)
    (tmp_path / "study.toml").write_text(
        'format_version = 1\njobs = 1\n[data]\ninput = ["study.csv"]\n'
        'channels = ["Fp1", "Fp2", "F3", "F4", "T7", "T8", "O1", "O2"]\n'
        f"[model]\nadapt = {adapt}\n"
    )
    predicted = ep.Study(tmp_path / "study.toml").evaluate().predictions
    expected = pd.read_csv(STORED / "study-1-default.expected.csv")[adapt]
    assert set(predicted["method"]) == {"default"}
    np.testing.assert_allclose(predicted["score_neutral"], expected, atol=1e-3)


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
@pytest.mark.parametrize("name", ["default", "adapting", "ratings"])
def test_a_pipeline_of_version_2_gives_the_verdicts_that_it_did(tmp_path, name):
    """One channel of the new recording is dead, and so is interpolated."""
    x = np.hstack([eyes(label, 8, seed=7 + k) for k, label in enumerate(["open", "closed"] * 2)])
    x[2] = 0
    marks = [(8 * k, 8, "trial") for k in range(4)]
    path = write_edf(tmp_path / "r.edf", x, annotations=marks)
    ep.Predictor.load(STORED / f"pipeline-2-{name}.eegpipe").save(tmp_path / "again.eegpipe")
    predicted = ep.Predictor.load(tmp_path / "again.eegpipe").predict(path, per="trial")
    expected = pd.read_csv(STORED / f"pipeline-2-{name}.expected.csv")
    pd.testing.assert_frame_equal(
        predicted[expected.columns], expected, check_dtype=False, atol=1e-5
    )


def test_an_export_of_version_1_opens_as_cleaned():
    raw = ep.read(STORED / "export-1.edf")
    assert (raw.n_times, ep.describe(raw)["events"]) == (4 * 128 - 9, {"cue": 1})
    assert ep.extract(raw, window=2).provenance.cleaning[0].notch == "auto"


def test_a_personalised_causal_pipeline_of_version_3_streams_what_it_did():
    predictor = ep.Predictor.load(STORED / "personal-3.eegpipe")
    stream = predictor.stream(sfreq=200, ch_names=predictor.provenance.ch_names)
    rows, expected = (
        stream.push(noise(8, 200 * 12, seed=1)),
        pd.read_csv(STORED / "personal-3.expected.csv"),
    )
    pd.testing.assert_frame_equal(rows[expected.columns], expected, check_dtype=False)
    assert predictor.personalization.rehearsed is not None


@pytest.mark.partners
def test_a_network_of_version_3_predicts_what_it_did(tmp_path):
    path = write_edf(
        tmp_path / "r.edf", np.hstack([eyes("open", 3, seed=8), eyes("closed", 3, seed=9)])
    )
    predicted = ep.Predictor.load(STORED / "network-3.eegpipe").predict(path, jobs=1)
    expected = pd.read_csv(STORED / "network-3.expected.csv")
    pd.testing.assert_frame_equal(
        predicted[expected.columns], expected, check_dtype=False, atol=1e-4
    )
