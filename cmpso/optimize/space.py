"""The user's variables, and the continuous box of free ones that a method searches."""

from typing import Any

import numpy as np

from cmpso.arrays import Flags, Floats
from cmpso.errors import InputError
from cmpso.problems.bounds import parse_bounds


def _integer_flags(integrality: Any, dim: int) -> Flags:
    flags = np.asarray(False if integrality is None else integrality, dtype=object)
    if flags.shape not in ((), (1,), (dim,)) or any(flag not in (0, 1) for flag in flags.flat):
        raise InputError(f"integrality must be {dim} true or false flags, not {integrality!r:.60}")
    return np.broadcast_to(flags, dim).astype(bool)


class Space:
    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        low, high = parse_bounds(bounds).T
        self.dim = len(low)
        self.integer = _integer_flags(integrality, self.dim)
        self.lower = np.where(self.integer, np.ceil(low) + 0.0, low)  # + 0.0 turns −0 into 0
        self.upper = np.where(self.integer, np.floor(high), high)
        for i in np.flatnonzero(self.lower > self.upper):
            raise InputError(
                f"variable {i} (x[{i}]) is an integer, but none lies in ({low[i]}, {high[i]})"
            )
        self.free = self.lower < self.upper
        self._plain = bool(self.free.all() and not self.integer.any())

    def search_box(self) -> tuple[Floats, Floats]:
        """Half a step beyond an integer's bounds, so that its ends are as likely as any value."""
        margin = 0.5 * self.integer
        return (self.lower - margin)[self.free], (self.upper + margin)[self.free]

    def _rounded(self, points: Floats) -> Floats:
        whole = np.clip(np.rint(points), self.lower, self.upper) + 0.0
        return np.where(self.integer, whole, points)

    def decode(self, searched: Floats) -> Floats:
        """The user's points for rows inside the search box."""
        if self._plain:
            return searched
        points = np.tile(self.lower, (len(searched), 1))
        points[:, self.free] = searched
        return self._rounded(points)

    def starts(self, x0: Any) -> Floats:
        """The checked starting points, as rows inside the search box."""
        if x0 is None:
            return np.empty((0, int(self.free.sum())))
        expected = f"x0 must have shape ({self.dim},) or (n, {self.dim})"
        try:
            points = np.array(x0, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"{expected} and hold numbers, not {x0!r:.60}") from None
        if points.shape[1:] != (self.dim,):
            raise InputError(f"{expected}, not {np.shape(x0)}")
        points = np.where(self.integer, np.rint(points), points)
        for row, i in np.argwhere(~((self.lower <= points) & (points <= self.upper))):
            raise InputError(
                f"x0 has {points[row, i]} for variable {i} (x[{i}]), "
                f"outside its bounds ({self.lower[i]}, {self.upper[i]})"
            )
        return points[:, self.free]
