"""Who does the work: this thread, a pool of threads, or (in `cluster.py`) Dask's workers.

A job is a function whose last argument is a heartbeat, which it calls several times a second.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from threading import Lock
from typing import Any, TypeVar

from famsim_abm.errors import InputError

T = TypeVar("T")

_SECONDS_BETWEEN_LOOKS = 0.1
_JOBS_PER_THREAD = 2  # handed out or finished, but not yet taken: this bounds memory


class Crew:
    """Works in the calling thread."""

    threads = 1

    def __init__(self) -> None:
        self.person_years = 0
        self.on_progress: Callable[[], object] = lambda: None

    def share(self, value: Any) -> Any:
        """What to pass to many jobs in place of a large value."""
        return value

    def run(
        self, job: Callable[..., T], arguments: Iterable[tuple[Any, ...]], in_order: bool
    ) -> Iterator[tuple[int, T]]:
        """The position and the result of each call."""
        for position, given in enumerate(arguments):
            yield position, job(*given, self._heartbeat)

    def _heartbeat(self, person_years: int) -> None:
        self.person_years += person_years
        self.on_progress()


class ParallelCrew(Crew):
    """Hands jobs out a few at a time, and takes their results in the calling thread."""

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        raise NotImplementedError

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def look_in(self) -> None:
        self.on_progress()

    def run(
        self, job: Callable[..., T], arguments: Iterable[tuple[Any, ...]], in_order: bool
    ) -> Iterator[tuple[int, T]]:
        upcoming = enumerate(arguments)
        pending: dict[Future[T], int] = {}
        while True:
            room = max(_JOBS_PER_THREAD * self.threads - len(pending), 0)
            for position, given in islice(upcoming, room):
                pending[self.submit(job, given)] = position
            if not pending:
                return
            awaited = list(pending)[:1] if in_order else list(pending)
            finished = wait(awaited, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
            for future in sorted(finished, key=pending.__getitem__):
                yield pending.pop(future), self.result(future)
            self.look_in()


class _Threads(ParallelCrew):
    """The kernel lets go of Python's global lock, so threads run side by side."""

    def __init__(self, threads: int) -> None:
        super().__init__()
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "famsim")
        self._counting = Lock()
        self._is_dismissed = False

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        return self._pool.submit(job, *arguments, self._heartbeat)

    def _heartbeat(self, person_years: int) -> None:
        if self._is_dismissed:
            raise CancelledError
        with self._counting:
            self.person_years += person_years

    def dismiss(self) -> None:
        self._is_dismissed = True
        self._pool.shutdown(cancel_futures=True)


@contextmanager
def hire(workers: int | None, scheduler: str | None) -> Iterator[Crew]:
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")
    if scheduler is not None:
        from famsim_abm.compiled.cluster import connect

        with connect(scheduler) as cluster:
            yield cluster
        return

    from famsim_abm.compiled.compiling import load_kernel

    load_kernel()  # in this thread, where Ctrl-C can interrupt the compiler
    count = min(workers or _cores(), _cores())
    if count == 1:
        yield Crew()
        return
    threads = _Threads(count)
    try:
        yield threads
    finally:
        threads.dismiss()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
