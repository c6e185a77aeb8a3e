"""What we may not assume of a cluster, of the libraries, or of the system."""

import ntpath
import os
import subprocess
import sys
import threading

import distributed
import pytest

import eegpipe as ep
from eegpipe.runtime.output import seen_from
from eegpipe.runtime.parallel import run_tasks


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_scheduler_without_a_worker_is_not_waited_on_for_ever(monkeypatch):
    monkeypatch.setenv("EEGPIPE_WAIT_FOR_WORKERS", "1.5")
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(ep.EegpipeError, match="has had no worker"),
    ):
        run_tasks(abs, [(1,)], title="", n_jobs=1, scheduler=cluster.scheduler_address)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_workers_that_a_queue_will_bring_are_waited_on(monkeypatch):
    class Queue(distributed.LocalCluster):
        pass

    monkeypatch.setattr("eegpipe.runtime.parallel._SECONDS_WITHOUT_WORKER", 0.5)
    with Queue(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        threading.Timer(3, cluster.scale, [1]).start()
        done = run_tasks(abs, [(-1,)], title="", n_jobs=1, scheduler=cluster.scheduler_address)
    assert done == [1]


def test_a_path_on_another_drive_is_kept_whole(monkeypatch, tmp_path):
    monkeypatch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:/data", "C:/work"))
    assert seen_from("elsewhere", tmp_path / "r.edf") == (tmp_path / "r.edf").as_posix()


@pytest.mark.slow
def test_the_limit_on_threads_covers_a_library_that_is_loaded_later():
    script = """
import threadpoolctl
from eegpipe.runtime.threads import single_threaded
with single_threaded():
    pass
import sklearn.neighbors
threadpoolctl.threadpool_limits(2, "openmp")
with single_threaded():
    pools = threadpoolctl.threadpool_info()
    print(max(own["num_threads"] for own in pools if own["user_api"] == "openmp"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1"
