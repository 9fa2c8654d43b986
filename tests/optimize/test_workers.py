"""Users' pools, and objectives that fail, hang or kill their worker."""

import functools
import multiprocessing.connection
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest

import cmpso
from cmpso import InputError
from cmpso.processes import wait_for_any
from tests.support import is_running, python

JOB = {"bounds": [(-5, 5)] * 2, "method": "pso", "max_evals": 60, "rng": 0}


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


def picky(x):
    if np.any(x[..., 0] < -2):
        raise ValueError("no convergence")
    return bowl(x)


@pytest.fixture(scope="module")
def forked():
    with get_context("fork").Pool(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    from distributed import Client

    place = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1", "protocol": "tcp"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **place) as client:
        yield client


@pytest.fixture(
    params=[
        "map",
        "threads",
        "pool",
        "unordered",
        "dask map",
        pytest.param("dask executor", marks=pytest.mark.slow),
    ]
)
def workers(request):
    if request.param.startswith("dask"):
        client = request.getfixturevalue("dask")
        yield client.map if request.param == "dask map" else client.get_executor()
    elif request.param in ("pool", "unordered"):
        pool = request.getfixturevalue("forked")
        yield pool if request.param == "pool" else pool.imap_unordered
    else:
        with ThreadPoolExecutor(2) as threads:
            yield map if request.param == "map" else threads


def test_equal_points_are_real_calls_and_a_worker_keeps_its_state(workers):
    calls, seen = [], []
    cmpso.minimize(
        lambda x: calls.append(1) or os.getpid() * 1000 + len(calls),
        **JOB | {"bounds": [(0, 1)], "max_evals": 40},
        integrality=True,
        workers=workers,
        history=lambda earlier, points, values: seen.extend(values),
    )
    assert len(set(seen)) >= 39  # two threads may read the same count once


def test_stop_iteration_arrives_as_itself(workers):
    with pytest.raises(StopIteration) as caught:
        cmpso.minimize(lambda x: bowl(x) if x[0] < 4 else next(iter(())), **JOB, workers=workers)
    assert caught.value.cmpso_result.nfev > 0


def test_skipped_points_are_the_same_with_any_workers(workers):
    job = JOB | {"fun": lambda x: bowl(x) if x[0] < 3 else 1 / 0, "on_error": "skip"}
    alone, shared = cmpso.minimize(**job), cmpso.minimize(**job, workers=workers)
    assert (shared.fun, shared.failures) == (alone.fun, {"ZeroDivisionError": alone.nonfinite})


def test_a_cached_helper_travels_and_keeps_its_cache(forked):
    @functools.cache
    def table(depth):
        return table(depth - 1) if depth else time.monotonic_ns()

    seen = []
    job = JOB | {"workers": forked, "history": lambda earlier, points, values: seen.extend(values)}
    cmpso.minimize(lambda x: table(2), **job)
    assert len(set(seen)) <= 2


def test_only_the_point_that_kills_a_dask_worker_is_a_failure():
    """A stand-in for the cluster, since a real one can stall when its workers die repeatedly."""
    from distributed import KilledWorker

    def blaming_map(function, jobs):
        futures = [Future() for _ in jobs]
        for future, job in zip(futures, jobs, strict=True):
            if any(each.points[0, 0] == 1 for each in jobs):
                future.set_exception(KilledWorker("task", mock.Mock(), 3))
            else:
                future.set_result(function(job))
        return futures

    job = {"bounds": [(0, 9)], "x0": [[1], [4]], "max_evals": 2, "workers": blaming_map}
    result = cmpso.minimize(sum, **job, on_error="skip")
    assert (result.fun, result.failures) == (4, {"the worker died": 1})
    with pytest.raises(KilledWorker):
        cmpso.minimize(sum, **job)


def test_a_scripts_globals_live_on_in_its_pool():
    done = python("""
import multiprocessing, threading, numpy as np, cmpso
DRAWS, CENTRE, MODEL, LOCK = np.random.default_rng(0), 0, None, threading.Lock()
def load():
    global MODEL
    MODEL = 7
def noise(x): return DRAWS.random()
def fit(x): return abs(x[0] - CENTRE) + MODEL
def locked(x):
    with LOCK:
        return 1.0
def nested(_):
    return cmpso.minimize(lambda x: x @ x, [(1, 2)], x0=[1], max_evals=5, workers=2).fun
job = {"bounds": [(0, 5)], "method": "pso", "max_evals": 60, "rng": 0}
with multiprocessing.get_context("fork").Pool(1, load) as pool:
    seen = []
    cmpso.minimize(noise, **job, workers=pool.map, history=lambda n, x, y: seen.extend(y))
    CENTRE = 3  # after the pool has started
    fitted = cmpso.minimize(fit, **job, x0=[3], workers=pool.map)
    print(len(set(seen)), fitted.fun, fitted.x[0], cmpso.minimize(locked, **job, workers=pool).fun)
    print(pool.apply(nested, [0]))
""")
    assert (done.stdout.split(), done.stderr) == (["60", "7.0", "3.0", "1.0", "1.0"], "")


@pytest.mark.parametrize("vectorized", [False, True])
def test_failed_points_are_listed_and_lose_no_others(vectorized):
    seen = []
    result = cmpso.minimize(
        picky,
        **JOB,
        vectorized=vectorized,
        on_error="skip",
        history=lambda earlier, points, values: seen.extend(zip(points, values, strict=True)),
    )
    assert all(np.isnan(value) == (x[0] < -2) for x, value in seen)
    assert result.failures == {"ValueError": result.nonfinite}
    assert all(each["x"][0] < -2 for each in result.failed_points)
    assert f"ValueError ({result.nonfinite})" in result.message
    assert result.failed_points[0]["reason"] == "ValueError: no convergence"
    assert (result.success, result.nfev, len(seen)) == (True, 60, 60)


def test_skipping_hides_neither_a_wrong_return_nor_ctrl_c_nor_a_typo():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(InputError, match="one real number"):
        cmpso.minimize(lambda x: x, **JOB, on_error="skip")
    assert cmpso.minimize(interrupted, **JOB, on_error="skip").status == cmpso.Status.INTERRUPTED
    result = cmpso.minimize(lambda x: x.summ(), **JOB, on_error="skip")
    assert not result.success
    assert "no attribute 'summ'" in result.message
    assert len(result.failed_points) == 20


def fragile(x):
    if x[0] == 1:
        os._exit(3)
    if x[0] == 2:
        child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        Path("child").write_text(str(child.pid))
        time.sleep(600)
    if x[0] == 3:
        sys.exit("gave up")
    return x[0]


FRAGILE = {"fun": fragile, "bounds": [(0, 9)], "method": "pso", "rng": 0}


@pytest.mark.parametrize("count", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_worker_that_dies_or_hangs_is_replaced(count):
    starts = [[1], [2], [3], [4], [5]]
    result = cmpso.minimize(
        **FRAGILE, x0=starts, max_evals=5, workers=count, timeout=1.5, on_error="skip"
    )
    assert (result.fun, result.nfev, result.success) == (4, 5, True)
    assert result.failures == {
        "the worker died with exit status 3": 1,
        "timed out after 1.5 s": 1,
        "SystemExit": 1,
    }
    child = int(Path("child").read_text())
    assert not psutil.pid_exists(child) or not is_running(psutil.Process(child))


@pytest.mark.parametrize(
    ("start", "kind"), [(1, BrokenExecutor), pytest.param(2, TimeoutError, marks=pytest.mark.slow)]
)
def test_without_skipping_the_error_names_the_point_and_keeps_the_best(start, kind):
    with pytest.raises(kind, match=rf"x = \[{start}.0\].*skip") as caught:
        cmpso.minimize(**FRAGILE, x0=[[5], [start]], timeout=1)
    assert caught.value.cmpso_result.fun == 5


def test_what_a_users_pool_cannot_survive_is_explained():
    with pytest.raises(InputError, match="as a number"):
        cmpso.minimize(bowl, **JOB, workers=map, timeout=1)
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        job = FRAGILE | {"x0": [[5], [1]], "workers": pool, "on_error": "skip"}
        with pytest.raises(InputError, match=r"died.*as a number") as caught:
            cmpso.minimize(**job)
    assert caught.value.cmpso_result.fun == 5


def test_an_objective_that_cannot_travel_gets_advice():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"):
        cmpso.minimize(lambda x: lock.locked(), **JOB, workers=2)


def test_an_exception_that_cannot_be_pickled_still_arrives(forked):
    def objective(x):
        error = KeyError("mine")
        error.lock, error.code = threading.Lock(), 7
        raise error

    with pytest.raises(KeyError, match="mine") as caught:
        cmpso.minimize(objective, **JOB, workers=forked.map)
    assert caught.value.code == 7
    assert "in objective" in str(caught.value.__cause__)


@pytest.mark.parametrize("wrong", [lambda f, items: [], lambda f, items: [0.0 for _ in items]])
def test_a_map_that_loses_results_is_refused(wrong):
    with pytest.raises(InputError, match="a result for each"):
        cmpso.minimize(bowl, **JOB, workers=wrong)


def test_idle_workers_are_measured():
    job = JOB | {
        "fun": bowl,
        "options": {"particles": 5, "update": "synchronous", "boundary": "repair"},
    }
    with ThreadPoolExecutor(4) as threads:
        assert cmpso.minimize(**job, workers=threads).idle == 3 / 8
        assert cmpso.minimize(**job, workers=threads, batch_size=4).idle == 0
    assert "idle" not in cmpso.minimize(**job)


def test_no_wait_has_more_handles_than_windows_allows(monkeypatch):
    real, sizes = multiprocessing.connection.wait, []
    limited = lambda handles, seconds: sizes.append(len(handles)) or real(handles, seconds)  # noqa: E731
    monkeypatch.setattr(multiprocessing.connection, "wait", limited)
    pipes = [multiprocessing.Pipe() for _ in range(150)]
    ends = [ours for ours, _ in pipes]
    assert wait_for_any(ends, 0.01) == []
    pipes[-1][1].send("done")
    assert wait_for_any(ends, 60) == ends[-1:]
    assert max(sizes) < 63
