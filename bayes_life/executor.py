"""One way to run many independent tasks: in this process, on the local cores or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, nullcontext, suppress
from itertools import islice
from multiprocessing import Pipe
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias, TypedDict, TypeVar

import cloudpickle
import loky

from bayes_life.progress import working_on

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_Numbered: TypeAlias = Iterator[tuple[int, Any]]
_IfLost: TypeAlias = Callable[[Any, str], Any]

#: A new process takes as long to start as about this many quick fits.
_TASKS_WORTH_A_WORKER = 25
_MOST_DEATHS = 3
_LOST = "The worker process died each time it ran this. It may have run out of memory."
_IN_FLIGHT_PER_DASK_THREAD = 3
_SECONDS_BETWEEN_CHECKS = 1.0
_WORKER_ENVIRONMENT = dict.fromkeys(
    ["BAYES_LIFE_QUIET", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)
_unpacked = threading.local()


class Where(TypedDict, total=False):
    """The arguments of `run_tasks` that say where the work runs."""

    workers: int | None
    client: Any


def run_tasks(
    function: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    *,
    workers: int | None = None,
    client: Any = None,
    description: str | None = None,
    total: int | None = None,
    if_lost: Callable[[_Task, str], _Result] | None = None,
) -> Generator[tuple[int, _Result], None, None]:
    """Yield ``(index, function(task))`` for each task, in the order in which they finish.

    Only a few tasks are taken ahead, so memory stays flat. A task whose worker dies is run again. An
    exception from ``function``, an interrupt, or closing the generator stops the run.

    Parameters
    ----------
    function
        Any function of one argument, closures included. Bind to it what all tasks share, since a worker
        unpacks it only once. A registered family must travel as a `Family` or `LifeModel`, not as a name.
    tasks
        The arguments. A generator is consumed as the work proceeds.
    workers
        The number of local processes; 1 is this process. By default, one for every 25 tasks, up to the number
        of cores that this process may use.
    client
        A Dask ``Client``, or a scheduler's address, to run on instead.
    description
        What to call the work when showing progress. By default none is shown.
    total
        The number of tasks, where ``tasks`` has no length.
    if_lost
        Gives the result for a task that keeps killing its worker, from the task and an explanation. By
        default that is a ``RuntimeError``.
    """
    check_executor(workers, client)
    total = len(tasks) if isinstance(tasks, Sized) else total
    numbered, if_lost = enumerate(tasks), if_lost or _raise_lost
    if workers is None:
        cores = loky.cpu_count()
        workers = cores if total is None else min(cores, total // _TASKS_WORTH_A_WORKER)
    if client is not None and total != 0:
        results = _on_dask(function, numbered, client, if_lost)
    elif workers <= 1 or total in (0, 1):
        results = ((index, function(task)) for index, task in numbered)
    else:
        results = _on_cores(function, numbered, workers, if_lost)
    return _with_progress(results, description, total)


def in_order(function: Callable[[_Task], _Result], tasks: Iterable[_Task], **options: Any) -> list[_Result]:
    """Return the result of each task, in the order of the tasks. ``options`` are those of `run_tasks`."""
    done = dict(run_tasks(function, tasks, **options))
    return [done[index] for index in range(len(done))]


def check_executor(workers: Any, client: Any) -> None:
    """Refuse arguments of `run_tasks` that name no place to run."""
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1
    ):
        raise ValueError(f"workers must be a whole number of at least 1, not {workers!r}.")
    if client is None:
        return
    if workers is not None:
        raise ValueError(
            "A Dask scheduler has its own workers. Give either workers or a scheduler, not both."
        )
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "Running on a scheduler needs Dask. Install bayes-life with its dask extra, as in "
            "pip install '.[dask]'."
        ) from None
    if not isinstance(client, distributed.Client) and not (isinstance(client, str) and client.strip()):
        raise ValueError(
            f"client is a Dask Client or a scheduler's address, such as 'tcp://host:8786', not {client!r}."
        )


def _raise_lost(task: Any, reason: str) -> Any:
    raise RuntimeError(f"A task could not be finished. {reason}")


def _with_progress(results: Generator, description: str | None, total: int | None) -> Generator:
    done = 0

    def status() -> str:
        return f"{done:,} done" if total is None else f"{done:,} of {total:,} done"

    with closing(results), working_on(description, status) if description else nullcontext():
        for result in results:
            done += 1
            yield result


def _run_packed(function: bytes, task: bytes) -> Any:
    """Run a task on a worker. Each thread keeps its own copy of the function, and so of what that caches."""
    if getattr(_unpacked, "source", None) != function:
        _unpacked.function, _unpacked.source = pickle.loads(function), function
    return _unpacked.function(pickle.loads(task))


def _serve(lifeline: Any) -> None:
    """Leave interrupts to the parent process, and do not outlive it.

    The parent never writes to the pipe, which closes when it dies. Windows gives no other sign of that.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait_for_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait_for_parent, daemon=True).start()


