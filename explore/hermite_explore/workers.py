"""Running one function on many items: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.processes import processors
from hermite_model.errors import ToolError

_CONNECT_SECONDS = 10
_MOST_DEFAULT_JOBS = 16

Task = Callable[[Any, Any], Any]
"""A function of the data that all items share, and of one item."""
TaskRunner = Callable[[Task, Sequence[Any]], Iterator[tuple[int, Any]]]
"""A function that runs a task on items, and yields each one's index and result as it finishes."""

# In a worker process, the data that all items share.
_shared: Any = None


@contextmanager
def workers(
    shared: Any, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[TaskRunner]:
    """Start the workers, and give a :data:`TaskRunner` that runs tasks on them.

    ``shared`` travels to each worker once. One job runs in this process.
    """
    if scheduler:
        with _cluster(shared, scheduler) as run:
            yield run
        return
    jobs = jobs or min(processors(), _MOST_DEFAULT_JOBS)
    if jobs == 1:
        yield lambda task, items: enumerate(task(shared, item) for item in items)
        return
    with scratch_folder() as scratch, _pool(shared, jobs, str(scratch)) as run:
        yield run


@contextmanager
def _pool(shared: Any, jobs: int, scratch: str) -> Iterator[TaskRunner]:
    """Run tasks in ``jobs`` local processes, which are killed if the caller's block fails."""
    earlier_children = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(
        max_workers=jobs,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_init_worker,
        initargs=(shared, scratch),
    )

    def run(task: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        indices = {pool.submit(_call, task, item): i for i, item in enumerate(items)}
        return ((indices[future], future.result()) for future in futures.as_completed(indices))

    try:
        yield run
    except futures.BrokenExecutor:
        raise ToolError("a worker process died; run the command again to resume") from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - earlier_children:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _init_worker(shared: Any, scratch: str) -> None:
    """Set up a new worker process."""
    global _shared
    _shared = shared
    # A worker may be killed, so its scratch folders lie in one that its parent removes.
    tempfile.tempdir = scratch
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """End this worker when its parent ends. It would otherwise outlive one that is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(task: Task, item: Any) -> Any:
    return task(_shared, item)


@contextmanager
def _cluster(shared: Any, address: str) -> Iterator[TaskRunner]:
    """Run tasks on the workers of the Dask scheduler at ``address``."""
    try:
        import distributed
    except ImportError:
        raise ToolError(
            "`scheduler` needs Dask; pip install 'hermite-cs[dask]' brings it"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise ToolError(f"no Dask scheduler with a worker answers at {address}: {error}") from None
    with client:
        # As a task's result it can be made again if its worker is lost; scattered data cannot.
        data = client.submit(_identity, shared, pure=False)

        def run(task: Task, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
            indices = {
                client.submit(task, data, item, pure=False): i for i, item in enumerate(items)
            }
            try:
                for future in distributed.as_completed(indices, loop=client.loop):
                    yield indices[future], future.result()
            except (futures.CancelledError, distributed.KilledWorker) as error:
                raise ToolError(
                    f"the cluster failed ({error}); run the command again to resume"
                ) from None

        yield run


def _identity(value: Any) -> Any:
    return value
