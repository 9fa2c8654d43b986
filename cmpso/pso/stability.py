"""Poli's criterion: the parameters with which a particle's position has a converging variance."""

import numpy as np
from numpy.typing import ArrayLike

from cmpso.arrays import Flags, Floats


def stability_limit(w: ArrayLike) -> Floats:
    """The c1 + c2 below which inertia `w` is order-2 stable; 0 where none is."""
    inertia = np.clip(w, -1, 1)
    return np.asarray(24 * (1 - inertia**2) / (7 - 5 * inertia))


def is_stable(w: ArrayLike, c1: ArrayLike, c2: ArrayLike) -> Flags:
    """Whether |w| < 1 and 0 < c1 + c2 < 24(1 − w²)/(7 − 5w), element by element."""
    total = np.add(c1, c2)
    # Some grid points, such as w = 0.5 with c1 + c2 = 4, lie on the limit: rounding may not decide.
    stable: Flags = (total > 0) & (total < stability_limit(w) * (1 - 1e-12))
    return stable
