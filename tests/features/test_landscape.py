from itertools import combinations
from math import dist

import numpy as np
import pytest
from scipy.stats import pearsonr

from cmpso import problems
from cmpso.features import measure, sample_features

POINTS = np.random.default_rng(0).random((60, 4))
VALUES = ((POINTS - 0.3) ** 2).sum(axis=1)


def test_against_the_definitions():
    ordered = POINTS[VALUES.argsort()]
    fdc = pearsonr(VALUES, [dist(point, ordered[0]) for point in POINTS]).statistic
    best, whole = (np.mean([dist(*p) for p in combinations(s, 2)]) for s in (ordered[:6], POINTS))
    assert sample_features(POINTS, VALUES) == pytest.approx(
        {"fdc": fdc, "dispersion": best - whole}
    )


@pytest.mark.parametrize(("scale", "offset"), [(1e300, 0), (1e-300, 0), (1, 1e9)])
def test_the_scale_of_the_values_does_not_matter(scale, offset):
    expected = sample_features(POINTS, VALUES)
    assert sample_features(POINTS, VALUES * scale + offset) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan, np.inf])
def test_a_sample_without_a_slope_gives_zeros(value):
    assert sample_features(POINTS, np.full(60, value)) == {"fdc": 0, "dispersion": 0}


@pytest.mark.parametrize(
    ("name", "fdc", "dispersion"),
    [("spherical", 0.52, -0.33), ("rastrigin", 0.36, -0.23), ("egg_holder", 0.02, 0.05)],
)
def test_against_an_independent_implementation(name, fdc, dispersion):
    measured = measure(problems.get(name), samples=40, rng=0)
    assert measured == pytest.approx({"fdc": fdc, "dispersion": dispersion}, abs=0.04)
