"""What all tasks on a Dask cluster take, sent to each worker once.

As an argument of the tasks it would be sent again to any worker that had been idle for a moment,
since Dask drops the copies that no task is waiting for.
"""

import functools
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_on_this_worker: dict[str, tuple[object, ...]] = {}
_fetching = threading.Lock()


@contextmanager
def offered(
    client: Any, common: tuple[object, ...], wait_for: Callable[[list[Any]], object]
) -> Iterator[str | None]:
    """Give these things to the workers, and yield their name, or None if there are none.

    `wait_for` returns once some futures are done.
    """
    if not common:
        yield None
        return
    import distributed

    name = f"eegpipe-{uuid.uuid4().hex}"
    # As the result of a task, and unlike scattered data, it outlives the loss of any worker.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        held = client.submit(functools.partial(_keep, name, common), key=name)
    variable = distributed.Variable(name, client)
    variable.set(held)
    try:
        wait_for([held])
        hand_over, anywhere = functools.partial(_hand_over, name), {"allow_other_workers": True}
        wait_for(
            [
                client.submit(hand_over, held, workers=[worker], pure=False, **anywhere)
                for worker in client.nthreads()
            ]
        )
        yield name
    finally:
        with suppress(OSError):
            variable.delete()
            client.run(_forget, name, on_error="ignore")


def fetched(name: str | None) -> tuple[object, ...]:
    """Return what was offered. A worker that has joined since then fetches it now."""
    if name is None:
        return ()
    if name not in _on_this_worker:
        import distributed

        # Leaving the worker's pool frees its thread, in case it has to run `_keep` itself.
        with distributed.worker_client() as client:
            held = distributed.Variable(name, client).get()
            distributed.wait(held)
        with _fetching:
            if name not in _on_this_worker:
                _keep(name, held.result())
    return _on_this_worker[name]


def _keep(name: str, common: tuple[object, ...]) -> tuple[object, ...]:
    return _on_this_worker.setdefault(name, common)


def _hand_over(name: str, common: tuple[object, ...]) -> None:
    _keep(name, common)


def _forget(name: str) -> None:
    _on_this_worker.pop(name, None)
