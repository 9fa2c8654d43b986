"""The thesis's 3036 parameter configurations."""

import numpy as np

from cmpso.arrays import Floats

PARAMETERS = ("w", "c1", "c2")
# The share of c1 + c2 that goes to c1.
SPLITS = {"equal": 0.5, "cognitive": 0.75, "social": 0.25}


def thesis_grid(step: int = 1) -> Floats:
    """Rows of (w, c1, c2): w = −1.1..1.1 and c1 + c2 = 0.1..4.4 by 0.1·step, in three splits."""
    rows = [
        (w / 10, total * share / 10, total * (1 - share) / 10)
        for w in range(-11, 12, step)
        for total in range(1, 45, step)
        for share in SPLITS.values()
    ]
    return np.array(rows)
