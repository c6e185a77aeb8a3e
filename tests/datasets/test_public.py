import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import eegpipe as ep
from eegpipe.core.settings.sections import Settings
from eegpipe.datasets import caps
from eegpipe.sources.inputs import resolve
from tests import layouts
from tests.helpers import noise, write_edf
from tests.writers import write_cnt


def extract(path, **settings):
    quick = {"features": {"names": ["de"]}, "preprocess": {"ica": False}, "jobs": 1}
    study = ep.Study(path, **quick | settings)
    return study.extract(), study.quality


def rhythm_follows(fm, label):
    """The planted rhythm is in the left channels of exactly the rows with this label."""
    left, right = (fm.select(band="beta", channel=name).values[:, 0] for name in ("FC5", "FC6"))
    return ((left - right > 0.4) == (fm.labels == label)).all()


def test_deap_original_in_both_channel_orders_and_all_trigger_layouts(tmp_path):
    fm, quality = extract(layouts.deap_original(tmp_path, [1, 24, 29]))
    trials = fm.aggregate().rows
    assert trials[["subject", "trial", "video", "start", "stop", "label"]].to_numpy().tolist() == [
        [subject, *trial]
        for subject in ("01", "24", "29")
        for trial in (["1", 2, 6, 66, "high"], ["2", 1, 73, 133, "low"])
    ]
    assert set(fm.channels) == set(caps.DEAP)
    assert rhythm_follows(fm, "high")
    assert set(quality["cleaned"]) == {"yes"}


def test_fewer_onsets_than_ratings_is_an_error_with_channel_codes_and_counts(tmp_path):
    layouts.deap_ratings(layouts.deap_original(tmp_path, [24], seconds=60), [24], 3)
    message = (
        r"s24.bdf: 2 trials start with event 4, but 3 are listed; channel Status.*3 \(2 times\)"
    )
    with pytest.raises(ValueError, match=message):
        extract(tmp_path)


@pytest.mark.parametrize("suffix", ["dat", "mat"])
@pytest.mark.filterwarnings("ignore:.*the band delta")
def test_deap_preprocessed_is_not_cleaned_again(tmp_path, suffix):
    fm, quality = extract(layouts.deap_preprocessed(tmp_path, [2], suffix=suffix))
    assert (len(fm), fm.bands) == (4 * 15, ["theta", "alpha", "beta", "gamma"])
    assert quality["cleaned"][0] == "by the publisher"
    assert fm.rows["stimulus"].unique().tolist() == ["1", "2", "3", "4"]
    assert rhythm_follows(fm, "high")
    path = next(tmp_path.glob("*/s02.*"))
    data = (pickle.loads(path.read_bytes()) if suffix == "dat" else loadmat(path))["data"]
    expected = ep.extract(data[1:2, :32, 384 : 384 + 512], sfreq=128, ch_names=caps.DEAP)
    np.testing.assert_allclose(
        fm.select(band="alpha").values[15], expected.select(band="alpha").values[0]
    )
    assert set(
        extract(path, labels={"target": "Arousal", "threshold_is_high": True})[0].labels
    ) == {"high"}


@pytest.mark.filterwarnings("ignore:.*the band delta")
def test_altered_deap_labels_are_refused_unless_the_ratings_file_is_there(tmp_path):
    path = layouts.deap_preprocessed(tmp_path, [1], seconds=4) / "data_preprocessed_python/s01.dat"
    path.write_bytes(pickle.dumps(pickle.loads(path.read_bytes()) | {"labels": np.zeros((4, 4))}))
    with pytest.raises(ValueError, match="outside DEAP's 1 to 9"):
        extract(tmp_path)
    layouts.deap_ratings(tmp_path, [1], 4)
    assert extract(tmp_path)[0].labels.tolist() == ["low", "high", "low", "high"]


