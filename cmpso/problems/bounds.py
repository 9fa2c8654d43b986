"""Reading a box in any of the forms that people write it."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cmpso.arrays import Floats
from cmpso.errors import InputError
from cmpso.limits import MAX_DIMENSION

_LARGEST = 1e300  # leaves room to add and subtract positions


def check_pair(variable: str, pair: Any) -> tuple[float, float]:
    try:
        if isinstance(pair, str | bytes | set) or any(
            np.ndim(x) or np.iscomplexobj(x) for x in pair
        ):
            raise TypeError
        low, high = (float(limit) for limit in pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the bounds of {variable} must be two numbers (low, high), not {pair!r:.60}"
        ) from None
    if not (abs(low) <= _LARGEST and abs(high) <= _LARGEST):
        raise InputError(
            f"the bounds of {variable} must be finite and within ±{_LARGEST:g}, not ({low}, {high})"
        )
    if low > high:
        raise InputError(f"the bounds of {variable} are reversed: {low} is above {high}")
    return low, high


def parse_bounds(bounds: Any) -> Floats:
    """A (d, 2) array from (low, high) pairs, an array of them, or `scipy.optimize.Bounds`."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    if isinstance(bounds, str | bytes | Mapping) or not isinstance(bounds, Iterable):
        raise InputError(f"bounds must be a (low, high) pair for each variable, not {bounds!r:.60}")
    pairs = list(itertools.islice(bounds, MAX_DIMENSION + 1))
    if not pairs:
        raise InputError("bounds is empty: give a (low, high) pair for each variable")
    if len(pairs) > MAX_DIMENSION:
        raise InputError(f"the number of variables is limited to {MAX_DIMENSION:,}")
    return np.array([check_pair(f"variable {i} (x[{i}])", pair) for i, pair in enumerate(pairs)])
