"""Moving a point onto the equality constraints, which a swarm would never hit by chance."""

from collections.abc import Callable

import numpy as np

from cmpso.arrays import Flags, Floats
from cmpso.optimize.space import Space

_MAX_STEPS = 30
_HALVINGS = 4
_DIFFERENCE = 1e-7  # of a variable's range

Residuals = Callable[[Floats], Floats]


def _jacobian(
    x: Floats, gaps: Floats, residuals: Residuals, space: Space, movable: Flags
) -> Floats:
    """Slopes for each whole range of a variable, from differences that stay inside the box."""
    slopes = np.zeros((len(gaps), len(x)))
    for j in np.flatnonzero(movable):
        width = space.upper[j] - space.lower[j]
        step = _DIFFERENCE if x[j] + _DIFFERENCE * width <= space.upper[j] else -_DIFFERENCE
        near = x.copy()
        near[j] += step * width
        slopes[:, j] = (residuals(near) - gaps) / step
    return slopes


def _newton_step(x: Floats, gaps: Floats, slopes: Floats, space: Space) -> Floats:
    """The shortest step that closes the gaps without pushing any variable through its bound."""
    sizes = np.abs(slopes).max(axis=1)
    sizes[sizes == 0] = 1
    slopes, wanted = slopes / sizes[:, None], -gaps / sizes
    while True:
        step = np.linalg.lstsq(slopes, wanted)[0] * slopes.any(axis=0)
        blocked = ((x <= space.lower) & (step < 0)) | ((x >= space.upper) & (step > 0))
        if not blocked.any():
            return np.asarray(step * (space.upper - space.lower))
        slopes[:, blocked] = 0


def project(x: Floats, residuals: Residuals, space: Space, tolerance: float) -> Floats:
    """Gauss-Newton steps on the continuous variables, for as long as they help."""
    movable = space.free & ~space.integer
    gaps = residuals(x)
    for _ in range(_MAX_STEPS):
        largest = np.abs(gaps).max()
        if not tolerance < largest < np.inf:
            break
        slopes = _jacobian(x, gaps, residuals, space, movable)
        if not np.isfinite(slopes).all():
            break
        step = _newton_step(x, gaps, slopes, space)
        for halving in range(_HALVINGS):
            moved = np.clip(x + step / 2**halving, space.lower, space.upper)
            moved_gaps = residuals(moved)
            if np.abs(moved_gaps).max() < largest:
                break
        else:
            break
        x, gaps = moved, moved_gaps
    return x
