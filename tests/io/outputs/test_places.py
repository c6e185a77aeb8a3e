"""No command overwrites what it did not write, and runs on one folder leave each other whole."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import mne
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.runtime.output import atomic
from eegpipe.runtime.output_folder import HIDDEN
from tests.helpers import cli, make_raw, noise
from tests.study.recordings import eyes_study, save, study


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return eyes_study(tmp_path_factory.mktemp("eyes"))


def contents(folder):
    return [path.read_bytes() for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("command", "out", "name"),
    [
        ("preprocess", ".", "manifest.csv"),
        ("preprocess", ".", "1open_raw-clean_raw.fif"),
        ("evaluate", ".", "summary.json"),
        ("evaluate", ".", "quality.csv"),
        ("features", "f.csv", "f.csv"),
        ("train", "m.eegpipe", "m.eegpipe"),
    ],
)
def test_a_users_file_is_refused_before_any_work(manifest, tmp_path, command, out, name):
    (tmp_path / name).write_text("path,label\nmine.edf,calm\n")
    run = cli(command, manifest, "--out", tmp_path / out)
    assert (run.exit_code, f"{name}: exists" in run.stderr) == (2, True)
    assert contents(tmp_path) == [b"path,label\nmine.edf,calm\n"]


def test_predict_and_the_simulator_refuse_too(manifest, tmp_path):
    for name in ("p.csv", "study.csv"):
        (tmp_path / name).write_text("notes")
    with pytest.raises(ValueError, match=r"p\.csv: exists"):
        study(manifest).train().predict(manifest, out=tmp_path / "p.csv")
    with pytest.raises(ValueError, match=r"study\.csv: exists"):
        ep.simulate(tmp_path, n_subjects=1, n_sessions=1, n_trials=1)
    assert contents(tmp_path).count(b"notes") == 2


def test_quality_goes_under_another_name_where_that_one_is_taken(manifest, tmp_path):
    (tmp_path / "quality.csv").write_text("mine")
    for window in (2, 4):
        study(manifest, features={"window": window}).extract(tmp_path / "f.parquet")
    assert (tmp_path / "quality.csv").read_text() == "mine"
    assert pd.read_csv(tmp_path / "f.quality.csv")["windows"].tolist() == [3] * 4


def test_an_edited_output_and_another_commands_are_set_aside(manifest, tmp_path):
    study(manifest).preprocess(tmp_path)
    edited = (tmp_path / "manifest.csv").read_bytes().replace(b",open,", b",awake,")
    (tmp_path / "manifest.csv").write_bytes(edited)
    with pytest.warns(ep.EegpipeWarning, match="manifest.csv: was edited.*moved to"):
        study(manifest).preprocess(tmp_path)
    report = (tmp_path / "report.html").read_bytes()
    with pytest.warns(ep.EegpipeWarning, match="written by another command"):
        study(tmp_path).evaluate(tmp_path)
    assert {edited, report} <= set(contents(tmp_path))


@pytest.mark.filterwarnings("ignore:.*moved to")
@pytest.mark.slow
def test_outputs_without_receipts_are_known_as_eegpipes(manifest, tmp_path):
    def run_all(window):
        chosen = study(manifest, features={"window": window}, preprocess={"l_freq": window})
        chosen.preprocess(tmp_path / "a")
        chosen.evaluate(tmp_path / "b")
        chosen.extract(tmp_path / "c/f.csv")
        chosen.extract(tmp_path / "c/f.parquet")
        chosen.train(tmp_path / "c/m.eegpipe").predict(manifest, out=tmp_path / "c/p.csv", jobs=1)

    run_all(2)
    for receipts in tmp_path.glob(f"*/{HIDDEN}"):
        shutil.rmtree(receipts)
    run_all(1)
    assert len(pd.read_csv(tmp_path / "c/p.csv")) == 48


def test_a_cleaned_file_gives_way_to_its_own_source_only(tmp_path):
    north, south = (eyes_study(tmp_path / n, ["1"], seed=len(n)) for n in ("north", "southern"))
    study(north).preprocess(tmp_path / "out")
    with pytest.raises(ValueError, match=r"was made from \.\./north/1open_raw\.fif"):
        study(south).preprocess(tmp_path / "out")
    study(eyes_study(north.parent, ["1"], seed=70)).preprocess(tmp_path / "out")
    moved = north.parent.rename(tmp_path / "moved")
    assert study(moved, preprocess={"l_freq": 2}).preprocess(tmp_path / "out")["error"].isna().all()


@pytest.mark.filterwarnings("ignore:.*also lists 2 recording")
def test_two_studies_at_once_are_both_listed(tmp_path):
    runs = [study(eyes_study(tmp_path / s, [s], seed=int(s) * 5)) for s in "12"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda run: run.preprocess(tmp_path / "out"), runs))
    features = study(tmp_path / "out").extract()
    assert features.rows.groupby(["subject", "label"]).size().tolist() == [3] * 4
    assert len(pd.read_csv(tmp_path / "out/quality.csv")) == 4


def test_a_recording_that_leaves_the_study_leaves_its_manifest(tmp_path):
    for subjects in (["1", "2"], ["1"]):
        study(eyes_study(tmp_path / "raw", subjects)).preprocess(tmp_path / "out")
    assert set(study(tmp_path / "out").extract().rows["subject"]) == {"1"}


def test_a_writer_leaves_anothers_unfinished_file_alone(tmp_path):
    with atomic(tmp_path / "f") as slow:
        slow.write_text("slow")
        with atomic(tmp_path / "f") as quick:
            quick.write_text("quick")
    assert contents(tmp_path) == [b"slow"]


def test_names_in_any_script_and_labels_like_formulas_survive_cleaning(tmp_path):
    raw = make_raw(noise(4, 2048), names=["F3", "F4", "O1", "O2"])
    raw.set_annotations(mne.Annotations([0, 8], 8, ["+ve", "-ve"]))
    study(save(raw, tmp_path / "r_raw.fif")).preprocess(tmp_path / "out")
    assert study(tmp_path / "out").extract().labels.tolist() == ["+ve", "+ve", "-ve", "-ve"]

    table = pd.DataFrame(noise(2048, 3), columns=["F3", "F4", "Затылок"]).assign(label="страх")
    table.to_csv(tmp_path / "r.csv", index=False)
    data = {"sfreq": 128, "types": {"Затылок": "eeg"}}
    study(tmp_path / "r.csv", data=data).preprocess(tmp_path / "other")
    facts = ep.describe(ep.read(tmp_path / "other/r-clean_raw.fif"))
    assert (facts["eeg_channels"][-1], facts["events"]) == ("Затылок", {"страх": 1})
