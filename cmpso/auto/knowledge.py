"""What is known: the good points so far, and what the run has shown."""

import math
from typing import Any

import numpy as np

from cmpso.arrays import Floats
from cmpso.auto.phase import Phase
from cmpso.auto.trace import Trace
from cmpso.features import probes
from cmpso.search.protocol import Setting
from cmpso.search.scores import (
    WORST,
    Scores,
    is_better,
    make_scores,
    value,
    violation,
    worst_scores,
)
from cmpso.search.state import Stateful

_MOST_BASINS, _MOST_FOR_MODELS = 40, 200
_SAME_BASIN = 1e-3  # of the box, in every variable
_LUCK = 4  # standard deviations
_SLIGHT, _SLIGHT_OF_SPREAD = 1e-3, 1e-7  # noise, as shares of the value and of the survey's spread


class Outcome(Stateful):
    """How one step went, or is going. `point` and `score` are its own best."""

    def __init__(self, phase: int, start: int, best_point: Floats, rival: complex) -> None:
        self.phase, self.start, self.evaluations = int(phase), start, 0
        self.cut_short = False  # by its allowance
        self.rival = rival  # the best score before it
        self.point, self.score = best_point, WORST

    @property
    def is_best(self) -> bool:
        return is_better(self.score, self.rival)

    @property
    def gain(self) -> float:
        """How far it lowered the best value; 0 if there was none before it."""
        measurable = self.is_best and violation(self.rival) == 0
        return float(value(self.rival) - value(self.score)) if measurable else 0.0


