"""A function together with its box."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cmpso.arrays import Floats
from cmpso.errors import CallError, InputError
from cmpso.problems.values import batch_values, point_value

__all__ = ["Problem", "batch_values", "check_objective", "point_value"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimize in a box. Call it on a point (d,) or on rows (n, d).

    A masked value is read as NaN, and a quantity in SI base units.

    Parameters
    ----------
    name : str
        What tables and plots call it.
    function : callable
        The objective.
    bounds : ndarray of shape (d, 2)
        The low and the high end of each variable.
    kind : {"point", "compiled", "batch", "formula"}
        What `function` accepts. A "point" function and a Numba-"compiled" one take one point. A
        "batch" function and a "formula" take rows, and the kernel can trace a formula.
    source : str
        Identifies the definition, so that results of an edited function are not reused.

    Examples
    --------
    >>> bowl = Problem("bowl", lambda x: x @ x, np.array([[-5.0, 5.0]] * 2))
    >>> bowl([3, 4]), bowl([[1, 0], [0, 2]])
    (25.0, array([1., 4.]))
    """

    name: str
    function: Callable[..., Any]
    bounds: Floats
    kind: Literal["formula", "batch", "point", "compiled"] = "point"
    source: str = ""

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    @property
    def takes_rows(self) -> bool:
        """Whether `function` takes many points at once."""
        return self.kind in ("formula", "batch")

    def check_none_fixed(self) -> None:
        """For callers that hand the box straight to a method, as `minimize` does not."""
        if not np.ptp(self.bounds, axis=1).all():
            raise InputError(f"{self.name} has equal bounds; leave that variable out")

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise InputError(
                f"{self.name} takes shape ({self.dim},) or (n, {self.dim}), not {points.shape}"
            )
        rows = np.atleast_2d(points)
        if self.kind == "formula":
            values = self.function(rows)
        elif self.kind == "batch":
            values = batch_values(self.function(rows.copy()), len(rows))
        else:
            values = np.array([point_value(self.function(row)) for row in rows.copy()])
        return float(values[0]) if points.ndim == 1 else values


def check_objective(function: Any, args: tuple[Any, ...] = ()) -> None:
    """Refuse an objective that cannot be called as `function(x, *args)`, and say what to do.

    Parameters
    ----------
    function : callable
        The objective. It is not called.
    args : tuple
        What it is given after the point.

    Raises
    ------
    InputError
        If it is no function, or takes more or fewer arguments.
    """
    if not callable(function):
        raise InputError(f"fun must be a function, not {function!r:.60}")
    try:
        # A decorator may supply arguments itself, so what it wraps says nothing.
        signature = inspect.signature(getattr(function, "py_func", function), follow_wrapped=False)
    except (TypeError, ValueError):  # some built-in functions have none
        return
    try:
        signature.bind("x", *args)
    except TypeError:
        raise CallError(_advice(list(signature.parameters.values()), len(args))) from None


def _advice(parameters: list[inspect.Parameter], extras: int) -> str:
    needed = [
        p
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    given = f"the point and {extras} more from args" if extras else "only the point"
    mismatch = (
        f"the objective takes ({', '.join(p.name for p in parameters)}), but is given {given}"
    )
    if keywords := [p.name for p in needed if p.kind is p.KEYWORD_ONLY]:
        return f"{mismatch}; give {keywords[0]} a default, or set it with functools.partial"
    if len(needed) > 1 + extras:
        return (
            f"{mismatch}. All the variables come in its first argument: write `def f(v)` and "
            "unpack v inside it, or pass fixed data as args=(…,)"
        )
    if extras:
        return f"{mismatch}. Each item of args is an argument: pass one list as args=(the_list,)"
    return f"{mismatch}: write `def f(x)`"
