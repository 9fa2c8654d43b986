"""A user's own `Rule` or `Search`: its state in a checkpoint, and its reading of scores."""

import collections
import logging
import random
import threading
import warnings

import numpy as np
import pytest

import cmpso
from cmpso import InputError, minimize
from cmpso.pso import Rule, Search
from cmpso.search.scores import value

JOB = {"fun": lambda x: float(((x - 1) ** 2).sum()), "bounds": [(-5, 5)] * 3, "rng": 0}
HALF_WAY = {"checkpoint": "run.npz", "callback": lambda so_far: so_far.nfev > 200}


class Hoarding(Rule):
    def __init__(self, swarm):
        self.past, self.last = [], collections.deque(maxlen=3)
        self.by_leader, self.seen = collections.defaultdict(list), set()
        self.nested = {(1, "a"): {"huge": 2**80, "names": np.array(["x"]), "none": None}}
        self.mood, self.counts = "bold", collections.Counter()
        self.dice, self.other = random.Random(1), np.random.Generator(np.random.Philox(1))
        self.log, self.swarm, self.steps = logging.getLogger("mine"), swarm, [np.sin, max]

    def __call__(self, swarm):
        self.past.append(swarm.best_values.copy())
        self.last.append(np.float32(swarm.best_value))
        self.by_leader[swarm.leader].append(swarm.t)
        self.seen.add(swarm.leader)
        self.mood = "shy" if self.mood == "bold" else "bold"
        self.counts[self.mood] += 1
        self.nested[1, "a"]["huge"] += 1
        self.made_later = getattr(self, "made_later", 0) + 1
        parts = [len(self.past), self.past[0].min(), sum(self.last), len(self.seen)]
        parts += [len(self.by_leader[swarm.leader]), len(self.mood), self.counts["shy"]]
        parts += [self.nested[1, "a"]["huge"] % 7, self.made_later]
        return {"w": 0.5 + 0.2 * np.sin(sum(parts) + self.dice.random() + self.other.random())}


class Walking(Search):
    def __init__(self, setting):
        self.setting, self.path = setting, [{"x": setting.uniform(1)[0], "score": (9e9, 0)}]

    def ask(self):
        step = self.setting.rng.normal(size=(5, 3)) / len(self.path)
        self.asked = self.setting.clip(self.path[-1]["x"] + step)
        return self.asked

    def tell(self, scores):
        if (value(scores).min(), 0) < self.path[-1]["score"]:
            self.path.append({"x": self.asked[scores.argmin()], "score": (value(scores).min(), 0)})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [Hoarding, Walking])
def test_plain_data_of_any_kind_resume_exactly(method):
    job = JOB | {"method": method, "max_evals": 500}
    minimize(**job, **HALF_WAY)
    resumed, unbroken = minimize(**job, checkpoint="run.npz"), minimize(**job)
    assert (resumed.fun, resumed.message) == (unbroken.fun, unbroken.message)


def test_what_cannot_be_saved_is_named_once_and_before_the_run():
    class Holding(Rule):
        def __init__(self, swarm):
            self.locks = [threading.Lock()]

        def __call__(self, swarm):
            self.later = object()
            return {}

    def objective(x):
        assert "Holding.locks" in str(said[0].message)
        return x @ x

    job = JOB | {"fun": objective, "method": Holding, "max_evals": 200}
    with warnings.catch_warnings(record=True, action="always") as said:
        assert minimize(**job, checkpoint="run.npz").success
    assert len(said) == 2
    assert "Holding.later" in str(said[1].message)


def test_a_list_that_is_sized_by_the_budget_does_not_run_out():
    class Planned(Rule):
        def __init__(self, swarm):
            self.plan = list(np.linspace(0.9, 0.4, swarm.T))

        def __call__(self, swarm):
            return {"w": self.plan[swarm.t - 1]}

    job = JOB | {"method": Planned, "checkpoint": "run.npz"}
    first = minimize(**job, max_evals=300)
    assert minimize(**job, max_evals=900).fun < first.fun


@pytest.mark.parametrize(
    "keep",
    [
        lambda scores: np.zeros(len(scores)).__setitem__(slice(None), scores),
        lambda scores: scores.astype(float),
        lambda scores: float(scores.min()),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_scores_that_are_cast_to_floats_stop_the_run_with_advice(keep):
    class Casting(Walking):
        def tell(self, scores):
            keep(scores)

    filters = list(warnings.filters)
    with pytest.raises(InputError, match=r"Casting turns scores into floats.*value\(scores\)"):
        minimize(**JOB, method=Casting, max_evals=50)
    assert warnings.filters == filters
    problems = [cmpso.problems.get("spherical", 3)]
    with pytest.raises(InputError, match="turns scores into floats"):
        cmpso.pipeline.compare(["pso", Casting], problems, "out", runs=2, max_evals=100)


def test_the_objective_may_still_cast_complex_numbers():
    job = JOB | {"fun": lambda x: np.array(x @ x + 0j).astype(float), "method": Walking}
    with pytest.warns(np.exceptions.ComplexWarning):
        assert minimize(**job, max_evals=20).success
