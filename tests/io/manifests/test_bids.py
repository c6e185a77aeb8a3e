import gzip

import mne
import mne_bids
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.positions import standard_positions
from tests.helpers import CHANNELS, make_raw, noise, write_edf

DATA = noise(8, 1280)


@pytest.mark.filterwarnings("ignore:.*interpolated F3")
def test_a_bids_folder(tmp_path):
    for subject in ("01", "02"):
        raw = make_raw(DATA).set_annotations(mne.Annotations([1, 5], [4, 4], ["sad", "glad"]))
        raw.set_channel_types({"O2": "ecg"}).info["bads"] = ["F3"]
        place = mne_bids.BIDSPath(subject, "a", "film", root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(
            raw, place, format="BrainVision", allow_preload=True, verbose="ERROR"
        )
    study = ep.Study(tmp_path, features={"names": ["de"]}, preprocess={"ica": False}, jobs=1)
    fm = study.extract()
    rows = fm.rows[["subject", "session", "bids_task", "start", "label"]].to_numpy().tolist()
    assert rows[1:3] == [["01", "a", "film", 5, "glad"], ["02", "a", "film", 1, "sad"]]
    assert (fm.channels, study.quality["bad_channels"][0]) == (CHANNELS[:-1], "F3 (marked)")


def sidecar_study(root, **settings):
    for subject, rating in (("01", "7"), ("02", "unsure")):
        place = mne_bids.BIDSPath(subject, task="film", root=root, datatype="eeg")
        mne_bids.write_raw_bids(
            make_raw(DATA), place, format="EDF", allow_preload=True, overwrite=True, verbose="ERROR"
        )
        (place.directory / f"sub-{subject}_task-film_events.tsv").write_text(
            "onset\tduration\ttrial_type\tvalue\tarousal\ttrial\tnote\n"
            f"1\t4\tface\t11\t7.5\t9\t{rating}\n5\t4\tface\t12\tn/a\t9\tn/a\n"
        )
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-02\till\nsub-01\twell\n")
    return ep.Study(root, preprocess={"enabled": False}, jobs=1, **settings)


def test_columns_of_the_sidecars_are_targets(tmp_path):
    root, out = tmp_path / "bids", tmp_path / "f.parquet"
    fm = sidecar_study(root, labels={"target": "arousal", "threshold": 5}).extract(out)
    assert fm.rows["label"].tolist() == ["high", None] * 2
    assert fm.rows[["trial", "event_trial"]].to_numpy().tolist()[:2] == [["1", 9], ["2", 9]]
    by_group = ep.Study(out, labels={"target": "group"}).extract()
    assert by_group.labels.tolist() == ["well", "well", "ill", "ill"]


def test_events_answer_to_their_value_and_one_that_never_occurs_is_named(tmp_path):
    study = sidecar_study(tmp_path, trials={"events": {"12": "glad", "13": "sad"}})
    with pytest.warns(ep.EegpipeWarning, match="the event 13 never occurs"):
        assert study.extract().rows[["start", "label"]].to_numpy().tolist() == [[5, "glad"]] * 2


def by_hand(root, files):
    """One recording, and these further files, as text by their paths."""
    path = write_edf(root / "sub-01/ses-a/eeg/sub-01_ses-a_task-x_eeg.edf", DATA)
    for name, text in {"dataset_description.json": "{}", **files}.items():
        (root / name.replace("*", "sub-01/ses-a/eeg/sub-01_ses-a")).write_text(text)
    return path


def events(name):
    return f"onset\tduration\ttrial_type\n1\t4\t{name}\n"


def test_the_nearest_sidecar_applies_and_none_with_a_foreign_entity(tmp_path):
    foreign = {"*_task-x_acq-mri_events.tsv": events("mri"), "task-y_events.tsv": events("y")}
    assert ep.describe(ep.read(by_hand(tmp_path, foreign)))["events"] == {}
    for name, mark in (("task-x_events.tsv", "root"), ("*_task-x_events.tsv", "own")):
        assert ep.describe(ep.read(by_hand(tmp_path, {name: events(mark)})))["events"] == {mark: 1}


def test_sessions_and_scans_give_columns_and_the_date(tmp_path):
    scans = "filename\tacq_time\tmood\neeg/sub-01_ses-a_task-x_eeg.edf\t2021-03-04T10:00:00\t7\n"
    path = by_hand(
        tmp_path,
        {
            "participants.tsv": "participant_id\tid\tbirthday\nsub-01\tA7\t2000-01-01\n",
            "sub-01/sub-01_sessions.tsv": "session_id\tdrug\nses-b\tyes\nses-a\tno\n",
            "sub-01/ses-a/sub-01_ses-a_scans.tsv": scans,
        },
    )
    rows = ep.Study(tmp_path, preprocess={"ica": False}, jobs=1).extract().rows
    assert rows.loc[0, ["id", "drug", "mood"]].tolist() == ["A7", "no", 7]
    assert ep.read(path).info["meas_date"].isoformat() == "2021-03-04T10:00:00+00:00"


def test_channels_go_by_their_names_and_positions_by_any_unit(tmp_path):
    rows = [
        f"{n}\t{'VEOG' if n == 'Fp1' else 'EEG'}\t{'bad' * (n == 'O1')}" for n in sorted(CHANNELS)
    ]
    true = standard_positions(CHANNELS) * 1.05
    places = [
        f"{n}\t{1000 * y}\t{-1000 * x}\t{1000 * z}"
        for n, (x, y, z) in zip(CHANNELS, true, strict=True)
    ]
    files = {
        "*_task-x_channels.tsv": "\n".join(["name\ttype\tstatus", *rows]),
        "*_space-EEGLAB_electrodes.tsv": "\n".join(["name\tx\ty\tz", *places]),
        "task-x_eeg.json": '{"PowerLineFrequency": 60}',
    }
    raw = ep.read(by_hand(tmp_path, files))
    assert (raw.info["bads"], raw.get_channel_types()[0], raw.info["line_freq"]) == (
        ["O1"],
        "eog",
        60,
    )
    np.testing.assert_allclose([own["loc"][:3] for own in raw.info["chs"][1:]], true[1:], atol=1e-6)


def test_quotation_marks_swallow_no_rows(tmp_path):
    rows = "".join(f"{k}\t1\tword\t{word}\n" for k, word in enumerate(['"So', "it", 'is,"'], 1))
    path = by_hand(tmp_path, {"*_task-x_events.tsv": f"onset\tduration\ttrial_type\tw\n{rows}"})
    assert [own["w"] for own in ep.read(path).annotations.extras] == ['"So', "it", 'is,"']


def test_a_recording_of_epochs_has_seams(tmp_path):
    path = by_hand(
        tmp_path, {"*_task-x_eeg.json": '{"RecordingType": "epoched", "EpochLength": 5}'}
    )
    assert ep.extract(ep.read(path), window=2).rows["start"].tolist() == [0, 2, 6, 8]


def test_sidecars_are_found_from_any_folder_and_for_a_compressed_file(tmp_path, monkeypatch):
    path = by_hand(tmp_path, {"*_task-x_events.tsv": events("own")})
    path.with_suffix(".edf.gz").write_bytes(gzip.compress(path.read_bytes()))
    monkeypatch.chdir(path.parent)
    for name in (path.name, f"{path.name}.gz"):
        assert ep.describe(ep.read(f"../../ses-a/eeg/{name}"))["events"] == {"own": 1}
