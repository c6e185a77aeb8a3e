"""Running independent tasks on local processes or on a Dask cluster, with a progress bar."""

import functools
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from eegpipe.runtime.errors import EegpipeError, import_extra
from eegpipe.runtime.sent_once import fetched, offered
from eegpipe.runtime.threads import count_jobs, single_threaded

T = TypeVar("T")
Task = tuple[object, ...]

CRASHED = "its worker process died, most likely for lack of memory"

_PATIENCE, _SECONDS_WITHOUT_WORKER = "EEGPIPE_WAIT_FOR_WORKERS", 30

_forking = False
_drawing = threading.Lock()
_inherited: list[Callable[[], object]] = []
_chores: list[Callable[[], object]] = []


def allow_forking() -> None:
    """Start workers by forking where the system can, which saves each of them seconds of imports.

    That is safe only in a process whose threads are known, so the command line alone asks for it.
    """
    global _forking
    _forking = sys.platform == "linux"


def can_fork() -> bool:
    """Whether workers would be forked just now, and so be worth starting for a second's work."""
    return _forking and threading.active_count() == 1


@contextmanager
def while_waiting(chore: Callable[[], object]) -> Iterator[None]:
    """Do a chore when this process first waits for forked workers, if it does within the block.

    That suits imports which only a later step needs, and which that step makes itself otherwise.
    """
    _chores.append(chore)
    try:
        yield
    finally:
        with suppress(ValueError):
            _chores.remove(chore)


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[Task],
    *,
    title: str,
    n_jobs: int | None,
    scheduler: str | None = None,
    common: Task = (),
) -> list[T | None]:
    """`function(*common, *task)` for each task, or None for one that kills its worker.

    Each runs with one BLAS thread, so the results are the same wherever it runs. What is `common`
    reaches each worker of a cluster once.
    """
    if scheduler and tasks:
        done = _run_on_dask(function, common, tasks, scheduler)
    else:
        tasks = [(*common, *task) for task in tasks]
        done = _run_locally(function, tasks, min(count_jobs(n_jobs), len(tasks)))
    results = dict(with_progress(done, len(tasks), title))
    return [results.get(number) for number in range(len(tasks))]


def with_progress(items: Iterable[T], total: int, title: str) -> Iterator[T]:
    """The items, counted on a bar if a person is watching."""
    with progress_bar(total, title) as advance:
        for item in items:
            advance()
            yield item


