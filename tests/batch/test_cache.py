"""The cache notices a change in any file that a recording depends on."""

import json
from pathlib import Path

import mne
import numpy as np
import pybv
import pytest
from scipy.io import loadmat, savemat

from eegpipe.batch import steps
from eegpipe.batch.cache import _code_digest
from tests.helpers import CHANNELS, make_raw, noise, write_edf
from tests.study.recordings import study


def brainvision(folder, seed, name="daten/Müller.eeg"):
    options = {"fname_base": "r", "folder_out": folder, "overwrite": True}
    pybv.write_brainvision(
        data=noise(8, 1280, seed=seed) * 1e-6, sfreq=128, ch_names=CHANNELS, **options
    )
    (folder / "daten").mkdir(exist_ok=True)
    (folder / "r.eeg").replace(folder / name)
    header = (folder / "r.vhdr").read_text("utf-8").replace("=r.eeg", f"={name}")
    (folder / "r.vhdr").write_text(header.replace("UTF-8", "ANSI"), "cp1252")
    return folder / "r.vhdr"


def eeglab(folder, seed):
    """Its samples lie in a file that only the set itself names."""
    if not (folder / "r.set").exists():
        mne.export.export_raw(folder / "r.set", make_raw(noise(8, 1280)))
        content = {k: v for k, v in loadmat(folder / "r.set").items() if not k.startswith("__")}
        savemat(folder / "r.set", content | {"data": "other.fdt"})
        (folder / "r.fdt").write_bytes(b"an older export")
    noise(8, 1280, seed=seed).T.astype("<f4").tofile(folder / "other.fdt")
    return folder / "r.set"


def split_fif(folder, seed):
    """Only its second part changes."""
    x = np.hstack([noise(8, 40_000), noise(8, 2_000, seed=seed)])
    (folder / str(seed)).mkdir()
    make_raw(x).save(folder / str(seed) / "r_eeg.fif", split_size="2MB", split_naming="bids")
    for part in (folder / str(seed)).iterdir():
        if "split-01" not in part.name or not (folder / part.name).exists():
            part.replace(folder / part.name)
    return folder / "r_split-01_eeg.fif"


@pytest.mark.parametrize("write", [brainvision, eeglab, split_fif])
def test_a_changed_part_is_noticed(tmp_path, write):
    first = study(write(tmp_path, 1)).extract(tmp_path / "out/f.parquet")
    path = write(tmp_path, 2)
    second = study(path).extract(tmp_path / "out/f.parquet")
    assert not np.array_equal(first.values, second.values)
    np.testing.assert_array_equal(second.values, study(path).extract().values)


@pytest.mark.parametrize("place", ["sub-01/sub-01_task-a_events.tsv", "task-a_events.tsv"])
def test_an_inherited_sidecar_is_noticed(tmp_path, place):
    root = tmp_path / "bids"
    write_edf(root / "sub-01/eeg/sub-01_task-a_eeg.edf", noise(8, 1024))
    (root / "dataset_description.json").write_text(json.dumps({"Name": "a"}))
    for label in ("calm", "tense"):
        (root / place).write_text(f"onset\tduration\ttrial_type\n0\t8\t{label}\n")
        assert set(study(root).extract(tmp_path / "f.parquet").labels) == {label}


def test_a_file_that_changes_while_it_is_read_is_not_remembered(tmp_path, monkeypatch):
    path, load = write_edf(tmp_path / "r.edf", noise(8, 1024)), steps.load
    original = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(steps, "load", lambda *a: write_edf(path, noise(8, 2048)) and load(*a))
        study(path).extract(tmp_path / "f.parquet")
    path.write_bytes(original)
    assert len(study(path).extract(tmp_path / "f.parquet")) == 2


def test_the_key_follows_the_table_of_devices(monkeypatch):
    read, usual = Path.read_bytes, _code_digest()
    monkeypatch.setattr(Path, "read_bytes", lambda p: read(p) + b"#" * (p.name == "devices.toml"))
    assert _code_digest.__wrapped__() != usual
