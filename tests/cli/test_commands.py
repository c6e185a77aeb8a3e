import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import eegpipe as ep
from tests.evaluation.designs import everyone, matrix
from tests.helpers import cli, noise, write_edf


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "eegpipe", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"mne", "sklearn", "numba", "pandas"}


def test_cleaning_loads_no_model_and_no_compiler(manifest, tmp_path):
    script = (
        "import sys; from eegpipe.cli import main\n"
        "try: main()\n"
        "finally: print('loaded', sorted({'sklearn', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    arguments = ["preprocess", manifest.parent / "s01_1.bdf", "--out", tmp_path]
    environment = os.environ | {"MNE_USE_NUMBA": "false"}
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, env=environment
    )
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "loaded []"), run.stderr


def test_info(manifest):
    facts = json.loads(cli("info", manifest.parent / "s01_1.bdf", "--json").stdout)
    assert (facts["sfreq"], facts["duration"], facts["other_channels"]) == (128, 72, ["Status"])
    assert facts["events"] == {"1": 2, "2": 2, "3": 2, "10": 6}


def test_features_as_parquet_and_csv(manifest, tmp_path):
    flags = ["--features", "de,hjorth", "--window", 4, "--step", 2]
    for name in ("f.parquet", "f.csv"):
        run = cli("features", manifest.parent / "s01_1.bdf", "--out", tmp_path / name, *flags)
        assert run.exit_code == 0, run.output
    fm = ep.FeatureMatrix.load(tmp_path / "f.parquet")
    assert fm.shape == (35, 32 * 8)
    assert pd.read_csv(tmp_path / "f.csv")[fm.columns["name"]].to_numpy() == pytest.approx(
        fm.values
    )


@pytest.mark.slow
def test_the_demo_finds_what_was_planted(tmp_path):
    assert cli("demo", "--out", tmp_path, "--jobs", 1).exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert 0.6 < summary["balanced_accuracy"] < 0.97
    assert summary["simulated"]
    page = (tmp_path / "report.html").read_text()
    assert "Leading band: <b>gamma</b>" in page
    table = pd.read_csv(tmp_path / "importance.csv")
    assert table[table["by"] == "band"]["name"].iloc[0] == "gamma"
    assert set(table[table["by"] == "channel"]["name"].iloc[:2]) == {"T7", "T8"}


def test_errors_are_one_line_with_the_right_status(manifest, tmp_path):
    missing = cli("info", tmp_path / "gone.bdf")
    assert (missing.exit_code, missing.stderr.count("\n")) == (1, 1)
    assert "gone.bdf: there is no such file" in missing.stderr
    assert cli("evaluate", manifest).exit_code == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(interpolated|carry one signal)")
def test_train_on_five_real_subjects_and_predict_the_sixth_in_a_new_process(real, tmp_path):
    table = pd.read_csv(real / "eegmmidb/study.csv", dtype=str)
    table["path"] = [real / "eegmmidb" / name for name in table["path"]]
    (quick := tmp_path / "quick.toml").write_text("[preprocess]\nica_components = 12")
    result = ep.Study(real / "eegmmidb/study.csv", quick, jobs=1).evaluate(tmp_path)
    assert result.summary["balanced_accuracy"] >= 0.80
    for path in table["path"][:10]:  # under the same names, they are found in the cache
        (tmp_path / path.name).symlink_to(path)
    table[:10].assign(path=[p.name for p in table["path"][:10]]).to_csv(
        tmp_path / "five.csv", index=False
    )
    run = cli("train", tmp_path / "five.csv", quick, "--out", tmp_path / "m.eegpipe", "--jobs", 1)
    assert run.exit_code == 0, run.output
    arguments = ["predict", "m.eegpipe", *table["path"][10:], "--out", "p.csv", "--jobs", "1"]
    subprocess.run([sys.executable, "-m", "eegpipe", *arguments], cwd=tmp_path, check=True)
    held_out = result.predictions[result.predictions["subject"] == "040"].reset_index(drop=True)
    columns = ["recording", "start", "prediction", "score_eyes_open", "score_eyes_closed"]
    predicted = pd.read_csv(tmp_path / "p.csv")
    pd.testing.assert_frame_equal(predicted[columns], held_out[columns], check_dtype=False)


def test_a_pipe_that_lacks_a_character_is_no_error(tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(8, 1280))
    command = [sys.executable, "-m", "eegpipe", "info", path, "--rename", "O1=η"]
    run = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert run.returncode == 0, run.stderr
    assert rb"\u03b7" in run.stdout


@pytest.mark.filterwarnings("always::eegpipe.EegpipeWarning")
@pytest.mark.slow
def test_the_terminal_shows_the_gravest_warnings_and_the_report_all(tmp_path):
    trials = everyone(["open", "closed", "closed", "open"])
    trials[1]["label"] = "clsoed"
    matrix(trials).save(tmp_path / "f.parquet")
    idle = ["--set", "evaluation.n_splits=3", "--set", "model.align=false", "--window", 9]
    done = cli("evaluate", tmp_path / "f.parquet", "--out", tmp_path / "r", "--model", "lsr", *idle)
    lines = done.stderr.splitlines()
    assert (len(lines), "may be a slip" in lines[0], "2 more, in" in lines[3]) == (4, True, True)
    assert "may be a slip" not in done.stdout
    page = (tmp_path / "r/report.html").read_text()
    assert all(said in page for said in ("may be a slip", "n_splits has no", "align has no"))
