"""The default method as a `Search`: it runs the plan's steps, and pays for no point twice."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cmpso.arrays import Floats
from cmpso.auto.beside import SwarmBeside
from cmpso.auto.chooser import Choice, Chooser
from cmpso.auto.knowledge import Knowledge
from cmpso.auto.memory import Memory
from cmpso.auto.phase import Phase, Step
from cmpso.auto.plan import Plan
from cmpso.auto.untried import Untried
from cmpso.errors import check_flag
from cmpso.search.protocol import Search, Setting
from cmpso.search.scores import Scores

_MOST_IDLE_BATCHES = 10  # with nothing new in them, which end a step
_MOST_IDLE_ASKS = 5000
_MOST_IDLE_STEPS = 5  # without an evaluation, which end a stint


class Auto(Search):
    """The default method: a survey, descents, and then behaviours that a classifier chooses.

    Parameters
    ----------
    setting : Setting
        The box, the budget and the model.
    behaviours : sequence of str, optional
        Those that the classifier may choose, of "eigenswarm", "differential", "gaussian",
        "descents" and "hops". By default all; or the first alone, if a swarm's options are given.
    particles : int, optional
        The size of every swarm.
    w, c1, c2 : float, optional
        The parameters of the eigenbasis swarm: all three, or none.
    eigenbasis, descent, axes : bool, default True
        False leaves that part out.
    """

    stays_inside = True
    meanings: ClassVar = {
        "behaviours": "Those to choose from: eigenswarm, differential, gaussian, descents, hops.",
        "particles": "The size of every swarm; by default the classifier chooses.",
        "w": "The eigenbasis swarm's inertia; give c1 and c2 too.",
        "c1": "Its pull towards an informer.",
        "c2": "Its pull towards the centre of the best particles.",
        "eigenbasis": "Whether that swarm moves along the directions that it has learned.",
        "descent": "Whether to make descents.",
        "axes": "Whether to scan the axes.",
    }

    def __init__(
        self,
        setting: Setting,
        *,
        behaviours: Sequence[str] | str | None = None,
        particles: int | None = None,
        w: ArrayLike | None = None,
        c1: ArrayLike | None = None,
        c2: ArrayLike | None = None,
        eigenbasis: bool = True,
        descent: bool = True,
        axes: bool = True,
    ) -> None:
        self.setting, self.known = setting, Knowledge(setting)
        chooser = Chooser(setting, behaviours, particles, (w, c1, c2))
        parts = {"eigenbasis": eigenbasis, "descent": descent, "axes": axes}
        self.plan = Plan(self.known, chooser, *map(check_flag, parts, parts.values()))
        self.memory, self.beside = Memory(setting), SwarmBeside(setting)
        self.untried = Untried(setting, self.memory)
        self._behaviours = (self.untried, *self.plan.behaviours)
        self.proposed: Floats = np.empty((0, setting.dim))  # with any that are remembered
        self.new_rows = np.empty(0, dtype=int)  # of those; empty if that is all of them
        self.checking = False  # for noise, between two batches of a step
        self.idle_batches = self.idle_steps = 0
        self.dry = False  # in a box so narrow that it holds only a few floats, all of them tried
        self.keys = np.zeros(0, np.uint64)  # their digests
        self._outputs: list[Floats] = []
        self._begin(self.plan.opening.first_step())

    @property
    def iteration(self) -> int:  # type: ignore[override]
        return self.plan.stint.iteration

    @property
    def sampling(self) -> bool:  # type: ignore[override]
        return not self.known.surveyed

    @property
    def exhausted(self) -> bool:  # type: ignore[override]
        memory = self.memory
        checked = self.plan.checks.checked or not self.known.has_value
        complete = self.setting.has_integers and memory.count >= self.untried.grid_size
        return (complete and checked and self._remembers) or self.dry

    @property
    def _remembers(self) -> bool:
        """Not under noise, when another value at the same point is worth having."""
        return not (self.known.varies or self.setting.noisy or self.checking)

    def _begin(self, step: Step) -> None:
        self.current = next(i for i, b in enumerate(self._behaviours) if b is step.behaviour)
        self.step_end = self.setting.spent + float(step.allowance)
        self.idle_batches = 0
        self.known.begin(step.phase)

    def begin_stint(self, choice: Choice) -> None:
        """Go on with a choice, where a sweep has stopped the chooser from making one.

        Parameters
        ----------
        choice : cmpso.auto.chooser.Choice
            The behaviour, its size and its parameters.
        """
        self._begin(self.plan.begin_stint(choice))

    def observe(self, outputs: Floats) -> None:
        self._outputs = [outputs]

    def _take_outputs(self) -> Floats | None:
        return self._outputs.pop() if self._outputs else None

    def _remember_unasked(self, points: Floats, scores: Scores) -> None:
        points, outputs = self.setting.rounded(points), self._take_outputs()
        self.known.offer(points, scores, outputs)
        keys = self.memory.digests(points)
        if len(rows := self.memory.new_rows(keys)):
            outputs = None if outputs is None else outputs[rows]
            self.memory.remember(keys[rows], scores[rows], outputs)

    def adopt(self, points: Floats, scores: Scores) -> None:
        self._remember_unasked(points, scores)
        self.plan.opening.adopt(points, scores)
        self.known.begin(Phase.SURVEY)

    def ask(self) -> Floats:
        if self.plan.checks.begin_if_due():
            self.checking = True
            return self.plan.contenders.ask()
        for _ in range(_MOST_IDLE_ASKS if self.untried.grid_size == math.inf else 2**62):
            behaviour, structured = self._behaviours[self.current], self.plan.structured
            self.proposed = self.setting.rounded(behaviour.ask())
            if behaviour is not self.untried:
                self.proposed = structured.mended(behaviour, self.proposed)
            self.new_rows = self.new_rows[:0]
            if not self._remembers:
                return self.proposed
            self.keys = self.memory.digests(self.proposed)
            if self.memory.all_new(self.keys) or self.exhausted:
                return self.proposed
            self.new_rows = self.memory.new_rows(self.keys, behaviour in structured.behaviours)
            if len(self.new_rows):
                return self.proposed[self.new_rows]
            self.idle_batches += 1
            self._pass_on(*self.memory.recall(self.keys))
        self.dry = True
        return self.proposed[:0]

    def tell(self, scores: Scores) -> None:
        outputs = self._take_outputs()
        if self.checking:
            self._take_check(scores, outputs)
            return
        self.idle_batches = 0
        if self._remembers:
            keys = self.keys
            if len(self.new_rows):
                scores, outputs = self.memory.complete(keys, self.new_rows, scores, outputs)
            else:
                self.memory.remember(keys, scores, outputs)
        self._pass_on(scores, outputs)

    def _take_check(self, scores: Scores, outputs: Floats | None) -> None:
        known, contenders = self.known, self.plan.contenders
        self.checking, before = False, (known.varies, known.noisy)
        if outputs is not None:
            contenders.observe(outputs)
        contenders.tell(scores)
        self.plan.checks.end()
        known.offer(contenders.ask(), scores, outputs)
        descending = self._behaviours[self.current] in self.plan.structured.behaviours
        misled = descending or (known.noisy and self.plan.stints)
        if misled and (known.varies, known.noisy) != before:
            self.plan.stint.stop()  # what is running was begun without regard to noise
            self._next_step(cut_short=False)

    def _pass_on(self, scores: Scores, outputs: Floats | None) -> None:
        """Tell the behaviour, and take the next step if this one is over."""
        setting, behaviour = self.setting, self._behaviours[self.current]
        self.known.see(self.proposed, scores, outputs)
        if outputs is not None and (setting.n_constraints or setting.residuals):
            behaviour.observe(outputs)
        if outputs is not None and setting.n_constraints:
            self.plan.contenders.see(self.proposed, outputs)
        goes_on = behaviour.tell(scores) and self.idle_batches < _MOST_IDLE_BATCHES
        if not self.plan.structured.tolerates(scores):
            self.plan.stint.stop()
            goes_on = False
        if not goes_on or setting.spent >= self.step_end:
            self._next_step(cut_short=goes_on)

    def _next_step(self, cut_short: bool) -> None:
        known = self.known
        known.end(cut_short)
        self.idle_steps = 0 if known.last.evaluations else self.idle_steps + 1
        if self.idle_steps >= _MOST_IDLE_STEPS and self.idle_steps % _MOST_IDLE_STEPS == 0:
            self.plan.stint.stop()
        if self.idle_steps > 2 * _MOST_IDLE_STEPS and self._has_untried():
            self._begin(Step(Phase.UNTRIED, self.untried))
        else:
            self._begin(self.plan.next_step())

    def _has_untried(self) -> bool:
        """A sample is no use where its points are only ever infeasible; a grid must be finished."""
        return self.untried.grid_size < math.inf or self.idle_steps % _MOST_IDLE_STEPS == 1

    def spare(self, count: int) -> Floats | None:
        known, setting = self.known, self.setting
        points = setting.rounded(self.beside.sample(count, known.best_point, known.best_score))
        if not (setting.has_integers and self._remembers):
            return points
        # New ones that are not already asked come first; untried ones make up for the rest.
        points = np.vstack([self.proposed, points, setting.rounded(self.untried.some(8 * count))])
        rows = self.memory.new_rows(self.memory.digests(points))
        rows = np.append(rows[rows >= len(self.proposed)], len(self.proposed) + np.arange(count))
        return np.asarray(points[rows[:count]])

    def tell_spare(self, points: Floats, scores: Scores) -> None:
        self._remember_unasked(points, scores)
        self.beside.learn(points, scores)

    def believed_best(self) -> tuple[Floats, float] | None:
        return self.plan.contenders.believed_best()

    def believed_constraints(self) -> tuple[Floats, Floats] | None:
        return self.plan.contenders.believed_constraints()

    def particles(self) -> tuple[Floats, Floats | None]:
        stint = self.plan.stint
        parameters = stint.eigenswarm.parameters if stint.swarm is stint.eigenswarm else None
        return stint.zoom.points(stint.swarm.position), parameters

    def report(self) -> dict[str, Any]:
        plan = self.plan
        fields = {"trace": self.known.traced(self.setting.spent), "noise": self.known.noise}
        if self.known.surveyed:
            flown = plan.stint.eigenswarm.parameters
            fields["parameters"] = flown.copy() if len(flown) else plan.chooser.stable_settings()
        chosen = plan.chooser.report() if self.iteration else {}
        if self.known.surveyed and not chosen:
            fields["forecast"] = plan.chooser.forecast(self.known.features)
        return fields | chosen | plan.opening.report() | plan.structured.report()
