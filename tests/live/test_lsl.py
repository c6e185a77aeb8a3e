"""A real recording through a real LSL outlet.

LSL listens on every interface and finds streams by multicast, so each test runs it in a network
namespace that holds nothing but its own loopback.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.prediction.devices import assert_rows_of_predict

pytestmark = pytest.mark.slow


def isolated(*arguments):
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip, for a network namespace")
    namespace = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    loopback = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    command = [*namespace, *loopback, sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)


@pytest.fixture(scope="module")
def pipeline(real, tmp_path_factory):
    path = tmp_path_factory.mktemp("lsl") / "m.eegpipe"
    ep.Study(real / "eegmat/study.csv", preprocess={"causal": True}).train(path)
    return path


def through_lsl(pipeline, recording, out, dropout=0):
    done = isolated(Path(__file__).with_name("device.py"), pipeline, recording, out, dropout)
    assert done.returncode == 0, done.stderr
    said, rows = json.loads(done.stdout), pd.read_csv(out)
    assert said["status"] == 0, done.stderr
    np.testing.assert_allclose(said["heard"], rows[said["labels"]], atol=1e-6)
    assert said["labels"] == ["probability_arithmetic", "probability_rest"]
    return rows


def test_the_rows_are_those_of_predict_and_are_sent_on(real, pipeline, tmp_path):
    recording = real / "eegmat/Subject00_2.edf"
    rows = through_lsl(pipeline, recording, tmp_path / "rows.csv")
    assert_rows_of_predict(rows, ep.Predictor.load(pipeline).predict(recording))
    np.testing.assert_allclose(rows["lsl_time"], 1000 + rows["stop"])


def test_a_dropped_connection_is_waited_out(real, pipeline, tmp_path):
    recording = real / "eegmat/Subject00_2.edf"
    rows = through_lsl(pipeline, recording, tmp_path / "rows.csv", dropout=22)
    assert_rows_of_predict(rows[:5], ep.Predictor.load(pipeline).predict(recording)[:5])
    assert rows["reason"][5] == "samples were lost"
    assert rows["prediction"][6:].notna().sum() >= 8
    assert (rows["start"].diff()[1:] == 4).all()


def test_a_stream_that_is_not_there_is_named(pipeline):
    done = isolated("-m", "eegpipe", "live", pipeline, "--lsl", "cap", "--wait", 1)
    assert done.returncode == 1
    assert "cap: no LSL stream of this name answered in 1 s" in done.stderr
