"""Worker processes that take lambdas and closures, and never outlive their parent."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from cmpso.errors import check_count
from cmpso.limits import MAX_WORKERS


def worker_count(what: str, count: object) -> int:
    """A checked number of workers, where −1 means one a core."""
    if count == -1:
        import joblib

        return int(joblib.cpu_count())
    return check_count(f"{what} (or -1 for every core)", count, most=MAX_WORKERS)


def _start_worker(parent: int, prepare: Callable[[], None] | None) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle
    threading.Thread(target=leave_with_parent, daemon=True).start()
    if prepare:
        prepare()


@contextmanager
def process_pool(count: int, prepare: Callable[[], None] | None = None) -> Iterator[Executor]:
    """Joblib's process pool. Each worker calls `prepare` once."""
    import joblib
    from joblib.externals.loky import ProcessPoolExecutor

    share = str(max(joblib.cpu_count() // count, 1))
    limits = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    pool = ProcessPoolExecutor(
        count,
        initializer=_start_worker,
        initargs=(os.getpid(), prepare),
        env={name: os.environ.get(name, share) for name in limits},
    )
    try:
        yield pool
    except BaseException:
        time.sleep(0.05)  # killing the pool before it has queued the last task breaks its thread
        raise
    finally:
        pool.shutdown(wait=True, kill_workers=True)
