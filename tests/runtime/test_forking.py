"""Forked workers, as the command line has them. Each run needs a process without other threads."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")

SCRIPT = """
import os, sys
from eegpipe.runtime.parallel import allow_forking, run_tasks

def square(n):
    if n == 3:
        os._exit(1)
    return n * n

allow_forking()
print(run_tasks(square, [(n,) for n in range(6)], title="", n_jobs=2), "joblib" in sys.modules)
"""


@pytest.mark.slow
def test_results_keep_their_order_and_a_dying_worker_costs_its_task_alone():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.stdout.strip() == "[0, 1, 4, None, 16, 25] False", run.stderr
