"""Every setting either takes effect, or says that it does not."""

import warnings

import numpy as np
import pytest
from sklearn.svm import SVC

import eegpipe as ep
from eegpipe.core.settings.idle import by_key
from eegpipe.core.settings.sections import Settings
from tests.evaluation.designs import everyone, matrix
from tests.helpers import CHANNELS, noise, write_edf

BASE = {"preprocess": {"ica": False}, "model": {"name": "lsr"}, "jobs": 1}
# A value other than the default for each setting that `evaluate` takes.
OTHER_VALUES = {
    "data.channels": ["F3", "F4", "O1"],
    "data.unit": "mV",
    "data.trigger_mask": 255,
    "data.types": {"O2": "eog"},
    "data.sample_bits": 16,
    "data.stream": "eeg",
    "data.rename": {"O2": "ECG"},
    "data.ch_names": [*CHANNELS[:7], "EOG"],
    "data.shipped": "psd_LDS",
    "data.column_order": "band-first",
    "trials.events": ["1"],
    "trials.duration": 2,
    "trials.end": ["9"],
    "trials.offset": 1,
    "trials.baseline": 1,
    "labels.target": "valence",
    "labels.threshold": 1,
    "labels.threshold_is_high": True,
    "labels.regression": True,
    "preprocess.reference": "none",
    "preprocess.l_freq": 3,
    "preprocess.h_freq": 30,
    "preprocess.notch": 50,
    "preprocess.resample": 100,
    "preprocess.ica": True,
    "preprocess.ica_components": 4,
    "preprocess.artifacts": ["muscle"],
    "preprocess.eog": "fractal",
    "preprocess.enabled": False,
    "preprocess.causal": True,
    "features.reject": 70,
    "features.window": 2,
    "features.step": 2,
    "features.trim": True,
    "features.crop": 2,
    "features.names": "hjorth",
    "features.bands": "seed",
    "features.smooth": "lds",
    "features.smooth_span": 3,
    "features.smooth_only": ["de"],
    "features.aggregate": True,
    "model.name": "svm",
    "model.select": "mrmr",
    "model.n_features": 5,
    "model.params": {"svm": {"C": 5}},
    "model.variants": {"other": {"model": "knn"}},
    "model.class_weight": "none",
    "model.tune": True,
    "model.adapt": True,
    "model.align": False,
    "model.rebalance": False,
    "evaluation.protocol": "cross-trial",
    "evaluation.n_splits": 3,
    "evaluation.test_share": 0.5,
    "evaluation.n_repeats": 2,
    "evaluation.permutations": 2,
    "evaluation.probabilities": False,
    "evaluation.optimistic": True,
    "evaluation.subsets": "band",
    "evaluation.importance": "patterns",
}
# These check the data, allow or prefer something, choose what is shown, or are another command's.
ALWAYS_FOLLOWED = {
    *("data.input", "data.sfreq", "data.montage", "labels.pattern", "labels.ratings"),
    *("labels.or_own_labels", "preprocess.bad_channels", "features.drop", "features.baseline"),
    *("evaluation.measure", "evaluation.average", "evaluation.allow_leakage"),
    *("evaluation.figures", "evaluation.run", "comparison.correction", "comparison.alpha"),
    *("data.version", "prediction.per", "evaluation.controls", "preprocess.rules"),
    *("preprocess.format", "evaluation.personalize", "model.folder"),
}


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("idle"), ["path,subject,label,valence,start,stop"]
    for subject in range(3):
        write_edf(folder / f"{subject}.edf", noise(8, 128 * 56, seed=subject))
        lines += [
            f"{subject}.edf,{subject},{label},{k % 3},{8 * k},{8 * k + 8}"
            for k, label in enumerate([1, 2, 1, 1, 2, 1, 2])
        ]
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def outcome(source, **changes):
    """All that a run gives, and the settings that it calls idle."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = ep.Study(source, **BASE, **changes).evaluate()
    notices = [own.message.notice for own in seen if own.category is ep.EegpipeWarning]
    idle = {key for own in notices if own.kind == "idle-setting" for key in own.items}
    given = result.predictions.to_csv(float_format="%.6f") + result.importance.to_csv()
    return (given, result.summary.get("permutation_p"), result.summary["cleaning"]), idle


@pytest.fixture(scope="module")
def sources(manifest):
    stored = ep.Study(manifest, **BASE).extract()
    return {name: (own, outcome(own)) for name, own in [("signals", manifest), ("stored", stored)]}


def test_no_setting_is_left_out_here():
    keys = {key for table in Settings.tables().values() for key in by_key(table())}
    assert keys == OTHER_VALUES.keys() | ALWAYS_FOLLOWED


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["signals", "stored"])
@pytest.mark.parametrize("key", OTHER_VALUES)
def test_a_setting_changes_the_result_or_is_called_idle(sources, kind, key):
    source, (usual, said_anyway) = sources[kind]
    try:
        result, idle = outcome(source, **{key: OTHER_VALUES[key]})
    except ep.EegpipeError:
        return
    assert not said_anyway
    assert (result == usual) == any(name.startswith(key) for name in idle)


@pytest.mark.slow
def test_a_setting_that_any_point_of_a_sweep_uses_is_not_idle(sources):
    stored, _ = sources["stored"]
    both = {"features.smooth": ["none", "lds"], "features.smooth_span": [2, 3]}
    assert not outcome(stored, sweep=both)[1]
    assert outcome(stored, sweep={"features.smooth_span": [2, 5]})[1] == {"features.smooth_span"}


def test_keywords_are_judged_as_settings_are():
    features = matrix(everyone())
    for options, said in [
        ({"model": SVC(), "tune": True}, "no usual grid for SVC"),
        ({"model": "knn", "class_weight": None}, "weighs classes"),
        ({"model": "lsr", "select": "mrmr", "n_features": 9}, "only 6 columns"),
        ({"model": "ridge", "target": "start", "regression": True, "average": "folds"}, "ratings"),
    ]:
        with pytest.warns(ep.EegpipeWarning) as seen:
            ep.evaluate(features, n_jobs=1, **options)
        assert any(said in str(own.message) for own in seen)


def test_a_trained_pipeline_takes_no_model(sources):
    stored, _ = sources["stored"]
    with pytest.warns(ep.EegpipeWarning, match="model.name has no effect, as the pipeline is"):
        ep.Study(stored, **BASE).train().predict(stored, model={"name": "svm"})
    with pytest.warns(ep.EegpipeWarning, match="smooth_span has no effect, as the pipeline does"):
        ep.Study(stored, **BASE).train().predict(stored, features={"smooth_span": 3})


def test_a_subset_is_scored_for_the_methods_that_have_it(manifest):
    changes = {"model": {"name": ["default", "lsr"]}, "evaluation": {"subsets": {"own": ["de"]}}}
    with pytest.warns(ep.EegpipeWarning, match="default is not scored on the subset own"):
        result = ep.Study(manifest, **BASE | changes).evaluate()
    assert list(result.summary["methods"]) == ["default", "lsr", "lsr [own]"]


@pytest.mark.parametrize("name", ["de", "dasm", "band_ratio", "hjorth", "spectrum", "wavelet"])
def test_bands_are_idle_for_just_the_features_that_they_leave_alone(name):
    x, about = noise(2, 8, 512), {"sfreq": 128, "ch_names": CHANNELS}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        other = ep.extract(x, name, bands="seed", **about)
    assert np.array_equal(other.values, ep.extract(x, name, **about).values) == bool(seen)