class _Worker:
    """One process with one task at a time. In a shared pool, a death would take the others' tasks with it."""

    def __init__(self, function: bytes) -> None:
        self._function = function
        self._pool: Any = None
        self._lifeline = Pipe(duplex=False)

    def start(self, task: Any) -> Future:
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=_serve, initargs=self._lifeline[:1], env=_WORKER_ENVIRONMENT
            )
        try:
            return self._pool.submit(_run_packed, self._function, cloudpickle.dumps(task))
        except BrokenProcessPool as error:  # It died while idle.
            failed: Future = Future()
            failed.set_exception(error)
            return failed

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _on_cores(function: Callable, tasks: _Numbered, count: int, if_lost: _IfLost) -> Generator:
    packed = cloudpickle.dumps(function)
    running: dict[Future, tuple[_Worker, int, Any, int]] = {}

    def feed(worker: _Worker) -> None:
        for index, task in islice(tasks, 1):
            running[worker.start(task)] = (worker, index, task, 0)

    with ExitStack() as stack:
        for _ in range(count):
            worker = _Worker(packed)
            stack.callback(worker.stop)
            feed(worker)
        while running:
            # Without a timeout, Windows would not deliver an interrupt.
            for future in wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done:
                worker, index, task, deaths = running.pop(future)
                try:
                    result = future.result()
                except loky.process_executor.TerminatedWorkerError:
                    worker.stop()
                    if deaths + 1 < _MOST_DEATHS:
                        running[worker.start(task)] = (worker, index, task, deaths + 1)
                        continue
                    result = if_lost(task, _LOST)
                feed(worker)
                yield index, result


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error


def _dask_threads(client: Any) -> int:
    if not client.nthreads():
        with working_on("Waiting for a Dask worker to join the scheduler"):
            client.wait_for_workers(1)
    return max(sum(client.nthreads().values()), 1)


def _on_dask(function: Callable, tasks: _Numbered, client: Any, if_lost: _IfLost) -> Generator:
    from distributed import KilledWorker

    packed, finished = cloudpickle.dumps(function), SimpleQueue[Any]()
    running: dict[Any, tuple[int, Any]] = {}
    with _connect(client) if isinstance(client, str) else nullcontext(client) as client:
        try:
            checked, room = -float("inf"), 0
            while True:
                if client.status != "running":
                    raise CancelledError
                if time.monotonic() - checked > _SECONDS_BETWEEN_CHECKS:
                    room, checked = _IN_FLIGHT_PER_DASK_THREAD * _dask_threads(client), time.monotonic()
                for index, task in islice(tasks, max(room - len(running), 0)):
                    # As bytes, since Dask would look inside a tuple or a list for tasks of its own.
                    future = client.submit(_run_packed, packed, cloudpickle.dumps(task), pure=False)
                    running[future] = (index, task)
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except Empty:
                    continue
                index, task = running.pop(future)
                try:
                    result = future.result()
                except KilledWorker:
                    result = if_lost(task, _LOST)
                future.release()
                yield index, result
        except CancelledError as error:
            raise ConnectionError("The Dask scheduler was lost, or cancelled the work.") from error
        finally:
            # The scheduler drops a task that no one is waiting for.
            for future in running:
                future.release()
