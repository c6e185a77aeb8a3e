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

CHORE = """
import os
from eegpipe.runtime.parallel import allow_forking, run_tasks, while_waiting

allow_forking()
done_in = []
with while_waiting(lambda: done_in.append("no one waited")):
    run_tasks(abs, [(1,), (2,)], title="", n_jobs=1)
with while_waiting(lambda: done_in.append(os.getpid())):
    for _ in range(2):
        run_tasks(abs, [(1,), (2,)], title="", n_jobs=2)
assert done_in == [os.getpid()], done_in
"""

DRAWINGS = """
import os
from eegpipe.runtime.notices import collect_notices, notify
from eegpipe.runtime.parallel import allow_forking
from eegpipe.viz.canvas import draw_all

parent = os.getpid()
drawings = {
    "warns": lambda: notify("no font") or "first",
    "dies": lambda: "second" if os.getpid() == parent else os._exit(1),
    "idle": lambda: None,
}
allow_forking()
with collect_notices() as notices:
    assert draw_all(drawings, 2) == {"warns": "first", "dies": "second", "idle": None}
assert list(map(str, notices)) == ["no font"]
"""


def test_a_chore_is_done_once_by_the_parent_and_only_beside_workers():
    subprocess.run([sys.executable, "-c", CHORE], check=True)


def test_forked_drawing_loses_no_picture_and_no_notice():
    subprocess.run([sys.executable, "-c", DRAWINGS], check=True)


@pytest.mark.slow
def test_results_keep_their_order_and_a_dying_worker_costs_its_task_alone():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.stdout.strip() == "[0, 1, 4, None, 16, 25] False", run.stderr
