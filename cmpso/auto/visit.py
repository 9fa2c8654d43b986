"""One stay of the default method in a part of the box, which it sees as its whole problem."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cmpso.arrays import Flags, Floats
from cmpso.auto.phase import Phase
from cmpso.auto.search import Auto
from cmpso.auto.trace import Trace
from cmpso.search.protocol import Setting
from cmpso.search.scores import WORST, Scores, is_better, make_scores, value, violation
from cmpso.search.sensitivity import ResidualSlopes
from cmpso.search.state import Stateful

_WALL = 0.01  # a point this share of a frame's width from its wall is at the wall
_WITHIN_NOISE = 2.0  # standard deviations of one value
_LEAST_GAIN = 1e-10  # as a share of the value


def _is_gain(before: complex, after: complex) -> bool:
    if violation(after) < violation(before):
        return True
    return bool(value(before) - value(after) > _LEAST_GAIN * abs(value(after)))


class Frame(Stateful):
    """A box of inner coordinates z, which stand for the points `origin + z @ axes`.

    Without `axes` the inner coordinates are the problem's own, and the frame is a smaller box.
    """

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        origin: Floats | None = None,
        axes: Floats | None = None,
    ) -> None:
        self.lower, self.upper = lower, upper
        self.origin = np.empty(0) if origin is None else origin
        self.axes = np.empty((0, len(lower))) if axes is None else axes

    @property
    def turned(self) -> bool:
        return len(self.axes) > 0

    def outward(self, inner: Floats) -> Floats:
        """The problem's points, which may lie outside its box."""
        return self.origin + inner @ self.axes if self.turned else inner

    def inward(self, points: Floats) -> Floats:
        """The inner coordinates, which may lie outside the frame."""
        return np.linalg.solve(self.axes.T, (points - self.origin).T).T if self.turned else points

    def walls_at(self, inner: Floats, setting: Setting) -> Flags:
        """The coordinates in which a point is held back by this frame, and not by the problem."""
        margin = np.where(setting.integer, 1.0, _WALL * (self.upper - self.lower))
        low = (inner <= self.lower + margin) & (self.lower != setting.lower)
        high = (inner >= self.upper - margin) & (self.upper != setting.upper)
        point = self.outward(inner)
        return np.asarray(low | high | (point < setting.lower) | (point > setting.upper))


