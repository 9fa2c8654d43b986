"""The seven performance classes of the thesis's equation 9.3."""

import numpy as np
from numpy.typing import ArrayLike

from cmpso.arrays import Flags, Integers

LABELS = ("Excellent", "Very Good", "Good", "Average", "Poor", "Very Poor", "Terrible")
_PERCENTILES = np.array([1, 5, 10, 25, 50, 75])


def classes_of_ranks(ranks: ArrayLike, configurations: ArrayLike) -> Integers:
    """Indices into `LABELS`. With 3036 configurations the limits are 31, 152, 304, 759, …"""
    limits = -(-np.asarray(configurations)[..., None] * _PERCENTILES // 100)
    classes: Integers = (np.asarray(ranks)[..., None] > limits).sum(-1)
    return classes


def best_present(classes: Integers) -> Flags:
    """The members of the best class that occurs, which is Excellent if any is."""
    return np.asarray(classes == classes.min())
