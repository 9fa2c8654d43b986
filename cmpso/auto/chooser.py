"""The chooser: the classifier picks the next behaviour, its size and its stable parameters."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cmpso.arrays import Flags, Floats
from cmpso.auto import candidates, evidence
from cmpso.auto.candidates import BEHAVIOUR, PARAMETERS, SIZE, SWARM_PARAMETERS
from cmpso.auto.knowledge import Knowledge
from cmpso.auto.phase import CHOSEN, Phase
from cmpso.errors import InputError, check_choice, check_number
from cmpso.models import LABELS, Model
from cmpso.pso import grid
from cmpso.pso.stability import is_stable
from cmpso.pso.swarm import check_particles
from cmpso.search.protocol import Setting
from cmpso.search.state import Stateful

_SWARM_HORIZON = 3000  # evaluations a variable: the most that a model of swarm sizes has seen
_MOST_GROWTH = 8


class Choice(NamedTuple):
    """What the chooser picked: a behaviour, its size and its parameters."""

    phase: Phase
    size: float  # as in `candidates`
    coefficients: Floats  # rows of (w, c1, c2) for an eigenbasis swarm's particles to share
    particles: int = 0  # in place of `size`, if it is not 0

    @classmethod
    def of(cls, rows: Floats) -> "Choice":
        """From candidates of one behaviour and size."""
        return cls(Phase(int(rows[0, BEHAVIOUR])), float(rows[0, SIZE]), rows[:, :3].copy())


def _named_phases(behaviours: Sequence[str] | str) -> list[Phase]:
    names = behaviours.split(",") if isinstance(behaviours, str) else behaviours
    by_title = {phase.title: phase for phase in CHOSEN}
    if not (isinstance(names, list | tuple) and names):
        raise InputError(f"behaviours must list some of: {', '.join(by_title)}")
    return [by_title[check_choice("behaviour", str(name).strip(), by_title)] for name in names]


class Chooser(Stateful):
    """The user's `behaviours`, `particles` and (w, c1, c2) overrule the classifier."""

    def __init__(
        self,
        setting: Setting,
        behaviours: Sequence[str] | str | None,
        particles: int | None,
        given: Sequence[ArrayLike | None],
    ) -> None:
        self.setting = setting
        if 0 < sum(each is None for each in given) < len(given):
            raise InputError('give "auto" all of w, c1 and c2, or none of them')
        named = zip(grid.PARAMETERS, given, strict=True)
        self.fixed = [check_number(name, each) for name, each in named if each is not None]
        self.fixed_size = 0 if particles is None else check_particles(particles, setting.dim)
        if behaviours is not None:
            self.wanted = _named_phases(behaviours)
        else:  # a swarm's own options ask for that swarm
            self.wanted = [Phase.EIGENSWARM] if self.fixed or self.fixed_size else list(CHOSEN)
        if self.fixed and Phase.EIGENSWARM not in self.wanted:
            raise InputError('w, c1 and c2 are for the "eigenswarm", which `behaviours` leaves out')
        self._check_model()
        if behaviours is None and setting.model and setting.model.parameters == SWARM_PARAMETERS:
            self.wanted = [Phase.EIGENSWARM]
        self.features, self.chosen_class = np.empty(0), -1

    def _check_model(self) -> None:
        model = self.setting.model
        if model is None:  # as in a sweep, which makes its own choices
            return
        known = model.parameters in (PARAMETERS, SWARM_PARAMETERS)
        if not known or set(model.features) - set(evidence.FEATURES):
            raise InputError("this model was not trained for the method 'auto'")
        if not candidates.usable(model.configurations).any():
            raise InputError("this model knows no stable configuration")

    def choose(self, features: Mapping[str, float], possible: Sequence[Phase]) -> Choice:
        """The best candidate among the `possible` behaviours, if the user allows any of them."""
        model = self.setting.model
        phases = [phase for phase in self.wanted if phase in possible] or self.wanted
        self.features, self.chosen_class = np.array(list(features.values())), -1
        if model and model.parameters == SWARM_PARAMETERS and Phase.EIGENSWARM in self.wanted:
            choice = self._among_swarms(features)
        else:
            choice = self._among_behaviours(features, phases)
        if self.fixed and choice.phase == Phase.EIGENSWARM:
            choice, self.chosen_class = choice._replace(coefficients=np.array([self.fixed])), -1
        return choice._replace(particles=self.fixed_size or choice.particles)

    def _best(self, features: Mapping[str, float], allowed: Any) -> Floats:
        model = self.setting.model
        assert model is not None
        expected, classes = model.judge(features)
        rows = np.flatnonzero(allowed)
        rows = rows[candidates.best_rows(model.configurations[rows, SIZE:], expected[rows])]
        self.chosen_class = int(classes[rows[0]])
        return np.asarray(model.configurations[rows])

    def _among_behaviours(self, features: Mapping[str, float], phases: list[Phase]) -> Choice:
        model = self.setting.model
        if model and model.parameters == PARAMETERS:
            rows = model.configurations
            allowed = candidates.usable(rows) & np.isin(rows[:, BEHAVIOUR], phases)
            if allowed.any():
                return Choice.of(self._best(features, allowed))
        rows = candidates.configurations()  # the model has no opinion of these
        return Choice.of(rows[rows[:, BEHAVIOUR] == phases[0]][:1])

    def _among_swarms(self, features: Mapping[str, float]) -> Choice:
        assert self.setting.model is not None
        rows = self.setting.model.configurations
        allowed = candidates.usable(rows)
        if self.fixed_size:
            distance = np.abs(rows[:, SIZE] - self.fixed_size)
            allowed &= distance == distance[allowed].min()
        best = self._best(features, allowed)
        growth = math.sqrt(max(features["evals_per_dim"] / _SWARM_HORIZON, 1))
        size = int(min(growth, _MOST_GROWTH) * best[0, SIZE])
        return Choice(Phase.EIGENSWARM, 1.0, best[:, :3], max(size, 1))

    def stable_settings(self) -> Floats:
        """The rows (w, c1, c2) from which an eigenbasis swarm's particles would draw."""
        if self.fixed:
            return np.array([self.fixed])
        model = self.setting.model
        rows = model.configurations if model else candidates.configurations()
        return np.unique(rows[is_stable(*rows.T[:3]), :3], axis=0)

    def report(self) -> dict[str, Any]:
        """What the model was last shown, and the class that it gave to what it chose."""
        model = self.setting.model
        if model is None or self.chosen_class < 0:
            return {}
        shown = dict(zip(evidence.FEATURES, self.features.tolist(), strict=True))
        features = {name: shown[name] for name in model.features}
        return {"features": features, "label": LABELS[self.chosen_class]}

    def forecast(self, surveyed: Floats) -> Callable[[], dict[str, Any]]:
        """What stands for `report` while the classifier has made no choice. It is seldom read."""
        setting = self.setting
        box = setting.lower, setting.upper, setting.max_evals, setting.integer
        return functools.partial(_forecast, None if self.fixed else setting.model, surveyed, *box)


def _forecast(
    model: Model | None, surveyed: Floats, lower: Floats, upper: Floats, budget: int, integer: Flags
) -> dict[str, Any]:
    """The initial sample's features, and the class of the model's best choice on those alone."""
    known = Knowledge(Setting(lower, upper, budget, np.random.default_rng(0), None, integer))
    known.features = surveyed
    features = evidence.gather(known, budget)
    fields: dict[str, Any] = {"features": {n: features[n] for n in evidence.SURVEY_FEATURES}}
    if model:
        expected, classes = model.judge(features)
        usable = candidates.usable(model.configurations)
        fields["label"] = LABELS[classes[usable][expected[usable].argmin()]]
    return fields
