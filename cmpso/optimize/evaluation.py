"""Calling the objective: here, in worker processes, or through the user's own map."""

import copyreg
import functools
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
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
    parts: int | None,
    points: Floats,
    receive: Receive,
    *,
    cancel_rest: bool,
) -> None:
    """Values as they finish. After an exception, all that had finished are still received."""
    chunks = np.array_split(np.arange(len(points)), min(parts or len(points), len(points)))
    waiting = {executor.submit(call, points[chunk]): chunk for chunk in chunks}
    try:
        for future in as_completed(list(waiting)):
            chunk = waiting.pop(future)
            if error := future.exception():
                for other in [each for each in waiting if each.done() and not each.exception()]:
                    receive(waiting[other], other.result())
                raise error
            if not receive(chunk, future.result()):
                return
    finally:
        for future in waiting if cancel_rest else ():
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
        yield functools.partial(_evaluate_by_futures, workers, objective, None, cancel_rest=True)
    elif callable(workers):
        yield functools.partial(_evaluate_by_map, objective, workers)
    elif (count := worker_count("workers", workers)) == 1:
        yield functools.partial(_evaluate_here, objective)
    else:
        with process_pool(count, functools.partial(_install, objective)) as pool:
            parts = count if objective.vectorized else None
            # This pool drops its own queue as it closes.
            yield functools.partial(
                _evaluate_by_futures, pool, _call_installed, parts, cancel_rest=False
            )
