"""The 22 functions against the same formulas written plainly, one number at a time."""

from itertools import accumulate, pairwise
from math import cos, e, exp, floor, hypot, log, pi, prod, sin, sqrt

import numpy as np
import pytest
from scipy.optimize import rosen

from cmpso import InputError, problems


def numbered(x):
    return enumerate(x, start=1)


def quadric(x):
    return sum(total**2 for total in accumulate(x))


def ackley(x):
    squares, waves = sum(v**2 for v in x), sum(cos(2 * pi * v) for v in x)
    return -20 * exp(-0.2 * sqrt(squares / len(x))) - exp(waves / len(x)) + 20 + e


def egg_holder(x):
    return sum(
        -(b + 47) * sin(sqrt(abs(b + a / 2 + 47))) - a * sin(sqrt(abs(a - b - 47)))
        for a, b in pairwise(x)
    )


def schaffer6(x):
    return sum(
        0.5 + (sin(sqrt(100 * a**2 + b**2)) ** 2 - 0.5) / (1 + 0.001 * (a - b) ** 4)
        for a, b in pairwise(x)
    )


def griewank(x):
    return 1 + sum(v**2 for v in x) / 4000 - prod(cos(v / sqrt(i)) for i, v in numbered(x))


def elliptic(x):
    return sum(10 ** (6 * (i - 1) / max(len(x) - 1, 1)) * v**2 for i, v in numbered(x))


def shubert(x):
    return prod(sum(j * cos((j + 1) * v + j) for j in range(1, 6)) for v in x)


PLAIN = {
    "absolute": (100, lambda x: sum(abs(v) for v in x)),
    "ackley": (32.768, ackley),
    "alpine": (10, lambda x: sum(abs(v * sin(v) + 0.1 * v) for v in x)),
    "egg_holder": (512, egg_holder),
    "elliptic": (100, elliptic),
    "griewank": (600, griewank),
    "hyperellipsoid": (5.12, lambda x: sum(i * v**2 for i, v in numbered(x))),
    "michalewicz": (pi, lambda x: -sum(sin(v) * sin(i * v**2 / pi) ** 20 for i, v in numbered(x))),
    "norwegian": (1.1, lambda x: prod(cos(pi * v**3) * (99 + v) / 100 for v in x)),
    "quadric": (100, quadric),
    "quartic": (1.28, lambda x: sum(i * v**4 for i, v in numbered(x))),
    "rastrigin": (5.12, lambda x: 10 * len(x) + sum(v**2 - 10 * cos(2 * pi * v) for v in x)),
    "rosenbrock": (30, rosen),
    "salomon": (100, lambda x: 1 - cos(2 * pi * hypot(*x)) + 0.1 * hypot(*x)),
    "schaffer6": (100, schaffer6),
    "schwefel_1_2": (100, quadric),
    "schwefel_2_21": (100, lambda x: max(abs(v) for v in x)),
    "schwefel_2_22": (10, lambda x: sum(abs(v) for v in x) + prod(abs(v) for v in x)),
    "shubert": (10, shubert),
    "spherical": (5.12, lambda x: sum(v**2 for v in x)),
    "step": (100, lambda x: sum(floor(v + 0.5) ** 2 for v in x)),
    "vincent": (10, lambda x: -sum(sin(10 * log(v)) for v in x)),
}


def test_every_training_problem_has_a_plain_twin():
    assert list(PLAIN) == list(problems.TRAINING_NAMES)


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("dim", [1, 2, 7, 30])
def test_values_and_box(name, dim):
    high, plain = PLAIN[name]
    low = {"michalewicz": 0, "vincent": 0.25}.get(name, -high)
    problem = problems.get(name, dim)
    assert problem.bounds.tolist() == [[low, high]] * dim
    points = np.random.default_rng(dim).uniform(low, high, (10, dim))
    expected = [plain(point) for point in points.tolist()]
    assert problem(points) == pytest.approx(expected, rel=1e-9, abs=0)
    assert problem(points[0]) == problem(points)[0]


def test_mistakes_are_named():
    with pytest.raises(InputError, match="did you mean 'rastrigin'"):
        problems.get("rastrign")
    with pytest.raises(InputError, match="at least 1"):
        problems.get("step", 0)
    with pytest.raises(InputError, match=r"takes shape \(3,\)"):
        problems.get("step", 3)([1, 2])