@contextmanager
def progress_bar(total: int, title: str, *, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Yield what moves a bar on by one. A worker draws none, and nor does a task under a bar."""
    is_watched = shown and sys.stderr.isatty() and multiprocessing.parent_process() is None
    if not (is_watched and _drawing.acquire(blocking=False)):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Without a thread of its own to refresh it, since workers may be forked.
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    try:
        with Progress(
            *columns, console=Console(stderr=True), transient=True, auto_refresh=False
        ) as bar:
            task = bar.add_task(title, total=total)
            bar.refresh()
            yield lambda: bar.update(task, advance=1, refresh=True)
    finally:
        _drawing.release()


def _run_locally(
    function: Callable[..., T], tasks: Sequence[Task], n_workers: int
) -> Iterator[tuple[int, T]]:
    def run(numbers: Iterable[int]) -> Iterator[tuple[int, T]]:
        if n_workers > 1 and can_fork():
            return _run_forked(function, tasks, numbers, n_workers)
        import joblib

        pool = joblib.Parallel(max(n_workers, 1), return_as="generator_unordered", batch_size=1)
        return pool(joblib.delayed(_call)(function, n, tasks[n], os.getpid()) for n in numbers)

    waiting = set(range(len(tasks)))
    try:
        for number, result in run(sorted(waiting)):
            waiting.remove(number)
            yield number, result
    except BrokenProcessPool:
        # A dying worker takes the pool with it. One at a time shows which task is to blame.
        for number in sorted(waiting):
            try:
                yield from run([number])
            except BrokenProcessPool:
                continue


def _run_forked(
    function: Callable[..., T], tasks: Sequence[Task], numbers: Iterable[int], n_workers: int
) -> Iterator[tuple[int, T]]:
    """A forked worker has the imports and the tasks already, so it is sent only their numbers."""
    _inherited[:] = [
        functools.partial(_call, function, *own, os.getpid()) for own in enumerate(tasks)
    ]
    pool = ProcessPoolExecutor(n_workers, multiprocessing.get_context("fork"), _start_worker)
    try:
        futures = [pool.submit(_call_inherited, n) for n in numbers]
        while _chores:
            _chores.pop()()
        for future in as_completed(futures):
            yield future.result()
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        _inherited.clear()


def _call_inherited(number: int) -> Any:
    return _inherited[number]()


def _start_worker() -> None:
    # Ctrl-C reaches every process. The parent then ends its workers, without their tracebacks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # a search for garbage among the parent's objects would copy all their pages


def _run_on_dask(
    function: Callable[..., T], common: Task, tasks: Sequence[Task], scheduler: str
) -> Iterator[tuple[int, T]]:
    distributed = import_extra("distributed", extra="cluster", purpose="--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EegpipeError(
            f"{scheduler}: no Dask scheduler answers there. Start one with: dask scheduler"
        ) from error

    def as_they_finish(futures: list[Any]) -> Iterator[Any]:
        finished = distributed.as_completed(futures, loop=client.loop)
        for _ in futures:
            _wait_for_one(finished, client, scheduler)
            yield next(finished)

    with client, offered(client, common, lambda futures: list(as_they_finish(futures))) as name:
        # As a partial, the task is opaque to Dask, which would otherwise search it for keys.
        calls = (functools.partial(_call_with, function, name, *own) for own in enumerate(tasks))
        for future in as_they_finish([client.submit(call, pure=False) for call in calls]):
            try:
                yield future.result()
            except distributed.KilledWorker:
                continue


def _call_with(
    function: Callable[..., T], name: str | None, number: int, task: Task
) -> tuple[int, T]:
    return _call(function, number, (*fetched(name), *task))


def _wait_for_one(finished: Any, client: Any, scheduler: str) -> None:
    """Dask would wait for ever for a worker, without a word."""
    asked_at = last_seen = time.monotonic()
    told = False
    while not finished.has_ready():
        time.sleep(0.01)
        if (now := time.monotonic()) - asked_at < 1:
            continue
        asked_at, last_seen = now, now if client.nthreads() else last_seen
        if now - last_seen > (patience := _patience(client)):
            raise EegpipeError(
                f"{scheduler}: the Dask scheduler has had no worker for {patience:g} s. Start one "
                f"with: dask worker {scheduler}. To wait longer, set {_PATIENCE} to the seconds."
            )
        if now - last_seen > 3 and not told:
            print(f"{scheduler}: waiting for a Dask worker.", file=sys.stderr)
            told = True


def _patience(client: Any) -> float:
    """Seconds without a worker. A cluster that has asked a queue for some will get them."""
    manager = client.get_metadata("cluster-manager-info", {}).get("type", "LocalCluster")
    usual = _SECONDS_WITHOUT_WORKER if manager.endswith("LocalCluster") else "inf"
    return float(os.environ.get(_PATIENCE, usual))


def _call(
    function: Callable[..., T], number: int, task: Task, parent: int | None = None
) -> tuple[int, T]:
    # On Windows, a virtual environment puts a launcher between a worker and its run.
    if parent == os.getppid() or (sys.platform == "win32" and parent not in (None, os.getpid())):
        _end_with_parent(parent)
    with single_threaded():
        return number, function(*task)


@functools.cache
def _end_with_parent(parent: int) -> None:
    """Otherwise the workers of a killed run would go on writing beside those of the next."""

    def watch() -> None:
        if sys.platform == "win32":  # where a process keeps the number of a parent that has gone
            import _winapi

            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
