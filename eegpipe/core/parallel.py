"""Running independent tasks on worker processes, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from eegpipe.core.threads import count_jobs, single_threaded

T = TypeVar("T")


def run_tasks(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], *, title: str, n_jobs: int | None
) -> list[T]:
    """`function(*task)` for each task, in order. Each runs with one BLAS thread."""
    results: dict[int, T] = {}
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        done = _run_locally(function, tasks, min(count_jobs(n_jobs), len(tasks)))
        results.update(bar.track(done, total=len(tasks), description=title))
    return [results[number] for number in range(len(tasks))]


def _run_locally(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_workers: int
) -> Iterator[tuple[int, T]]:
    calls = (joblib.delayed(_call)(function, number, task) for number, task in enumerate(tasks))
    yield from joblib.Parallel(max(n_workers, 1), return_as="generator_unordered")(calls)


def _call(function: Callable[..., T], number: int, task: tuple[Any, ...]) -> tuple[int, T]:
    with single_threaded():
        return number, function(*task)
