import pytest
from typer.testing import CliRunner

import cmpso as library
from cmpso.cli.app import app
from cmpso.features import measure
from tests.support import cmpso, cmpso_json


@pytest.mark.parametrize("name", [command.callback.__name__ for command in app.registered_commands])
def test_each_commands_help_has_an_example(name):
    assert f"Example: cmpso {name}" in CliRunner().invoke(app, [name, "--help"]).output


def test_features_of_a_users_function_match_the_built_in_one(tmp_path):
    (tmp_path / "mine.py").write_text("def f(x): return x @ x")
    words = ["--bounds=-5.12:5.12", "--dim", 5, "--samples", 2, "--seed", 1]
    expected = measure(library.problems.get("spherical", 5), samples=2, rng=1)
    assert cmpso_json("features", "mine.py:f", *words) == pytest.approx(expected)


def test_methods_are_listed():
    assert list(cmpso_json("methods")) == library.methods()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ui"], "no MLflow store"),
        (["pipeline", "thesys"], "did you mean"),
        (["nothing"], "No such"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(words, message):
    (line,) = cmpso(*words, status=2).stderr.splitlines()
    assert message in line
