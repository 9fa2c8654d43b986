from pathlib import Path

import pytest

from cmpso import InputError
from cmpso.problems.user import resolve

SOURCE = """
from dataclasses import dataclass
@dataclass
class Offset:
    by: "float"
def bowl(x):
    return ((x - Offset(1).by) ** 2).sum()
def boxed(x):
    return x.sum()
boxed.bounds = [(0, 1), (2, 3)]
number = 3
"""


@pytest.fixture(autouse=True)
def _user_file(_own_folder):
    Path("mine.py").write_text(SOURCE)
    Path("broken.py").write_text("1 / 0")


def test_a_file_a_module_and_a_built_in_problem():
    assert resolve("mine.py:bowl", [(-5, 5)], 3)([0, 0, 0]) == 3
    assert resolve("mine.py:boxed").bounds.tolist() == [[0, 1], [2, 3]]
    assert resolve("scipy.optimize:rosen", [(-2, 2)], 2)([1, 1]) == 0
    assert resolve("spherical", [(0, 1), (0, 2)]).dim == 2


def test_an_edited_file_is_another_problem():
    before = resolve("mine.py:boxed").source
    Path("mine.py").write_text(SOURCE.replace("x.sum()", "x.max()"))
    assert resolve("mine.py:boxed").source != before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mine.py:bowl"], "needs bounds"),
        (["mine.py"], "file.py:name"),
        (["mine.py:bwol"], "did you mean 'bowl'"),
        (["mine.py:number"], "not a function"),
        (["absent.py:f"], "does not exist"),
        (["absent_module:f"], "cannot load"),
        (["broken.py:f"], "ZeroDivisionError"),
        (["mine.py:boxed", None, 5], "bounds for 2 variables"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        resolve(*arguments)