class Knowledge(Stateful):
    """Planners read it, and write what they have measured. Behaviours never see it."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        nothing: Floats = np.empty((0, setting.dim))
        self.best_point, self.best_score = setting.lower, WORST
        self.best_constraints = np.full(setting.n_constraints, np.nan)  # those returned there
        # The survey's points with the user's own, best first, and what it measured.
        self.sample, self.sample_scores = nothing, worst_scores(0)
        # The best of the user's points that are too near to better ones to be in the sample.
        self.crowded, self.crowded_scores = nothing, worst_scores(0)
        self.features: Floats = np.zeros(len(probes.NAMES))
        self.surveyed = False
        self.noise = 0.0  # a standard deviation
        self.noisy = bool(setting.noisy)  # so much that a descent cannot take it for rounding
        self.noisy_constraints = False  # then it is `noisy` too, whatever the values do
        # The distinct points at which steps have ended, best first, and how often each.
        self.basins, self.basin_scores = nothing, worst_scores(0)
        self.visits = np.empty(0, dtype=int)
        # By phase:
        self.steps = np.zeros(len(Phase), dtype=int)
        self.evaluations = np.zeros(len(Phase), dtype=int)
        self.bests = worst_scores(len(Phase))
        self.running = Outcome(Phase.SURVEY, setting.spent, self.best_point, WORST)
        self.last = Outcome(Phase.SURVEY, setting.spent, self.best_point, WORST)
        self.trace = Trace()

    @property
    def left(self) -> int:
        """The evaluations left to plan for. A time limit may allow more than was expected."""
        setting = self.setting
        return max(setting.budget - setting.spent, 1)

    @property
    def has_value(self) -> bool:
        """Whether a feasible point with a finite value is known."""
        return violation(self.best_score) == 0 and math.isfinite(value(self.best_score))

    @property
    def varies(self) -> bool:
        """Whether one point has given different values, or clearly different constraints."""
        return bool(self.noise or self.noisy_constraints)

    @property
    def noise_as_rounding(self) -> float:
        """The step of a rounding that would scatter the values as much as the noise does."""
        return math.sqrt(12) * self.noise

    @property
    def spread(self) -> float:
        """How far a typical value lies above the best: the scale of this problem's values."""
        values = value(self.sample_scores[violation(self.sample_scores) == 0])
        if not (len(values) and self.has_value):
            return 0.0
        return float(values[len(values) // 2]) - float(value(self.best_score))

    def record_noise(self, noise: float, level: float) -> None:
        """`level` is the mean value at the point where the noise was measured."""
        self.noise = noise
        limit = min(_SLIGHT * abs(level), _SLIGHT_OF_SPREAD * self.spread or math.inf)
        self.noisy |= bool(noise > limit)

    @property
    def rival(self) -> complex:
        """The score that a search must hope to beat. Under noise the best was partly luck."""
        return self.best_score + complex(make_scores(0, _LUCK * self.noise))

    @property
    def on_plateau(self) -> bool:
        """Whether one point of the sample stands out, and nothing else has shown a way."""
        scores = self.sample_scores
        alone = len(scores) > 2 and scores[0] < scores[1] and scores[1] == scores[-1]
        return bool(alone and violation(scores[1]) == 0 and scores[0] == self.best_score)

    @property
    def smooth(self) -> bool:
        return probes.is_smooth(self.features)

    @property
    def separable(self) -> bool:
        return probes.is_separable(self.features)

    def keep_crowded(self, points: Floats, scores: Scores) -> None:
        """Keep the best of these for the descents' models."""
        rows = scores.argsort(kind="stable")[:_MOST_FOR_MODELS]
        self.crowded, self.crowded_scores = points[rows], scores[rows]

    def points_for_models(self) -> tuple[Floats, Scores]:
        """The best of the sample and of the crowded points, with their scores; best first."""
        scores = np.concatenate([self.sample_scores, self.crowded_scores])
        rows = scores.argsort(kind="stable")[:_MOST_FOR_MODELS]
        return np.vstack([self.sample, self.crowded])[rows], scores[rows]

    def _keep_constraints(self, outputs: Floats | None, row: int) -> None:
        if count := self.setting.n_constraints:
            unknown = np.full(count, np.nan)
            self.best_constraints = unknown if outputs is None else outputs[row, :count].copy()

    def offer(self, points: Floats, scores: Scores, outputs: Floats | None = None) -> None:
        """Keep the best of these points, if it is the best yet."""
        row = scores.argmin()
        if scores[row] < self.best_score:
            self._improve(points[row].copy(), complex(scores[row]))
            self._keep_constraints(outputs, int(row))

    def _improve(self, point: Floats, score: complex) -> None:
        """Take a new best. Its gain goes into the trace, from the first feasible value on."""
        if violation(self.best_score) == 0:
            gain = value(self.best_score) - value(score)
            self.trace.add(Phase(self.running.phase), self.running.start, 0, gain)
        self.best_point, self.best_score = point, score

    def see(self, points: Floats, scores: Scores, outputs: Floats | None = None) -> None:
        """As `offer`, for the points of the step that is running."""
        row, running = scores.argmin(), self.running
        if scores[row] < running.score:
            running.point, running.score = points[row].copy(), complex(scores[row])
            if is_better(running.score, self.best_score):
                self._improve(running.point, running.score)
                self._keep_constraints(outputs, int(row))

    def begin(self, phase: Phase) -> None:
        self.running = Outcome(phase, self.setting.spent, self.best_point, self.best_score)

    def end(self, cut_short: bool) -> None:
        last = self.last = self.running
        last.cut_short = cut_short
        last.evaluations = self.setting.spent - last.start
        self.trace.add(Phase(last.phase), last.start, last.evaluations, 0.0)
        self.steps[last.phase] += 1
        self.evaluations[last.phase] += last.evaluations
        if is_better(last.score, self.bests[last.phase]):
            self.bests[last.phase] = last.score

    def add_basin(self, point: Floats, score: complex) -> None:
        """Note where a search has come to rest."""
        if violation(score) > 0:
            return
        same = (np.abs(self.basins - point) <= _SAME_BASIN * self.setting.width).all(axis=1)
        points = np.vstack([self.basins, point])
        scores, visits = np.append(self.basin_scores, score), np.append(self.visits, 1)
        merged = np.flatnonzero(np.append(same, True))
        kept = merged[scores[merged].argmin()]
        visits[kept] = visits[merged].sum()
        rows = np.append(np.flatnonzero(~same), kept)
        rows = rows[scores[rows].argsort(kind="stable")][:_MOST_BASINS]
        self.basins, self.basin_scores, self.visits = points[rows], scores[rows], visits[rows]

    def traced(self, spent: int) -> list[dict[str, Any]]:
        running = self.running
        return self.trace.entries(Phase(running.phase), running.start, spent - running.start, 0.0)
