"""Calling the objective: here, in worker processes, or through the user's own map."""

import copyreg
import functools
import itertools
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmpso.arrays import Floats, Integers
from cmpso.errors import InputError
from cmpso.problems.problem import batch_values, point_value
from cmpso.processes import process_pool, worker_count

# Is given (rows, their values) as they become known, and returns whether to go on. None is all.
Receive = Callable[[Integers | None, Floats], bool]
Evaluate = Callable[[Floats, Receive], None]


@dataclass(frozen=True)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool

    def __call__(self, points: Floats) -> Floats:
        if self.vectorized:
            return batch_values(self.fun(points.copy(), *self.args), len(points))
        return np.array([point_value(self.fun(point, *self.args)) for point in points.copy()])

    def __reduce__(self) -> tuple[Any, ...]:
        # By value, so that a lambda also survives a map that uses the standard pickle.
        import cloudpickle

        return _unpack_objective, (cloudpickle.dumps((self.fun, self.args, self.vectorized)),)


def _unpack_objective(packed: bytes) -> Objective:
    return Objective(*pickle.loads(packed))


def _evaluate_here(objective: Objective, points: Floats, receive: Receive) -> None:
    if objective.vectorized:
        receive(None, objective(points))
        return
    for row in np.arange(len(points))[:, None]:
        if not receive(row, objective(points[row])):
            return


def _evaluate_by_map(
    objective: Objective, user_map: Callable[..., Any], points: Floats, receive: Receive
) -> None:
    chunks = np.arange(len(points))[:, None]
    returned = iter(user_map(objective, list(points[chunks])))
    for chunk in chunks:
        values = next(returned, None)
        if values is None:
            raise InputError(f"workers must return a result for each of the {len(points)} points")
        # Dask's map gives futures.
        if not receive(chunk, values.result() if hasattr(values, "result") else values):
            return


def _evaluate_by_futures(
    executor: Executor,
    call: Callable[[Floats], Floats],
    points: Floats,
    receive: Receive,
    *,
    parts: int | None = None,
    at_once: int | None = None,
) -> None:
    """Values as they finish. After an exception, all that had finished are still received.

    With `at_once`, no more than that are ever submitted, and none needs cancelling.
    """
    chunks = iter(np.array_split(np.arange(len(points)), min(parts or len(points), len(points))))
    running: dict[Future[Floats], Integers] = {}
    try:
        while True:
            for chunk in itertools.islice(chunks, at_once and at_once - len(running)):
                running[executor.submit(call, points[chunk])] = chunk
            if not running:
                return
            finished = wait(running, return_when=FIRST_COMPLETED).done
            go_on = [receive(running.pop(f), f.result()) for f in finished if not f.exception()]
            for future in finished:
                future.result()  # raises the objective's exception
            if not all(go_on):
                return
    finally:
        for future in () if at_once else running:
            future.cancel()


_in_this_worker: list[Objective] = []


def _install(objective: Objective) -> None:
    _in_this_worker.append(objective)


def _rebuild_error(kind: type[BaseException], args: Any, attributes: Any) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error


def _reduce_error(error: BaseException) -> Any:
    return _rebuild_error, (type(error), error.args, vars(error))


def _call_installed(points: Floats) -> Floats:
    import cloudpickle

    try:
        return _in_this_worker[0](points)
    except Exception as error:
        try:
            survives = pickle.loads(cloudpickle.dumps(error)).args == error.args
        except Exception:
            survives = False
        if not survives:  # pickle would call its constructor with the wrong arguments
            copyreg.pickle(type(error), _reduce_error)
        raise


@contextmanager
def open_evaluator(objective: Objective, workers: Any) -> Iterator[Evaluate]:
    if isinstance(workers, Executor):
        yield functools.partial(_evaluate_by_futures, workers, objective)
    elif callable(workers):
        yield functools.partial(_evaluate_by_map, objective, workers)
    elif (count := worker_count("workers", workers)) == 1:
        yield functools.partial(_evaluate_here, objective)
    else:
        with process_pool(count, functools.partial(_install, objective)) as pool:
            parts = count if objective.vectorized else None
            yield functools.partial(
                _evaluate_by_futures, pool, _call_installed, parts=parts, at_once=2 * count
            )
