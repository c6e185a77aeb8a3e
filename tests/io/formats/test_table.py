"""Every format gives MNE's samples, rate and events, and is found in a folder."""

import bz2
import gzip
import shutil

import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.core.private_apis import endings_known_to
from eegpipe.io import reader
from eegpipe.io.dependencies import files_of
from tests.helpers import CHANNELS, cli, make_raw, noise, write_edf

FILES = {
    "ant/test-ref.cnt": mne.io.read_raw_ant,
    "curry/test_bdf_stim_channel Curry 8.cdt": mne.io.read_raw_curry,
    "egi/test_egi.raw": mne.io.read_raw_egi,
    "egi/test_egi_pns.mff": mne.io.read_raw_egi,
    "eximia/test_eximia.nxe": mne.io.read_raw_eximia,
    "nedf/testdata.nedf": mne.io.read_raw_nedf,
    "nicolet/test_nicolet_raw.data": lambda path: mne.io.read_raw_nicolet(path, ch_type="eeg"),
    "nihon-kohden/MB0400FU.EEG": mne.io.read_raw_nihon,
    "persyst/sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.lay": mne.io.read_raw_persyst,
}
quietly = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")


@quietly
@pytest.mark.parametrize("name", FILES)
def test_a_format_gives_what_mne_reads(real, name):
    ours, theirs = ep.read(real / "formats" / name), FILES[name](real / "formats" / name)
    eeg = mne.pick_types(ours.info, eeg=True)
    scale = 1e-6 if name.endswith(".nxe") else 1  # MNE leaves that format in µV
    np.testing.assert_allclose(ours.get_data(eeg), scale * theirs.get_data(eeg))
    assert ours.info["sfreq"] == theirs.info["sfreq"]
    events = [(own["onset"], own["description"]) for own in theirs.annotations]
    if name.endswith(".nedf"):
        events = [(at / 500, str(code)) for at, _, code in mne.find_events(theirs)]
    assert [(own["onset"], own["description"]) for own in ours.annotations] == events


@quietly
def test_a_folder_holds_each_recording_once_and_a_damaged_one_fails_alone(real, tmp_path):
    for name in ("ant", "curry", "egi", "nicolet", "nihon-kohden", "persyst"):
        shutil.copytree(real / "formats" / name, tmp_path / name, copy_function=shutil.copyfile)
    (tmp_path / "broken.mff").mkdir()
    (tmp_path / "broken.mff/log.txt").write_text("1,2\n3,4\n")
    (tmp_path / "photo.raw").write_bytes(bytes(range(200)))
    quality = ep.Study(tmp_path, preprocess={"enabled": False}, jobs=1).preprocess(tmp_path / "out")
    found = quality.set_index("recording")
    expected = [name for name in FILES if not name.startswith(("eximia", "nedf"))]
    assert sorted(found.index) == sorted([*expected, "broken.mff"])
    assert found["error"].dropna().index.tolist() == ["broken.mff"]
    assert "in the format of EGI" in found["error"]["broken.mff"]


@pytest.mark.parametrize(
    ("name", "count"), [("ant", 2), ("curry", 3), ("nicolet", 2), ("nihon", 4), ("persyst", 2)]
)
def test_the_cache_knows_every_file_of_a_recording(real, name, count):
    (file,) = (own for own in FILES if own.startswith(name))
    assert len(files_of(real / "formats" / file)) == count


def test_a_part_of_a_recording_points_to_its_main_file(real):
    with pytest.raises(ep.EegpipeError, match=r"Give its \.data file"):
        ep.read(real / "formats/nicolet/test_nicolet_raw.head")


def test_a_format_that_mne_gains_is_read_and_found(tmp_path, monkeypatch):
    assert ".edf" in endings_known_to(mne.io.read_raw)
    known, x = mne.io._read_raw._get_supported(), noise(8, 1280)
    added = {".new": {"new": lambda path, **_: make_raw(x)}}
    monkeypatch.setattr(mne.io._read_raw, "_get_supported", lambda: known | added)
    (tmp_path / "r.new").write_text("anything")
    np.testing.assert_allclose(ep.read(tmp_path / "r.new").get_data(), 1e-6 * x)
    assert len(ep.Study(tmp_path, preprocess={"ica": False}, jobs=1).extract()) == 2


def packed(path, module, ending):
    target = path.with_name(path.name + ending)
    target.write_bytes(module.compress(path.read_bytes()))
    return target


@pytest.mark.parametrize(("module", "ending"), [(gzip, ".gz"), (gzip, ".GZ"), (bz2, ".bz2")])
def test_a_compressed_table_or_recording_is_read_as_the_plain_one(tmp_path, module, ending):
    pd.DataFrame(noise(1280, 8), columns=CHANNELS).to_csv(tmp_path / "r.csv", index=False)
    make_raw(noise(8, 1280)).save(fif := tmp_path / "r_raw.fif")
    for path in (tmp_path / "r.csv", fif, write_edf(tmp_path / "r.edf", noise(8, 1280))):
        plain, again = (ep.read(own, sfreq=128) for own in (path, packed(path, module, ending)))
        np.testing.assert_array_equal(again.get_data(), plain.get_data())


def test_the_limit_is_that_of_the_unpacked_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_SIGNAL_TABLE_BYTES", 5000)
    monkeypatch.setattr(reader, "MAX_RECORDING_BYTES", 5000)
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(b"0,0\n" * 2000))
    make_raw(np.zeros((8, 1280))).save(tmp_path / "r_raw.fif.gz")
    for name in ("r.csv.gz", "r_raw.fif.gz"):
        with pytest.raises(ep.EegpipeError, match=f"{name}: unpacks to more than the limit"):
            ep.read(tmp_path / name)


def test_an_error_names_the_compressed_file(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(b"only,words\nin,here\n"))
    (tmp_path / "cut.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 999)[:-9])
    for name in ("r.csv.gz", "cut.csv.gz"):
        done = cli("info", tmp_path / name)
        assert (done.exit_code, f"{tmp_path / name}: " in done.stderr) == (1, True)