class Visit(Stateful):
    """`Auto` in a frame, with a budget of its own. Its points are those of the whole problem.

    Parameters
    ----------
    setting : Setting
        The whole problem's.
    frame : Frame
        Where to search.
    budget : int
        The evaluations to plan for; 0 for all that the run has left.
    options : mapping
        The options of `Auto`.
    """

    def __init__(
        self, setting: Setting, frame: Frame, budget: int, options: Mapping[str, Any]
    ) -> None:
        self.outer, self.frame, self.budget = setting, frame, budget
        self.started = setting.spent
        self.inner = dataclasses.replace(setting)
        self._match_setting()
        self._auto = Auto(self.inner, **options)
        self.asked: Floats = np.empty((0, setting.dim))
        self.best_inner, self.best_score = frame.lower, WORST
        # The least infeasible point with a better value. A descent nears constraints from outside.
        self.miss_inner, self.miss = frame.lower, math.inf
        self.proposed = self.evaluations = self.gained_at = 0

    def _match_setting(self) -> None:
        inner, outer = self.inner, self.outer
        if inner.lower is not self.frame.lower:
            inner.lower, inner.upper = self.frame.lower, self.frame.upper
            inner.width = inner.upper - inner.lower
        inner.max_evals = self.budget or max(outer.max_evals - self.started, 1)
        inner.affordable = outer.affordable and max(outer.affordable - self.started, 1)
        inner.spent = self.spent

    @property
    def auto(self) -> Auto:
        """The method, with its setting up to date. A checkpoint holds the frame but no setting."""
        self._match_setting()
        return self._auto

    @property
    def spent(self) -> int:
        return self.outer.spent - self.started

    @property
    def best_point(self) -> Floats:
        return self.points_of(self.best_inner)

    @property
    def is_at_wall(self) -> bool:
        """Whether the frame seems to be what keeps its best point from getting better."""
        front = self.miss_inner if self.miss < math.inf else self.best_inner
        return self.best_score != WORST and bool(self.frame.walls_at(front, self.outer).any())

    def points_of(self, inner: Floats) -> Floats:
        """The points that are evaluated for these inner coordinates."""
        return self.outer.clip(self.frame.outward(inner)) if self.frame.turned else inner

    def holds(self, points: Floats) -> Flags:
        """Which of these points lie in the frame."""
        inner = self.frame.inward(points)
        return np.asarray(((self.frame.lower <= inner) & (inner <= self.frame.upper)).all(axis=1))

    def _within(self, points: Floats, scores: Scores) -> tuple[Floats, Scores]:
        """Those that lie in the frame, in its coordinates."""
        inside = self.holds(points)
        return self.frame.inward(points[inside]), scores[inside]

    def _keep_best(self, inner: Floats, scores: Scores) -> None:
        row = scores.argmin()
        if scores[row] < self.best_score:
            if _is_gain(self.best_score, scores.item(row)):
                self.gained_at, self.miss = self.spent, math.inf
            self.best_inner, self.best_score = inner[row].copy(), scores.item(row)
        if self.outer.n_constraints and not violation(self.best_score):
            self._keep_nearest_miss(inner, scores)

    def _keep_nearest_miss(self, inner: Floats, scores: Scores) -> None:
        best = value(self.best_score)
        is_lower = value(scores) < best - _LEAST_GAIN * abs(best)
        misses = np.where(is_lower, violation(scores), math.inf)
        row = misses.argmin()
        if misses[row] < self.miss / 2:
            self.miss_inner, self.miss = inner[row].copy(), float(misses[row])
            self.gained_at = self.spent

    def adopt(self, points: Floats, scores: Scores) -> None:
        """Start from those of these points that lie in the frame."""
        inner, scores = self._within(points, scores)
        if len(inner):
            if self.outer.n_constraints or self.outer.residuals:
                self.auto.observe(np.full((len(inner), self.outer.n_constraints), np.nan))
            self.auto.adopt(inner, scores)
            self._keep_best(inner, scores)

    def ask(self) -> Floats:
        """As `Search.ask`."""
        self.asked = self.auto.ask()
        self.proposed += len(self.asked)
        return self.points_of(self.asked)

    def tell(self, scores: Scores) -> None:
        """As `Search.tell`."""
        self.evaluations = self.spent
        if len(scores):
            self._keep_best(self.asked, scores)
        if not self.budget or self.spent < self.budget:
            self.auto.tell(scores)

    def spare(self, count: int) -> Floats | None:
        """As `Search.spare`."""
        inner = self.auto.spare(count)
        return None if inner is None else self.points_of(inner)

    def tell_spare(self, points: Floats, scores: Scores) -> None:
        """As `Search.tell_spare`."""
        inner, scores = self._within(points, scores)
        if len(inner):
            self.auto.tell_spare(inner, scores)
            self._keep_best(inner, scores)

    def believed_best(self) -> tuple[Floats, float] | None:
        """As `Search.believed_best`."""
        believed = self.auto.believed_best()
        return None if believed is None else (self.points_of(believed[0]), believed[1])

    def answer(self) -> tuple[Floats, complex]:
        """Its best point and score: under noise by the mean, and not the luckiest."""
        believed = self.believed_best()
        if believed is None:
            return self.best_point, self.best_score
        return believed[0], make_scores(self.auto.believed_violation(), believed[1]).item()

    def leads(self, other: "Visit") -> bool:
        """Whether its answer is the better one. If noise hides which is, the longer visit's is."""
        aware = [visit.auto.believed_constraints() is not None for visit in (self, other)]
        if aware[0] != aware[1]:
            return aware[0]  # the other's answer may be feasible by luck
        ours, theirs = self.answer()[1], other.answer()[1]
        if self.auto.believed_best() and other.auto.believed_best():
            noise = min(visit.auto.report()["noise"] for visit in (self, other))
            feasible = not (violation(ours) or violation(theirs))
            if feasible and abs(value(ours) - value(theirs)) < _WITHIN_NOISE * noise:
                return self.evaluations >= other.evaluations
        return not is_better(theirs, ours)

    def report(self) -> dict[str, Any]:
        """As `Search.report`, in the coordinates of the whole problem."""
        report = dict(self.auto.report())
        slopes = report.get("residual_slopes")
        if isinstance(slopes, ResidualSlopes) and self.is_at_wall:
            report["residual_slopes"] = None  # they would take the wall for a real bound
        elif self.frame.turned and isinstance(slopes, ResidualSlopes):
            point, steps = self.points_of(slopes.point), slopes.steps @ self.frame.axes
            report["residual_slopes"] = dataclasses.replace(slopes, point=point, steps=steps)
        return report

    def add_to(self, trace: Trace, best_before: complex) -> None:
        """Add what it has done to the trace of the whole run, whose best score was that."""
        phases = {phase.title: phase for phase in Phase}
        entries = self.auto.report()["trace"]
        # Only what lies below the run's earlier best is a gain for the run.
        gains = [entry["gain"] for entry in entries]
        if violation(best_before) == 0 and violation(self.best_score) == 0:
            left = max(float(value(best_before)) - float(value(self.best_score)), 0.0)
            for place in reversed(range(len(gains))):
                gains[place] = min(gains[place], left) if place else left
                left -= gains[place]
        for entry, gain in zip(entries, gains, strict=True):
            start = self.started + entry["start"]
            trace.add(phases[entry["behaviour"]], start, entry["evaluations"], gain)
