"""`eegpipe live --replay`, which needs no network."""

import json
import signal as signals
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from eegpipe.cli.live_view import view_of
from eegpipe.live.run import Progress
from tests.helpers import CAP, cli, write_edf
from tests.prediction.devices import assert_rows_of_predict, causal, signal


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, x = tmp_path_factory.mktemp("replay"), signal("closed", seconds=120, sfreq=200)
    x[:, 1000:1100] = 300.0
    causal().save(folder / "m.eegpipe")
    return folder / "m.eegpipe", write_edf(folder / "r.edf", x, CAP, sfreq=200)


def test_a_replay_prints_and_keeps_the_rows_of_predict(files, tmp_path):
    done = cli("live", files[0], "--replay", files[1], "--out", tmp_path / "rows.csv")
    printed = pd.DataFrame(map(json.loads, done.stdout.splitlines()))
    for rows in (printed, pd.read_csv(tmp_path / "rows.csv")):
        assert_rows_of_predict(rows, causal().predict(files[1]))
    assert "NaN" not in done.stdout
    assert "120 s, 30 windows, 1 without a prediction" in done.stderr
    again = cli("live", files[0], "--replay", files[1], "--out", tmp_path / "rows.csv")
    assert (again.exit_code, len(pd.read_csv(tmp_path / "rows.csv"))) == (2, 30)


def test_a_replay_takes_a_step_a_pace_and_an_end(files):
    began = time.monotonic()
    done = cli("live", files[0], "--replay", files[1], "--step", 0.5, "--seconds", 5, "--speed", 10)
    assert [json.loads(line)["stop"] for line in done.stdout.splitlines()] == [4, 4.5, 5]
    assert time.monotonic() - began >= 0.5


def test_it_needs_just_one_source(files):
    assert cli("live", files[0]).exit_code == 2
    assert cli("live", files[0], "--replay", files[1], "--lsl", "x").exit_code == 2


@pytest.mark.slow
def test_ctrl_c_loses_no_row(files, tmp_path):
    options = ["--replay", files[1], "--speed", "4", "--step", "0.25", "--out", tmp_path / "r.csv"]
    command = [sys.executable, "-m", "eegpipe", "live", files[0], *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        lines = [process.stdout.readline() for _ in range(10)]
        process.send_signal(signals.SIGINT)
        lines += process.stdout.readlines()
    assert process.returncode == 0
    assert len(lines) < 400
    kept = pd.read_csv(tmp_path / "r.csv")["start"].tolist()
    assert kept == [json.loads(line)["start"] for line in lines] == list(np.arange(len(lines)) / 4)


def test_the_panel_shows_the_probabilities_and_each_channel():
    stream, x = causal().stream(sfreq=128, ch_names=CAP), signal("closed", seconds=8)
    x[9, 128:] = 0.0
    row, console = stream.push(x).iloc[-1], Console(width=100)
    with console.capture() as captured:
        console.print(view_of("cap", Progress(8, 2, 1, row), stream.quality))
    shown = captured.get()
    assert f"{row['probability_closed']:.0%}" in shown
    assert "Cz  interpolated" in shown
    assert shown.count("µV") == 18