def test_a_pickle_may_hold_only_arrays(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    (tmp_path / "s01.dat").write_bytes(pickle.dumps({"data": Trap()}))
    with pytest.raises(ValueError, match=r"s01\.dat: the pickle asks for .*open"):
        extract(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_seed_signals_take_trials_from_the_suffix_and_sessions_from_the_date(tmp_path):
    layouts.seed(tmp_path, [2, 10], features=False, dates=(20140601, 20131027))
    fm, quality = extract(tmp_path)
    assert quality["recording"].tolist()[:3] == [
        "2_20131027.mat",
        "2_20140601.mat",
        "10_20131027.mat",
    ]
    first = fm.select(subject=2, session=1).rows
    assert set(first["recording"]) == {"2_20131027.mat"}
    assert first["label"].tolist() == [
        ("neutral", "positive", "negative")[k] for k in layouts.SEED_LABELS
    ]
    assert rhythm_follows(fm, "positive")
    assert (fm.rows["stimulus"] == fm.rows["trial"]).all()  # each session repeats the clips
    assert set(quality["cleaned"]) == {"yes"}
    asked = ep.Study(tmp_path, data={"version": "clean"}).settings.data
    assert [recording.name for recording in resolve([], Settings(data=asked)).recordings] == list(
        quality["recording"]
    )


def test_seed_shipped_features(tmp_path):
    layouts.seed(layouts.seed(tmp_path, [1], features=True), [1], features=False, dates=[20131027])
    fm, _ = extract(tmp_path, data={"version": "features"})
    expected = loadmat(tmp_path / "ExtractedFeatures/1_20140601.mat")["de_LDS12"]
    part = fm.select(session=2, trial=12, band="beta", channel="T7")
    np.testing.assert_array_equal(part.values[:, 0], expected[caps.SEED.index("T7"), :, 3])
    psd, _ = extract(tmp_path / "ExtractedFeatures", data={"shipped": "psd_movingAve"})
    np.testing.assert_array_equal(psd.values[:, 0], psd.rows["trial"].astype(float))
    assert extract(tmp_path / "ExtractedFeatures", data={"shipped": "dasm_LDS"})[0].shape[1] == 135


@pytest.mark.parametrize("features", [True, False])
def test_seed_iv(tmp_path, features):
    fm, _ = extract(layouts.seed_iv(tmp_path, [3], features=features))
    names = np.array(["neutral", "sad", "fear", "happy"])
    assert fm.shape[1] == 310
    assert fm.aggregate().labels.tolist() == names[np.ravel(layouts.SEED_IV_LABELS)].tolist()
    assert fm.rows["stimulus"].nunique() == 72  # each session has clips of its own
    assert fm.aggregate().rows["session"].tolist() == ["1"] * 24 + ["2"] * 24 + ["3"] * 24


def test_seed_v_features_in_either_column_order(tmp_path):
    data = layouts.seed_v_features(tmp_path, 7)
    for order, column in [("channel-first", 5 * 1 + 4), ("band-first", 62 * 4 + 1)]:
        fm, _ = extract(tmp_path, data={"column_order": order})
        part = fm.select(session=2, trial=4, band="gamma", channel="Fpz")
        np.testing.assert_array_equal(part.values[:, 0], data[18][:, column])
        assert (set(part.labels), len(fm)) == ({"disgust"}, 90)


def test_seed_v_recordings_give_the_published_window_counts(tmp_path):
    counts = np.rint(10 * noise(5, 3360 * 100))
    for name in ("7_1_20180411_repaired", "7_2_20180301", "7_3_20180422"):
        write_cnt(
            tmp_path / f"EEG_raw/{name}.cnt",
            counts,
            ["FP1", "CB1", "OZ", "M1", "VEO"],
            bits=32,
            sfreq=100,
        )
    (tmp_path / "EEG_raw/7_1_20180411.cnt").write_bytes(b"the broken twin")
    fm, _ = extract(tmp_path, preprocess={"enabled": False})
    assert fm.rows.groupby("session").size().tolist() == [681, 541, 601]
    assert fm.channels == ["Fp1", "CB1", "Oz"]


def test_dreamer(tmp_path):
    layouts.dreamer(tmp_path, 2)
    for path in (tmp_path, tmp_path / "DREAMER.mat"):
        fm, _ = extract(path, features={"names": ["de"], "baseline": "subtract"})
        assert fm.rows["subject"].tolist() == ["01"] * 18 + ["02"] * 18
        assert fm.rows["valence"].tolist()[:6] == [1, 2, 3, 4, 5, 1]
        assert rhythm_follows(fm, "high")


def test_a_labs_own_files_are_not_taken_for_deap(tmp_path):
    (tmp_path / "s01.bdf").touch()
    (recording,) = resolve([], ep.Study(tmp_path).settings).recordings
    assert not recording.rule


@pytest.mark.parametrize(
    "name", ["deap", "seed", "seed-iv", "seed-v", "dreamer", "eegmat", "eegmmidb"]
)
def test_each_data_set_has_a_valid_study_file(name):
    folder = Path(__file__).parents[2] / "data"
    assert ep.Study(folder / f"{name}.toml").settings.data.input == [str(folder / name)]


@pytest.mark.filterwarnings("ignore:.*data.trigger_mask has no effect")
def test_deap_ratings_in_a_workbook_are_matched_by_time_where_an_onset_is_lost(tmp_path):
    starts = np.cumsum([6, 63, 71, 65, 79, 62])
    marks = [(start, 0, "4") for start in np.delete(starts, 2)]
    names = ["F3", *(f"EXG{n}" for n in range(1, 9))]
    path = write_edf(
        tmp_path / "data_original/s28.edf", noise(9, 128 * 410), names, annotations=marks
    )
    path.rename(path.with_suffix(".bdf"))
    numbers = np.arange(1, 7)
    columns = dict.fromkeys("Trial Experiment_id Valence Arousal Dominance Liking".split(), numbers)
    table = pd.DataFrame({"Participant_id": 28, "Start_time": 1e4 * (starts + 50), **columns})
    table.to_excel(layouts.folder(tmp_path / "metadata_xls") / "participant_ratings.xlsx")
    with pytest.warns(ep.EegpipeWarning, match="only 5 of its 6 trials.*left out are 3"):
        fm, _ = extract(tmp_path, preprocess={"enabled": False}, features={"window": 60})
    assert fm.rows["valence"].tolist() == [1, 2, 4, 5, 6]
