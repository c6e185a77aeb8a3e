"""A real Dask scheduler with two worker processes, on loopback."""

import importlib
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack

import distributed
import numpy as np
import pytest

import eegpipe as ep

SETTINGS = {"features": {"names": ["de", "hjorth"]}, "model": {"name": "gfil"}}


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", card]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    card = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        start("scheduler", "--port", "0")
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
        workers = [start("worker", *options) for _ in range(2)]
        with distributed.Client(
            scheduler_file=str(card), timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(card.read_text())["address"], workers


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_also_when_a_worker_is_killed(cluster, manifest, tmp_path):
    address, workers = cluster

    def kill_one_when_work_is_under_way():
        deadline = time.monotonic() + 90
        while not list(tmp_path.glob("far/.eegpipe-cache/*.json")) and time.monotonic() < deadline:
            time.sleep(0.01)
        workers[0].kill()

    killer = threading.Thread(target=kill_one_when_work_is_under_way)
    killer.start()
    far = ep.Study(manifest, scheduler=address, **SETTINGS)
    features = far.extract(tmp_path / "far/f.parquet")
    killer.join()
    near = ep.Study(manifest, jobs=1, **SETTINGS)
    np.testing.assert_array_equal(features.values, near.extract(tmp_path / "near/f.parquet").values)
    assert far.quality.equals(near.quality)
    assert far.evaluate(tmp_path / "far").predictions.equals(
        near.evaluate(tmp_path / "near").predictions
    )
    assert workers[0].poll() is not None


class CountsItsArrivals:
    """Leaves a file in the folder wherever it is unpickled."""

    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return tempfile.mkdtemp, ("", "", self.folder)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_each_worker_is_sent_the_features_once(cluster, manifest, tmp_path):
    address, _ = cluster
    features = ep.Study(
        manifest, features={"names": "default"}, preprocess={"ica": False}
    ).extract()
    options = {"model": ["default", "lsr"], "adapt": True, "protocol": "leave-one-session-out"}
    near = ep.evaluate(features, n_jobs=1, **options)
    (arrivals := tmp_path / "arrivals").mkdir()
    features.info["counter"] = CountsItsArrivals(arrivals)
    assert ep.evaluate(features, scheduler=address, **options).predictions.equals(near.predictions)

    sent_once = "eegpipe.runtime.sent_once"
    with distributed.Client(address, set_as_default=False) as client:
        logs = client.run(lambda dask_worker: list(dask_worker.transfer_outgoing_log))
        kept = client.run(lambda: len(importlib.import_module(sent_once)._on_this_worker))
    sent = (key for log in logs.values() for entry in log for key in entry["keys"])
    passed_on = [key for key in sent if key.startswith("eegpipe-")]
    assert not any(kept.values())
    assert len(passed_on) <= 1  # from the worker that got them to the other
    assert len(list(arrivals.iterdir())) <= 2  # the scheduler opens them too
