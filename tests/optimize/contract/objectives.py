import numpy as np

BOX = [(-5, 5)] * 3


def bowl(x):
    return float(((x - 1) ** 2).sum())


def rugged(x):
    return float((x * x - 3 * np.cos(5 * x)).sum())


class Recorded:
    """An objective that keeps what it was asked and what it said."""

    def __init__(self, function=bowl):
        self.function, self._points, self._values = function, [], []

    def __call__(self, x):
        point = x.copy()
        self._values.append(self.function(x))
        self._points.append(point)
        return self._values[-1]

    @property
    def points(self):
        return np.array(self._points)

    @property
    def values(self):
        return np.array(self._values)


def fails_at(call, error, function=bowl):
    calls = []

    def objective(x):
        calls.append(1)
        if len(calls) == call:
            raise error
        return function(x)

    return objective


def assert_same(a, b):
    assert (a.x.tolist(), a.fun, a.nfev, a.nit) == (b.x.tolist(), b.fun, b.nfev, b.nit)
    assert np.array_equal(a.convergence, b.convergence)
