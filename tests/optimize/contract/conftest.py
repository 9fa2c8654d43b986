"""What users expect of an optimizer. Every test in this folder runs for every method."""

import functools

import pytest

import cmpso


@pytest.fixture(params=cmpso.methods())
def method(request):
    return request.param


@pytest.fixture
def minimize(method):
    return functools.partial(cmpso.minimize, method=method, max_evals=600, rng=0)
