"""Jobs are done by this thread, a pool of threads or processes, or Dask (`compiled/cluster.py`).

A job is a function whose last argument is a heartbeat, which it calls several times a second.
"""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from itertools import islice
from threading import Lock
from typing import Any, Literal, TypeVar
from weakref import WeakSet

from famsim_abm.core.errors import FamsimError, InputError

T = TypeVar("T")
# Called with the person-years done since the last call. It stops the work by raising.
Heartbeat = Callable[[int], object]

_SECONDS_BETWEEN_LOOKS = 0.1
_JOBS_PER_WORKER = 2  # handed out or finished, but not yet taken: this bounds memory


class Workers:
    """This plainest kind of worker does every job in the calling thread."""

    count = 1

    def __init__(self) -> None:
        self.person_years = 0
        self.on_progress: Callable[[], object] = lambda: None

    def share(self, value: Any) -> Any:
        """Return what to pass to many jobs in place of a large value."""
        return value

    def run(
        self, job: Callable[..., T], arguments: Iterable[tuple[Any, ...]], in_order: bool
    ) -> Iterator[tuple[int, T]]:
        """Call `job` with each tuple of arguments, and yield the call's position and result."""
        for position, given in enumerate(arguments):
            yield position, job(*given, self._heartbeat)

    def _heartbeat(self, person_years: int) -> None:
        self.person_years += person_years
        self.on_progress()


class ParallelWorkers(Workers):
    """These workers get jobs a few at a time, and their results are taken in the calling thread."""

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        raise NotImplementedError

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def report_progress(self) -> None:
        self.on_progress()

    def run(
        self, job: Callable[..., T], arguments: Iterable[tuple[Any, ...]], in_order: bool
    ) -> Iterator[tuple[int, T]]:
        upcoming = enumerate(arguments)
        pending: dict[Future[T], int] = {}
        while True:
            room = max(_JOBS_PER_WORKER * self.count - len(pending), 0)
            for position, given in islice(upcoming, room):
                pending[self.submit(job, given)] = position
            if not pending:
                return
            awaited = list(pending)[:1] if in_order else list(pending)
            finished = wait(awaited, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
            for future in sorted(finished, key=pending.__getitem__):
                yield pending.pop(future), self.result(future)
            self.report_progress()


class _Threads(ParallelWorkers):
    """Threads run a kernel side by side, since it lets go of Python's global lock."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self._pool = ThreadPoolExecutor(count, "famsim")
        self._counting = Lock()
        self._is_stopped = False

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        return self._pool.submit(job, *arguments, self._heartbeat)

    def _heartbeat(self, person_years: int) -> None:
        if self._is_stopped:
            raise CancelledError
        with self._counting:
            self.person_years += person_years

    def stop(self) -> None:
        self._is_stopped = True
        self._pool.shutdown(cancel_futures=True)


class _Processes(ParallelWorkers):
    """Processes run the agents, which hold Python's global lock.

    Jobs and classes travel as code, so they may come from a script or a notebook, and no script is
    run again.
    """

    def __init__(self, count: int) -> None:
        import loky

        super().__init__()
        self.count = count
        # Kept from one batch to the next, since starting them takes seconds.
        self._pool = loky.get_reusable_executor(
            count, initializer=_start_process, initargs=(tuple(sys.path),)
        )
        self._handed_out: WeakSet[Future[Any]] = WeakSet()

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        future: Future[T] = self._pool.submit(job, *arguments, lambda person_years: None)
        self._handed_out.add(future)
        return future

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise FamsimError(
                "a worker process died, perhaps for want of memory; try --workers 1"
            ) from error

    def stop(self) -> None:
        if not all(future.done() for future in self._handed_out):
            self._pool.shutdown(kill_workers=True)


def _start_process(import_path: tuple[str, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to act on
    sys.path[:] = import_path


def worker_count(asked: int | None = None) -> int:
    """Return how many workers to start: at most one for each core, and by default that many.

    Only the cores that this process may use count, by its affinity and its container's quota.
    """
    if asked is not None and asked < 1:
        raise InputError(f"the number of workers must be at least 1, not {asked}")
    if asked == 1:
        return 1
    import loky

    cores: int = loky.cpu_count()
    return min(asked or cores, cores)


@contextmanager
def local_workers(count: int | None, kind: Literal["threads", "processes"]) -> Iterator[Workers]:
    """Give as many workers as `worker_count` allows, and stop them afterwards."""
    count = worker_count(count)
    if count == 1:
        yield Workers()
        return
    workers = _Threads(count) if kind == "threads" else _Processes(count)
    try:
        yield workers
    finally:
        workers.stop()
