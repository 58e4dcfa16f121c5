"""A Dask cluster can do the work in place of threads. It repeats the jobs of a lost worker."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any, TypeVar

import cloudpickle

from famsim_abm.compiled.compiling import build
from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.workers import ParallelWorkers

try:
    import distributed
except ImportError as error:
    raise FamsimError(
        "a scheduler needs Dask: in famsim's folder, pip install '.[scale]'"
    ) from error

T = TypeVar("T")

SECONDS_TO_CONNECT = 5.0
SECONDS_FOR_A_FIRST_WORKER = 10.0
SECONDS_FOR_A_WORKER_TO_RETURN = 60.0
_SECONDS_BETWEEN_COUNTS = 1.0


@contextmanager
def connect(address: str) -> Iterator[ParallelWorkers]:
    """Give the workers of the scheduler at this address, and close the connection afterwards."""
    client = _client(address)
    try:
        yield _Cluster(client, address)
    finally:
        # Dask logs a traceback if it is closed while it tries to reach a lost scheduler.
        with distributed.utils.silence_logging_cmgr(logging.CRITICAL):
            client.close()


def _client(address: str) -> Any:
    dask: Any = distributed
    advice = "An address looks like tcp://127.0.0.1:8786"
    try:
        # Given no address, Dask would start a cluster of its own.
        host, port = dask.comm.get_address_host_port(address)
        if not host or not 0 < port < 2**16:
            raise ValueError(address)
    except (ValueError, ImportError) as error:
        raise InputError(f"{address!r} is not the address of a scheduler. {advice}") from error
    try:
        return dask.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        cause = error.__cause__ or error
        raise InputError(
            f"no Dask scheduler answers at {address}: is `dask scheduler` running there? ({cause})"
        ) from error


def _remote_functions() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return the functions that run on a worker: one reports its build, and one calls a job.

    Nested functions travel as code, so they run even where famsim is missing or different.
    """

    def installed_build() -> str:
        try:
            from famsim_abm.compiled.compiling import build
        except ImportError as error:
            return f"no working famsim ({error})"
        return build()

    def call(needed_build: str, *pickled: bytes) -> tuple[str, Any, int]:
        import pickle

        if (found := installed_build()) != needed_build:
            return found, None, 0
        job, *arguments = map(pickle.loads, pickled)
        person_years: list[int] = []
        return found, job(*arguments, person_years.append), sum(person_years)

    return installed_build, call


class _Cluster(ParallelWorkers):
    def __init__(self, client: Any, address: str) -> None:
        super().__init__()
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        installed_build, self._call = _remote_functions()
        self._count_threads(SECONDS_FOR_A_FIRST_WORKER)
        for worker, found in client.run(installed_build, on_error="ignore").items():
            _check_build(found, f"the worker at {worker}")

    def share(self, value: Any) -> Any:
        # A task rather than scattered data, which would be lost with the worker that held it.
        return self._client.submit(bytes, cloudpickle.dumps(value), pure=False)

    def submit(self, job: Callable[..., T], arguments: tuple[Any, ...]) -> Future[T]:
        pickled = (
            value if isinstance(value, distributed.Future) else cloudpickle.dumps(value)
            for value in (job, *arguments)
        )
        with self._contact():
            future: Future[T] = self._executor.submit(self._call, build(), *pickled)
        return future

    def result(self, future: Future[Any]) -> Any:
        try:
            found, result, person_years = future.result()
        except distributed.KilledWorker as error:
            raise FamsimError(
                "several workers died on the same part of the run; they may be short of memory"
            ) from error
        except CancelledError as error:
            raise self._lost_contact() from error
        _check_build(found, "a worker that joined during the run")
        self.person_years += person_years
        return result

    def report_progress(self) -> None:
        super().report_progress()
        if monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._count_threads(SECONDS_FOR_A_WORKER_TO_RETURN)

    def _count_threads(self, patience: float) -> None:
        deadline = monotonic() + patience
        with self._contact():
            while not (threads := sum(self._client.nthreads().values())):
                if monotonic() > deadline:
                    raise FamsimError(
                        f"the scheduler at {self._address} has had no workers for {patience:g} "
                        f"seconds; start one with `dask worker {self._address}`"
                    )
                sleep(0.1)
        self.count, self._counted_at = threads, monotonic()

    @contextmanager
    def _contact(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost_contact() from error
            raise

    def _lost_contact(self) -> FamsimError:
        return FamsimError(f"the scheduler at {self._address} was lost during the run")


def _check_build(found: str, worker: str) -> None:
    if found != build():
        raise FamsimError(
            f"{worker} has {found}, but this is {build()}; install the same version on every worker"
        )
