"""Prediction repeats what training did, from whatever stage the input is in, or refuses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegpipe as ep
from tests.helpers import CHANNELS, make_raw
from tests.study.recordings import CUES, cued, eyes, eyes_study, save, scores, study

STAGES = st.sampled_from(["raw", "cleaned", "features"])
SETTINGS = st.fixed_dictionaries(
    {
        "preprocess": st.fixed_dictionaries(
            {
                "reference": st.sampled_from(["average", "none", "F3", ["Fp1", "Fp2"]]),
                "l_freq": st.sampled_from([1, 2]),
                "notch": st.sampled_from(["auto", "none", 50]),
                "resample": st.sampled_from(["none", 100]),
                "ica": st.booleans(),
                "enabled": st.sampled_from(["auto", "auto", "auto", False]),
            }
        ),
        "data": st.sampled_from([{}, {"channels": CHANNELS[:3] + CHANNELS[-2:]}]),
        "trials": st.sampled_from([CUES, CUES | {"offset": 0.5, "duration": 3}]),
        "features": st.fixed_dictionaries(
            {
                "names": st.sampled_from([["de"], ["hjorth", "plv"], {"psd": {"log": True}}]),
                "window": st.sampled_from([1, 2]),
                "step": st.sampled_from(["none", 0.5]),
                "bands": st.sampled_from(["standard", "iaf-broad", {"alpha": [8, 13]}]),
                "baseline": st.sampled_from(["none", "subtract"]),
                "smooth": st.sampled_from(["none", "lds"]),
                "aggregate": st.booleans(),
            }
        ),
    }
)


def at_stage(stage, path, chosen, folder):
    if stage == "cleaned":
        study(path, **chosen).preprocess(folder / "cleaned")
        return folder / "cleaned"
    if stage == "features":
        study(path, **chosen).extract(folder / "f.parquet")
        return folder / "f.parquet"
    return path


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(ICA was skipped|cleaning is switched off)")
@pytest.mark.filterwarnings(
    "ignore:((trials.baseline|features.aggregate|features.smooth),? (and )?)+ha(s|ve) no eff"
)
@settings(max_examples=30)
@given(SETTINGS, STAGES, STAGES, st.permutations(CHANNELS))
def test_any_stage_in_and_any_stage_out_give_the_in_memory_result(
    tmp_path_factory, chosen, trained_on, predicted_from, order
):
    folder = tmp_path_factory.mktemp("stages")
    old, new = cued(folder / "old_raw.fif"), cued(folder / "new_raw.fif", seed=1)
    fitted, features = study(old, **chosen).train().pipeline, study(new, **chosen).extract()
    expected = fitted[-1].class_scores(fitted[:-1].transform(features))

    # Past its stage, a setting is not given again: the files have to remember it.
    later = {"raw": chosen, "cleaned": {"features": chosen["features"]}, "features": {}}
    source = at_stage(trained_on, old, chosen, folder / "a")
    if trained_on == "cleaned" and not chosen["preprocess"]["enabled"]:
        later["cleaned"]["preprocess"] = {"enabled": False}
    ep.Study(source, model={"name": "lsr"}, jobs=1, **later[trained_on]).train(folder / "m.eegpipe")
    save(ep.read(new).reorder_channels(order), new)
    source = at_stage(predicted_from, new, chosen, folder / "b")
    table = ep.Predictor.load(folder / "m.eegpipe").predict(source, jobs=1)

    fields = ["trial", "start", "stop", "label"]
    pd.testing.assert_frame_equal(table[fields], features.rows[fields])
    np.testing.assert_allclose(scores(table), expected, atol=1e-3)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("eyes")).parent


@pytest.fixture(scope="module")
def predictor(folder):
    return study(folder, features={"names": ["psd", "band_ratio"]}).train()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"features": {"window": 2}}, "features.window: 2 here, and 4 there"),
        ({"features": {"window": "none"}}, "length of the windows: 12 s here, and 4 s there"),
        ({"features": {"aggregate": True}}, "features.aggregate: true here"),
        ({"features": {"smooth": "lds"}}, 'features.smooth: "lds" here, and none there'),
        ({"features": {"bands": "seed"}}, "the bands of band_ratio"),
        ({"features": {"names": {"psd": {"method": "stft"}, "band_ratio": {}}}}, "method of psd"),
        ({"preprocess": {"enabled": False}}, "not cleaned here, and cleaned by eegpipe there"),
        ({"preprocess": {"notch": 50}}, 'preprocess.notch: 50 here, and "auto" there'),
        ({"preprocess": {"resample": 100}}, "100 Hz here, and 128 Hz there"),
    ],
)
def test_features_that_were_made_otherwise_are_refused(
    predictor, folder, tmp_path, changes, message
):
    features = {"names": ["psd", "band_ratio"]} | changes.get("features", {})
    study(folder, **changes | {"features": features}).extract(tmp_path / "f.parquet")
    with pytest.raises(ValueError, match=rf"f\.parquet: was not made as.*{message}"):
        predictor.predict(tmp_path / "f.parquet")


def test_what_leaves_the_meaning_alone_may_differ(predictor, folder, tmp_path):
    names = {"hoc": {}, "band_ratio": {}, "psd": {"method": "welch"}}
    other = study(folder, features={"names": names, "step": 2}, preprocess={"h_freq": 45}, seed=3)
    other.extract(tmp_path / "f.parquet")
    table = predictor.predict(tmp_path / "f.parquet")
    usual = predictor.predict(folder, jobs=1)
    np.testing.assert_allclose(scores(table[table["start"] % 4 == 0]), scores(usual))


def test_a_file_that_was_cleaned_otherwise_fails_alone(predictor, folder, tmp_path):
    other = ep.preprocess(ep.read(folder / "1open_raw.fif"), reference=None, ica=False)
    inputs = save(other, tmp_path / "other_raw.fif"), folder / "1open_raw.fif"
    with pytest.warns(ep.EegpipeWarning, match='reference: none here, and "average" there'):
        table = predictor.predict(*inputs, jobs=1)
    assert (list(predictor.failures), len(table)) == (["other_raw.fif"], 3)
    with pytest.raises(ValueError, match=r"preprocess\.l_freq: 0\.5 here"):
        predictor.predict(inputs[1], preprocess={"l_freq": 0.5}, jobs=1)


def test_the_average_reference_is_over_the_channels_of_training(folder, tmp_path):
    study(folder).preprocess(tmp_path / "cleaned")
    narrow = study(tmp_path / "cleaned", data={"channels": ["F3", "O1", "O2"]}).train()
    expected = scores(narrow.predict(tmp_path / "cleaned", jobs=1))
    np.testing.assert_allclose(scores(narrow.predict(folder, jobs=1)), expected, atol=1e-4)

    fewer = study(folder, data={"channels": CHANNELS[2:]}).train()
    table = fewer.predict(tmp_path / "cleaned", jobs=1)
    np.testing.assert_allclose(scores(table), scores(fewer.predict(folder, jobs=1)), atol=1e-4)


def test_cleaning_twice_is_repeated_twice(folder, tmp_path):
    study(folder, preprocess={"reference": "none"}).preprocess(tmp_path)
    twice = study(tmp_path, preprocess={"enabled": True, "l_freq": 3}).train()
    assert [step.l_freq for step in twice.provenance.cleaning] == [1, 3]
    from_raw, from_cleaned = (scores(twice.predict(path, jobs=1)) for path in (folder, tmp_path))
    np.testing.assert_allclose(from_raw, from_cleaned, atol=1e-4)


def test_features_made_step_by_step_in_python_are_repeated(tmp_path):
    path = cued(tmp_path / "r_raw.fif")
    clean = ep.preprocess(ep.read(path), reference="Fp1", ica=False).resample(100)
    trials = [ep.Trial(4, 8, "open"), ep.Trial(12, 16, "closed")]
    features = ep.extract(clean, "de", window=1, trials=trials).aggregate("median")
    features.save(tmp_path / "f.parquet")
    predictor = study(tmp_path / "f.parquet").train()
    (tmp_path / "new.csv").write_text("path,start,stop\nr_raw.fif,4,8\nr_raw.fif,12,16\n")
    expected = predictor.pipeline[-1].class_scores(predictor.pipeline[:-1].transform(features))
    np.testing.assert_allclose(scores(predictor.predict(tmp_path / "new.csv")), expected)
    with pytest.warns(ep.EegpipeWarning, match="whole recordings here, and cut at listed times"):
        predictor.predict(path)


def test_a_recording_without_the_cues_of_training_is_said_to_lack_them(tmp_path):
    features = {"window": 2, "bands": "iaf-broad"}
    predictor = study(cued(tmp_path / "a_raw.fif"), trials=CUES, features=features).train()
    with pytest.warns(ep.EegpipeWarning) as said:
        table = predictor.predict(cued(tmp_path / "b_raw.fif", cues=False))
    assert len(table) == 16
    assert "none of the events 1, 2" in str(said[0].message)
    assert "the IAF: from the whole recording here" in str(said[1].message)


@pytest.mark.filterwarnings("ignore:.*lies far outside")
def test_arrays_cannot_be_repeated_and_altered_values_are_noticed(folder, tmp_path):
    features = study(folder).extract()
    features.with_values(np.exp(features.values)).save(tmp_path / "altered.parquet")
    with pytest.warns(ep.EegpipeWarning, match="as extracted here, and changed afterwards there"):
        study(tmp_path / "altered.parquet").train().predict(folder, jobs=1)
    ep.FeatureMatrix(features.values, features.columns, features.rows).save(tmp_path / "f.parquet")
    with pytest.raises(ValueError, match="takes feature files only"):
        ep.Study(tmp_path / "f.parquet").train().predict(folder)


def test_a_returning_subject_is_adapted_to_as_a_new_one(folder, tmp_path):
    predictor = study(folder, model={"adapt": True}).train()
    known, new = (eyes_study(tmp_path / s, [s], seed=50) for s in ("1", "9"))
    np.testing.assert_array_equal(
        scores(predictor.predict(known, jobs=1)), scores(predictor.predict(new, jobs=1))
    )
    save(make_raw(eyes("closed", 12, seed=7)), tmp_path / "one_raw.fif")
    for label in ("", "closed"):
        (tmp_path / "one.csv").write_text(f"path,subject,label\none_raw.fif,9,{label}\n")
        with pytest.warns(ep.EegpipeWarning, match="mix of classes.*one_raw"):
            predictor.predict(tmp_path / "one.csv")


def test_predictions_carry_the_labels_that_training_made_of_ratings(folder, tmp_path):
    table = pd.read_csv(folder / "study.csv").rename(columns={"label": "eyes"})
    table.assign(path=folder / table["path"], mood=[2, 8] * 2).to_csv(
        tmp_path / "m.csv", index=False
    )
    predictor = study(tmp_path / "m.csv", labels={"target": "mood", "threshold": 5}).train()
    predicted = predictor.predict(tmp_path / "m.csv", jobs=1)
    assert predicted["label"].tolist() == (["low"] * 3 + ["high"] * 3) * 2
    assert predictor.predict(folder / "1open_raw.fif")["label"].isna().all()
