"""SciPy's constraint objects and dicts, as one measure of how far a point breaks them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmpso.arrays import Floats
from cmpso.errors import InputError, check_choice, check_number
from cmpso.optimize.projection import project
from cmpso.optimize.space import Space


@dataclass(frozen=True)
class _Constraint:
    """lower ≤ function(x) ≤ upper. An entry whose limits are equal is an equality."""

    label: str
    function: Callable[[Floats], Any]
    lower: Floats
    upper: Floats

    def values(self, x: Floats) -> Floats:
        returned = np.asarray(self.function(x.copy())).reshape(-1)
        if returned.dtype.kind not in "fiu":
            raise InputError(
                f"{self.label} must return real numbers, not {returned.tolist()!r:.60}"
            )
        if self.lower.size not in (1, returned.size):
            raise InputError(
                f"{self.label} has {self.lower.size} limits, but returned {returned.size} values"
            )
        return returned.astype(float)

    def residuals(self, x: Floats) -> Floats:
        """How far each of its equalities is from holding."""
        gaps = self.values(x) - self.lower
        return gaps if self.lower.size == 1 else gaps[self.lower == self.upper]


def _parse(label: str, given: Any, dim: int) -> _Constraint:
    function: Any
    if isinstance(given, Mapping):
        kind = check_choice(f"type of {label}:", str(given.get("type")).lower(), ("eq", "ineq"))
        call, args = given.get("fun"), given.get("args", ())
        function = (lambda x: call(x, *args)) if callable(call) else None
        limits = (0.0, 0.0 if kind == "eq" else np.inf)
    elif hasattr(given, "lb") and hasattr(given, "ub"):
        limits = (given.lb, given.ub)
        if hasattr(given, "A") and given.A.shape[1] != dim:
            raise InputError(f"{label} has {given.A.shape[1]} columns for {dim} variables")
        function = given.A.dot if hasattr(given, "A") else getattr(given, "fun", np.asarray)
    else:
        raise InputError(
            f"{label} must be a LinearConstraint, NonlinearConstraint, Bounds or dict, "
            f"not {given!r:.60}"
        )
    if not callable(function):
        raise InputError(f"{label} has no function under 'fun'")
    try:
        lower, upper = np.broadcast_arrays(*(np.ravel(side).astype(float) for side in limits))
    except (TypeError, ValueError):
        raise InputError(f"the limits of {label} must be numbers, as many of each") from None
    if not (lower <= upper).all():
        raise InputError(f"the limits of {label} are reversed or NaN")
    return _Constraint(label, function, lower, upper)


class Constraints:
    def __init__(self, constraints: Any, space: Space, equality_tolerance: float) -> None:
        if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
            constraints = () if constraints is None else [constraints]
        self.all = [_parse(f"constraint {i}", c, space.dim) for i, c in enumerate(constraints)]
        self.tolerance = check_number("equality_tolerance", equality_tolerance)
        if self.tolerance < 0:
            raise InputError(f"equality_tolerance cannot be negative, not {self.tolerance}")
        self._space = space
        self._equalities = [each for each in self.all if (each.lower == each.upper).any()]

    def violations(self, x: Floats) -> Floats:
        """How far `x` breaks each entry: 0 where it holds, and infinite for NaN."""
        parts = []
        for each in self.all:
            values = each.values(x)
            slack = self.tolerance * (each.lower == each.upper)
            with np.errstate(all="ignore"):
                excess = np.fmax(np.fmax(each.lower - values, values - each.upper) - slack, 0)
            parts.append(np.where(np.isnan(values), np.inf, excess))
        return np.concatenate(parts)

    def signature(self) -> list[Any]:
        """The limits, and the values at one arbitrary point, which tell these from others."""
        low, high = self._space.search_box()
        shares = (np.arange(1, len(low) + 1) * 0.618034) % 1
        (probe,) = self._space.decode((low + shares * (high - low))[None])
        return [[c.lower, c.upper, [f"{v:.9g}" for v in c.values(probe)]] for c in self.all]

    def _residuals(self, x: Floats) -> Floats:
        return np.concatenate([each.residuals(x) for each in self._equalities])

    def apply(self, points: Floats) -> tuple[Floats, Floats]:
        """The points moved onto the equalities, and the total violation that each has left."""
        if self._equalities:
            moved = [project(x, self._residuals, self._space, self.tolerance) for x in points]
            points = np.array(moved).reshape(points.shape)
        # Python's sum overflows to infinity without a warning.
        return points, np.array([sum(self.violations(x).tolist()) for x in points], dtype=float)
