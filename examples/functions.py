"""Try: cmpso run examples/functions.py:valley --bounds=-5:5 --dim 10"""

import numpy as np


def valley(x):
    """A narrow valley that is lowest, at 0, where every variable is 2."""
    return float((np.cumsum(x - 2) ** 2).sum())
