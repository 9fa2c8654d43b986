"""Two problems of one's own: a compiled one for the kernel, and a NumPy one."""

import numba
import numpy as np


@numba.njit
def styblinski_tang(x):
    total = 0.0
    for value in x:
        total += (value**4 - 16 * value**2 + 5 * value) / 2
    return total


def zakharov(rows):
    weighted = rows @ np.arange(1, rows.shape[1] + 1) / 2
    return (rows**2).sum(axis=1) + weighted**2 + weighted**4
