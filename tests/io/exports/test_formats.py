"""Each export holds what the FIF file does, for MNE and for eegpipe."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.io.formats.fif import save_fif
from tests.helpers import CAP, cli, make_raw, noise, scalp_noise
from tests.study.recordings import eyes_study, study

EXPORTS = ["edf", "eeglab", "brainvision", "bids"]
OTHERS = {"VEOG": "eog", "Atmung über die Brust": "misc", "Status": "stim"}


def recording():
    """It begins late, ends within a second, and has a seam, damage and a name that EDF lacks."""
    x = np.vstack([scalp_noise(), noise(2, 4800), np.zeros(4800)])[:, :4711] * 1e-6
    x[-1, 601:610], x[4, 3000:3100] = 7, np.nan
    info = mne.create_info([*CAP, *OTHERS], 200, ["eeg"] * len(CAP) + [*OTHERS.values()])
    raw = mne.io.RawArray(x, info, first_samp=300)
    return raw.set_annotations(
        mne.Annotations([1.145, 10], [2.5, 0], ["grün, ruhig", "EDGE boundary"])
    )


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """The folder and the file of each format."""
    folder, made = tmp_path_factory.mktemp("exports"), {}
    save_fif(recording(), folder / "r_1_raw.fif")
    (folder / "study.csv").write_text("path,subject,session,label\nr_1_raw.fif,P-1,a,rest\n")
    for name in ("fif", *EXPORTS):
        quality = study(folder / "study.csv").preprocess(folder / name, format=name)
        made[name] = folder / name, folder / name / quality["output"][0]
    return made


def marks(raw):
    own = raw.annotations
    times = np.rint(200 * np.array([own.onset - raw.first_time, own.duration])).astype(int)
    return list(zip(own.description, *times.tolist(), strict=True))


@pytest.mark.parametrize("name", EXPORTS)
def test_mne_reads_the_samples_events_and_damage_of_the_fif_file(cleaned, name):
    fif, path = mne.io.read_raw(cleaned["fif"][1]), cleaned[name][1]
    if name == "bids":
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path, check=False))
    else:
        raw = mne.io.read_raw(path)
    np.testing.assert_allclose(raw.get_data()[:, :4711], fif.get_data()[:-1], rtol=0, atol=1e-7)
    found = {text.split("/")[-1]: times for text, *times in marks(raw)}
    assert (found["grün, ruhig"], found["7"][0], found["BAD_nan"]) == ([229, 500], 601, [3000, 100])
    assert np.isnan(raw.get_data(reject_by_annotation="NaN")[0, 3050])
    if name != "edf":
        places = (np.array([c["loc"][:3] for c in own.info["chs"][:19]]) for own in (raw, fif))
        np.testing.assert_allclose(*places, atol=1e-3)


@pytest.mark.parametrize("name", EXPORTS)
def test_eegpipe_reads_it_as_it_does_the_fif_file(cleaned, name):
    fif, raw = ep.read(cleaned["fif"][1]), ep.read(cleaned[name][1])
    assert (raw.ch_names, marks(raw)) == (fif.ch_names[:-1], marks(fif))
    assert raw.get_channel_types() == fif.get_channel_types()[:-1]
    expected, again = (study(cleaned[own][0]).extract() for own in ("fif", name))
    np.testing.assert_allclose(again.values, expected.values, atol=2e-3)
    assert again.provenance == expected.provenance
    pd.testing.assert_frame_equal(again.rows.iloc[:, 1:], expected.rows.iloc[:, 1:])


@pytest.mark.filterwarnings("ignore:.*by its values, Atmung")
@pytest.mark.parametrize("name", EXPORTS[:3])
def test_without_its_companion_it_is_still_not_cleaned_twice(cleaned, tmp_path, name):
    folder, path = cleaned[name]
    shutil.copytree(folder, tmp_path / "c", ignore=shutil.ignore_patterns("*.json"))
    with pytest.warns(ep.EegpipeWarning, match="was cleaned by eegpipe, but .*json is not beside"):
        (cleaning,) = ep.extract(ep.read(tmp_path / "c" / path.name)).provenance.cleaning
    assert cleaning.by_publisher


def test_markers_that_another_tool_has_edited_are_the_files_own(cleaned, tmp_path):
    folder, path = cleaned["brainvision"]
    markers = (shutil.copytree(folder, tmp_path / "c") / path.name).with_suffix(".vmrk")
    markers.write_bytes(markers.read_bytes().replace(b"Comment,7,", b"Comment,8,"))
    with pytest.warns(ep.EegpipeWarning, match="was changed after eegpipe wrote it"):
        raw = ep.read(markers.with_suffix(".vhdr"))
    assert "Comment/8" in ep.describe(raw)["events"]
    assert ep.extract(raw).provenance.cleaning[0].h_freq == 45


def test_a_range_that_edf_cannot_hold_finely_is_named(tmp_path):
    raw = recording().pick(CAP[:4])
    raw[0, :] = raw.get_data([0]) + np.linspace(0, 0.05, raw.n_times)
    with pytest.warns(ep.EegpipeWarning, match="16 bits hold Fp1 only to within 0.38 µV"):
        study(raw, preprocess={"enabled": False, "ica": True}).preprocess(tmp_path, format="edf")


def test_the_flag_writes_a_folder_that_is_up_to_date_the_second_time(tmp_path):
    run = ["preprocess", eyes_study(tmp_path), "--out", tmp_path / "c", "--no-ica", "--jobs", 1]
    assert cli(*run, "--format", "bids").exit_code == 0
    assert "4 were up to date" in cli(*run, "--format", "bids").stdout
    assert "up to date" not in cli(*run, "--format", "edf").stdout
    assert pd.read_csv(tmp_path / "c/manifest.csv")["path"].str.endswith(".edf").all()
    assert cli(*run, "--format", "gdf").exit_code == 2


def test_two_formats_in_one_folder_each_keep_their_record(tmp_path):
    run = study(recording().pick(CAP))
    files = [run.preprocess(tmp_path, format=name)["output"][0] for name in ("edf", "eeglab")]
    assert all("preprocess" in ep.history(ep.read(tmp_path / name)) for name in files)


def test_a_bad_channel_that_the_format_cannot_mark_is_named(tmp_path):
    raw = recording().pick(CAP).rename_channels({"O2": "X9"})
    raw.info["bads"] = ["X9"]
    with pytest.warns(ep.EegpipeWarning, match="X9 is bad, which the format edf cannot mark"):
        study(raw).preprocess(tmp_path, format="edf")


def runs_in_bids(root):
    """The second run lacks two channels."""
    for run, names in enumerate((CAP, CAP[:-2]), 1):
        place = mne_bids.BIDSPath("01", task="rest", run=run, root=root, datatype="eeg")
        raw = make_raw(scalp_noise(names, seconds=8), 200, names)
        mne_bids.write_raw_bids(raw, place, allow_preload=True, format="EDF", verbose="ERROR")
    return study(root)


def test_the_runs_of_a_session_each_keep_their_positions(tmp_path):
    run = runs_in_bids(tmp_path / "raw")
    first = run.preprocess(tmp_path / "out", format="bids")["output"][0]
    place = mne_bids.get_bids_path_from_fname(tmp_path / "out" / first, check=False)
    assert np.isfinite(mne_bids.read_raw_bids(place).info["chs"][-1]["loc"][:3]).all()
    run.preprocess(tmp_path / "out", format="bids")
    assert len(run.reused) == 2


def test_a_data_set_of_raw_recordings_is_not_made_a_derivative(tmp_path):
    (tmp_path / "dataset_description.json").write_text('{"Name": "Ours"}')
    with pytest.raises(ep.EegpipeError, match=r"dataset_description\.json: exists"):
        study(recording()).preprocess(tmp_path, format="bids")


@pytest.mark.slow
def test_the_derivative_passes_the_bids_validator(cleaned, tmp_path):
    """The second is made from BIDS, and so keeps its entities. The third has ICAs."""
    first = cleaned["bids"][0]
    runs_in_bids(tmp_path / "raw").preprocess(tmp_path / "again", format="bids")
    manifest = ep.simulate(tmp_path / "sim", n_subjects=2, n_trials=3, trial_seconds=4)
    ep.Study(manifest).preprocess(tmp_path / "of-sim", format="bids")
    validator = Path(sys.executable).with_name("bids-validator-deno")
    for folder in (first, tmp_path / "again", tmp_path / "of-sim"):
        said = subprocess.run([validator, folder, "--json"], capture_output=True, text=True)
        issues = json.loads(said.stdout)["issues"]["issues"]
        assert [issue for issue in issues if issue["severity"] == "error"] == []
        assert json.loads(said.stdout)["summary"]["dataTypes"] == ["eeg"]


def test_edf_holds_a_sensor_whose_numbers_are_no_volts(tmp_path):
    raw = recording().pick([*CAP[:4], "VEOG"])
    raw[4, :] = np.linspace(-900, 900, raw.n_times)
    quality = study(raw, preprocess={"l_freq": None, "h_freq": None}).preprocess(
        tmp_path, format="edf"
    )
    written = mne.io.read_raw(tmp_path / quality["output"][0]).get_data("VEOG")[:, : raw.n_times]
    np.testing.assert_allclose(written, raw.get_data("VEOG"), atol=0.02)
