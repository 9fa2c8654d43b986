"""The runs behind the samples of 32bdf75. Those are tied to this text, so it never changes."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import cmpso
from cmpso.pso import Rule, Search
from cmpso.search.scores import worst_scores

TIMES = np.linspace(0, 4, 25)
STIFFNESS = {"oak": 1.0, "steel": 3.0, "glass": 2.0}


def rugged(x, centre=1.25):
    z = x - centre
    return float((z * z - 3 * np.cos(5 * z)).sum())


def fragile(x):
    if x[0] < -2:
        raise RuntimeError("no convergence")
    return rugged(x)


def beam(x):
    return float(x[0] * x[1] + x[2] ** 2), [1 - x[0] * x[1] ** 2]


def misfit(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - (3 * np.exp(-0.7 * TIMES) + np.sin(9 * TIMES) / 9)


def shelf(v):
    sag = 1 / (STIFFNESS[v["material"]] * v["plate"] * v["ribs"])
    return float(sag + 0.02 * v["plate"] * v["ribs"] + np.log10(v["gap"] / 0.03) ** 2)


class Cooling(Rule):
    def __init__(self, swarm):
        self.heat = 1.0

    def __call__(self, swarm):
        self.heat *= 0.9
        return {"w": 0.4 + self.heat / 2}


class Shrinking(Search):
    def __init__(self, setting):
        self.setting, self.radius = setting, 1.0
        self.points, self.scores = setting.uniform(11), worst_scores(11)

    def ask(self):
        steps = self.radius * self.setting.rng.normal(size=(10, self.setting.dim))
        self.points[1:] = self.setting.clip(self.points[0] + steps)
        return self.points[1:].copy()

    def tell(self, scores):
        self.scores[1:] = scores
        best = self.scores.argmin()
        self.points[0], self.scores[0] = self.points[best], self.scores[best]
        self.radius *= 0.95


PLAIN = {"fun": rugged, "bounds": [(-5, 5)] * 3, "max_evals": 900, "rng": 0}
CONSTRAINTS = [
    LinearConstraint([[1, 1, 1]], 2, 2),
    NonlinearConstraint(lambda x: x @ x, -np.inf, 9),
]
NAMED = {
    "material": cmpso.Choice(list(STIFFNESS)),
    "plate": cmpso.Real(0.5, 4, step=0.1),
    "ribs": cmpso.Integer(1, 9),
    "gap": cmpso.Real(1e-4, 1, log=True),
}
METHODS = ("cmpso", "pso", "pso-tvac", "apso-zzlc", "clpso", "cpso", "differential", "gaussian")

# name → the arguments of `minimize`. Each run was saved half way.
CHECKPOINTS = {
    "auto": PLAIN | {"max_evals": 2500},
    "auto-constraints": PLAIN | {"constraints": CONSTRAINTS, "max_evals": 500},
    "auto-returned": PLAIN | {"fun": beam, "bounds": [(0.1, 2)] * 3, "n_constraints": 1},
    "auto-fit": PLAIN | {"fun": misfit, "bounds": [(0, 5)] * 3, "residuals": True},
    "auto-named": PLAIN | {"fun": shelf, "bounds": NAMED, "max_evals": 400},
    "auto-failures": PLAIN | {"fun": fragile, "on_error": "skip", "max_evals": 400},
    "auto-rounds": PLAIN | {"batch_size": 8, "max_evals": 400},
    **{method: PLAIN | {"method": method} for method in METHODS},
    "pso-constraints": PLAIN | {"method": "pso", "constraints": CONSTRAINTS, "max_evals": 500},
    "pso-named": PLAIN | {"method": "pso", "fun": shelf, "bounds": NAMED},
    "own-rule": PLAIN | {"method": Cooling},
    "own-search": PLAIN | {"method": Shrinking},
}
# The same for `find_optima`, and for a run that is given the tuned model.
OPTIMA = {f"optima-{method}": PLAIN | {"method": method} for method in ("auto", "nichepso-s")}
TUNED = PLAIN | {"args": (1.3,), "max_evals": 200}

TASKS = [
    {"fun": rugged, "bounds": [(-5, 5)] * 3, "args": (1.2 + number / 50,)} for number in range(8)
]
TUNING = {"max_evals": 60, "total_evals": 6000}

SWEEP = {"runs": 2, "iterations": 10, "grid_step": 8, "dim": 2, "bounds": [-5, 5]}
AUTO_SWEEP = {"max_evals": 1500, "grid_step": 4, "dim": 2}
COMPARISON = {"methods": ["pso", "gvpso", "auto"], "runs": 2, "max_evals": 200}

# A campaign of the command line. Its files are written into the working folder.
FILES = {
    "variables.csv": "name,lower,upper,values\nvalue,-5,5,\nwood,,,oak | =pine\n"
    "coated,,,TRUE | FALSE\n",
    "simulate.sh": 'awk -v x="$1" -v wood="$2" -v coated="$3" \'BEGIN { if (x > 3) exit 4\n'
    'print (x - 1)^2 + (wood == "oak") + (coated == "TRUE") }\'\n',
}
CAMPAIGN = [
    *("run", "--command", "sh simulate.sh {value} {wood} {coated}", "--copy", "simulate.sh"),
    *("--variables", "variables.csv", "--checkpoint", "run.npz", "--history", "history.csv"),
    *("--out", "runs", "--seed", "0", "--quiet", "--json"),
]
