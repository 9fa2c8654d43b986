"""A budget may fall to what is spent, and another run may start from a checkpoint's points."""

import numpy as np
import pytest

import cmpso
from cmpso import InputError, Optimizer, minimize

BOX = [(-5, 5)] * 3


def rugged(x):
    return float(((x - 1) ** 2 - np.cos(5 * x)).sum())


@pytest.mark.parametrize("seed", range(60))
def test_any_budget_that_is_not_passed_is_spent_exactly_and_loses_no_value(seed):
    rng = np.random.default_rng(seed)
    job = {"bounds": BOX, "rng": seed, "method": ["auto", "pso", "cmpso", "gaussian"][seed % 4]}
    job["batch_size"] = [None, 7, 40][seed % 3]
    job["constraints"] = [{"type": "ineq", "fun": lambda x: 4 - x.sum()}] * (seed % 5 == 0)
    optimizer, told = Optimizer(**job, max_evals=600), []

    def tell(points):
        told.extend(map(rugged, points))
        optimizer.tell([rugged(x) for x in points], points=points)

    for _ in range(rng.integers(1, 5)):
        tell(optimizer.ask())
    out = np.vstack([optimizer.ask(), optimizer.ask(more=int(rng.integers(9)))])
    tell(rng.permutation(out)[: rng.integers(1, len(out) + 1)])
    for budget in len(told) + np.cumsum([rng.choice([0, 1, 3, 50]), 30]):
        optimizer.save("run.npz")
        optimizer = Optimizer(**job, max_evals=budget)
        optimizer.restore("run.npz")
        while not optimizer.done:
            tell(optimizer.ask())
        assert (optimizer.result.nfev, len(told), optimizer.result.fun) == (
            budget,
            budget,
            min(told),
        )


def test_plain_pso_ends_as_if_it_had_had_the_smaller_budget():
    job = {"fun": rugged, "bounds": BOX, "method": "pso", "rng": 0}
    minimize(**job, max_evals=900, checkpoint="c", callback=lambda so_far: so_far.nfev > 100)
    assert minimize(**job, max_evals=250, checkpoint="c").fun == minimize(**job, max_evals=250).fun
    with pytest.raises(InputError, match="give a budget of at least 250"):
        minimize(**job, max_evals=249, checkpoint="c")


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("stop", [3, 90])
def test_the_refusal_of_another_method_says_how_to_keep_the_points(maximize, stop):
    calls = []

    def objective(x):
        if len(calls) == stop:
            raise KeyboardInterrupt
        calls.append(1)
        return rugged(x), [x[0] - 4]

    job = {"bounds": BOX, "maximize": maximize, "n_constraints": 1, "rng": 0}
    first = minimize(objective, **job, checkpoint="c.npz")
    with pytest.raises(InputError, match=r"known='c.npz'") as refusal:
        minimize(objective, **job, method="pso", checkpoint="c.npz")
    assert "delete" not in str(refusal.value)
    second = Optimizer(**job, method="pso", known="c.npz").result
    assert (second.fun, second.x.tolist(), second.nfev) == (first.fun, first.x.tolist(), 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": {"k": cmpso.Choice(["b", "a"])}}, "other variables"),
        ({"bounds": BOX}, "other variables"),
        ({"n_constraints": 1}, "n_constraints"),
    ],
)
def test_the_points_of_another_problem_are_refused(change, message):
    job = {"bounds": {"k": cmpso.Choice(["a", "b"])}}
    minimize(lambda v: ord(v["k"]), **job, checkpoint="c.npz")
    with pytest.raises(InputError, match=message):
        Optimizer(**job | change, known="c.npz")
