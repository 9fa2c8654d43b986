"""Worker processes that take lambdas and closures, and never outlive their parent."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from cmpso.errors import check_count
from cmpso.limits import MAX_WORKERS

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WATCH_SECONDS, _POLL_SECONDS = 0.5, 0.002
_MOST_HANDLES = 60  # Windows waits on at most 63 at once, and Python adds a few of its own

_starting = threading.Lock()


def worker_count(what: str, count: object) -> int:
    """Check a number of workers.

    Parameters
    ----------
    what : str
        The argument's name, for the error.
    count : object
        What the user gave. −1 means one for each core.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If it is no whole number within the limit.
    """
    if count == -1:
        import joblib

        return int(joblib.cpu_count())
    return check_count(f"{what} (or -1 for every core)", count, most=MAX_WORKERS)


def _descendants(pid: int) -> list[Any]:
    import psutil

    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def _kill(processes: list[Any]) -> None:
    import psutil

    for process in processes:
        with suppress(psutil.Error, OSError):
            process.kill()


def _leave_with(parent: int) -> None:
    """Windows does not give an orphan a new parent, so watching `os.getppid` would not do."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    _kill(_descendants(os.getpid()))
    os._exit(1)


def _start_worker(parent: int, work: Callable[..., None] | None, *arguments: Any) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    if work:
        work(*arguments)


def _environment(count: int) -> dict[str, str]:
    """Each of `count` workers gets its share of the cores, unless the user has set a limit."""
    import joblib

    share = str(max(joblib.cpu_count() // count, 1))
    return {name: os.environ.get(name, share) for name in _THREAD_LIMITS}


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A daemonic process may start none, lest it leave orphans. Ours end with their parent."""
    import multiprocessing

    this = multiprocessing.current_process()
    if not this.daemon:
        yield
        return
    this.daemon = False
    try:
        yield
    finally:
        this.daemon = True


def start_process(serve: Callable[[Any], None], count: int) -> tuple[Any, Any]:
    """Start one worker. It does not run the user's script again, so that needs no main guard.

    Parameters
    ----------
    serve : callable
        An importable function that the worker calls with its end of the connection.
    count : int
        How many workers share the cores.

    Returns
    -------
    process : multiprocessing.Process
    connection : multiprocessing.connection.Connection
    """
    from joblib.externals.loky.backend import get_context

    context = get_context("loky")
    ours, theirs = context.Pipe()
    with theirs, _starting, _allowed_children():
        process = context.Process(
            target=_start_worker, args=(os.getpid(), serve, theirs), env=_environment(count)
        )
        process.start()
    return process, ours


def wait_for_any(connections: list[Any], seconds: float) -> list[Any]:
    """The connections that have something to read, after waiting this long for the first."""
    from multiprocessing.connection import wait

    if len(connections) <= _MOST_HANDLES:
        return wait(connections, seconds)
    starts = range(0, len(connections), _MOST_HANDLES)
    groups = [connections[start : start + _MOST_HANDLES] for start in starts]
    deadline = time.monotonic() + seconds
    while True:
        ready = [connection for group in groups for connection in wait(group, 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(_POLL_SECONDS)


def end_processes(workers: list[tuple[Any, Any]], seconds: float) -> None:
    """End workers, and every process that they have started.

    Parameters
    ----------
    workers : list
        What `start_process` gave for each.
    seconds : float
        How long they may take to leave by themselves, once their connections are closed.
    """
    import psutil

    started = [child for process, _ in workers for child in _descendants(process.pid)]
    deadline = time.monotonic() + seconds
    try:
        for _, connection in workers:
            connection.close()
        for process, _ in workers:
            process.join(max(deadline - time.monotonic(), 0))
    finally:
        for process, _ in workers:
            if process.is_alive():
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(process.pid).kill()
                process.join()
        _kill(started)


@contextmanager
def process_pool(count: int, prepare: Callable[[], None] | None = None) -> Iterator[Executor]:
    """Joblib's process pool, which ends with the `with` block.

    Parameters
    ----------
    count : int
        The number of workers.
    prepare : callable, optional
        Each worker calls it once, at its start.

    Yields
    ------
    concurrent.futures.Executor
    """
    from joblib.externals.loky import ProcessPoolExecutor

    if sys.platform == "win32":
        count = min(count, _MOST_HANDLES)
    with _allowed_children():
        pool = ProcessPoolExecutor(
            count,
            initializer=_start_worker,
            initargs=(os.getpid(), prepare),
            env=_environment(count),
        )
        try:
            yield pool
        except BaseException:
            time.sleep(0.05)  # killing the pool before it has queued its last task breaks it
            raise
        finally:
            pool.shutdown(wait=True, kill_workers=True)
