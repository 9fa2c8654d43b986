"""The default method with a tuned model: first where the family's optima lie, then everywhere.

A few points from each cluster and from the whole box show which clusters suit this task. `Auto`
then runs inside each of those, the likeliest first. It leaves a cluster when it presses against the
wall, when it stops gaining, or when its share is spent. What is left of the budget goes to the
whole box, so that a task from outside the family is still solved.
"""

import copy
import inspect
import math
from typing import Any

import numpy as np

from cmpso.arrays import Floats, Integers
from cmpso.auto.clusters import Cluster
from cmpso.auto.phase import Phase
from cmpso.auto.search import Auto
from cmpso.auto.trace import Trace
from cmpso.auto.visit import Frame, Visit
from cmpso.errors import InputError
from cmpso.models.family import Family
from cmpso.search.protocol import Search, Setting
from cmpso.search.scores import WORST, Scores, value, violation, worst_scores

_TRIAL, _CLUSTER, _WIDER, _EVERYWHERE = range(4)

_EVALS_PER_TRIAL_POINT, _LEAST_TRIAL_POINTS, _MOST_TRIAL_POINTS = 300, 3, 8
_BRIEF_SHARE, _PATIENT_SHARE = 0.3, 0.85  # of the budget, for all clusters together
_FIRST_CLAIM = 0.6  # of what is left of that share, for a patient visit that others follow
_IDLE_SHARE, _IDLE_STEPS = 0.2, 8  # without a gain, before a brief visit ends: the longer of these
_WALL_STEPS = 3  # at a wall, before a visit ends
_LEAST_STEPS = 3  # that a visit must be able to afford
_BRIEF_ROUNDS = 60  # of a point for each variable: enough for a descent, with no long survey
_FREE_PROPOSALS = 2000  # infeasible points cost no evaluations, so they need a limit of their own
_MOST_KNOWN = 200


def tuned_search(setting: Setting, **options: Any) -> Search:
    """The default method as a tuned model has it.

    Parameters
    ----------
    setting : Setting
        Its model must have a family.
    **options
        The options of `Auto`. Each that is not at its default overrules the learned one.

    Returns
    -------
    Search

    Raises
    ------
    InputError
        If the model holds an option that `Auto` does not have.
    """
    family = setting.model.family if setting.model and setting.model.family else Family()
    parameters = inspect.signature(Auto).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    for name in sorted(set(family.options) - set(defaults)):
        raise InputError(f"this model sets the unknown option {name!r}; tune it again")
    chosen = {key: given for key, given in options.items() if repr(given) != repr(defaults[key])}
    merged = {**family.options, **chosen}
    return FamilySearch(setting, family, merged) if len(family.centres) else Auto(setting, **merged)


def _feasible_values(scores: Scores) -> Floats:
    return np.asarray(value(scores)[violation(scores) == 0])


class FamilySearch(Search):
    """`Auto` in each cluster that suits the task, and then in the whole box."""

    stays_inside = True

    def __init__(self, setting: Setting, family: Family, options: dict[str, Any]) -> None:
        self.setting, self.family, self.options = setting, family, options
        self.clusters = [Cluster(setting, family, i) for i in range(len(family.centres))]
        self.stage, self.cluster = _TRIAL, 0
        self.waiting: Integers = np.empty(0, dtype=int)  # the clusters still to visit
        self.patient, self.doubtful = False, False
        self.points, self.scores = np.empty((0, setting.dim)), worst_scores(0)  # for any visit
        self.current = Visit(setting, self._whole_box(), 0, options)
        self.kept = Visit(setting, self._whole_box(), 0, options)  # the best that has ended
        self.kept_is_settled = False
        self.trace = Trace()  # of the visits that have ended
        self.first_spent = setting.spent
        self.last_clear = self.earlier_iterations = 0
        self.trial, self.trial_clusters = self._trial_points()

    def _whole_box(self) -> Frame:
        return Frame(self.setting.lower, self.setting.upper)

    def _trial_points(self) -> tuple[Floats, Integers]:
        """The points of the first round, and the cluster of each; −1 is the whole box."""
        setting = self.setting
        count = setting.max_evals // _EVALS_PER_TRIAL_POINT
        count = min(max(count, _LEAST_TRIAL_POINTS), _MOST_TRIAL_POINTS)
        count = max(count, setting.batch_size // (len(self.clusters) + 1))
        parts = [cluster.sample(count - 1) for cluster in self.clusters] + [setting.uniform(count)]
        owners = np.repeat([*range(len(self.clusters)), -1], count)
        return np.vstack(parts), owners

    @property
    def iteration(self) -> int:  # type: ignore[override]
        return self.earlier_iterations + self.current.auto.iteration

    @property
    def sampling(self) -> bool:  # type: ignore[override]
        return self.current.auto.sampling

    @property
    def exhausted(self) -> bool:  # type: ignore[override]
        return self.stage == _EVERYWHERE and self.current.auto.exhausted

    @property
    def _step_cost(self) -> int:
        return max(self.setting.dim + 2, self.setting.batch_size)

    @property
    def _brief_budget(self) -> int:
        return _BRIEF_ROUNDS * max(self.setting.dim, self.setting.batch_size)

    @property
    def _best_before(self) -> complex:
        """The best score from before the current visit."""
        return complex(np.append(self.scores[:1], self.kept.best_score).min())

    def _remember(self, points: Floats, scores: Scores) -> None:
        scores = np.concatenate([self.scores, scores])
        order = scores.argsort(kind="stable")[:_MOST_KNOWN]
        self.points, self.scores = np.vstack([self.points, points])[order], scores[order]

    def adopt(self, points: Floats, scores: Scores) -> None:
        self._remember(points, scores)

    def observe(self, outputs: Floats) -> None:
        if self.stage != _TRIAL:
            self.current.auto.observe(outputs)

    def ask(self) -> Floats:
        return self.trial if self.stage == _TRIAL else self.current.ask()

    def tell(self, scores: Scores) -> None:
        if self.stage == _TRIAL:
            self.trace.add(Phase.SURVEY, self.first_spent, self.setting.spent - self.first_spent, 0)
            self._judge_trial(scores)
            self._visit_next()
            return
        self.current.tell(scores)
        if self.stage != _EVERYWHERE:
            self._leave_if_due()

    def spare(self, count: int) -> Floats | None:
        return (
            self.clusters[0].sample(count)[1:]
            if self.stage == _TRIAL
            else self.current.spare(count)
        )

    def tell_spare(self, points: Floats, scores: Scores) -> None:
        if self.stage == _TRIAL:
            self._remember(points, scores)
        else:
            self.current.tell_spare(points, scores)

    def _judge_trial(self, scores: Scores) -> None:
        """Line up the clusters by their best points, without those that chance does better than."""
        self._remember(self.trial, scores)
        of_cluster = [scores[self.trial_clusters == i] for i in range(len(self.clusters))]
        order = np.argsort([each.min() for each in of_cluster], kind="stable")
        anywhere = _feasible_values(scores[self.trial_clusters < 0])
        constrained = self.setting.constraints is not None or self.setting.n_constraints > 0
        # The best designs lie on their constraints, so an infeasible trial point says nothing.
        if len(anywhere) and not constrained:
            best = np.array([_feasible_values(of_cluster[i]).min(initial=math.inf) for i in order])
            self.doubtful = bool(anywhere.min() < best[0])
            order = order[best <= np.median(anywhere)]
        self.waiting = order
        self.patient = self.family.patient and not self.doubtful

    def _leave_if_due(self) -> None:
        visit = self.current
        at_wall = visit.is_at_wall
        if not at_wall:
            self.last_clear = visit.spent
        held_back = visit.spent - self.last_clear > _WALL_STEPS * self._step_cost
        idle_limit = max(_IDLE_SHARE * visit.budget, _IDLE_STEPS * self._step_cost)
        idle = not self.patient and visit.spent - visit.gained_at > idle_limit
        barren = visit.proposed > _FREE_PROPOSALS + 10 * visit.spent
        spent = visit.spent >= visit.budget or self._share_left() <= 0
        if not (held_back or idle or barren or spent or visit.auto.exhausted):
            return
        self.earlier_iterations += visit.auto.iteration
        visit.add_to(self.trace, self._best_before)
        if visit.leads(self.kept):
            self.kept, self.kept_is_settled = visit, idle and not at_wall
        may_widen = held_back and self.stage == _CLUSTER and not self.doubtful
        if may_widen and self._can_visit():
            frame = self.clusters[self.cluster].wider_frame(visit.best_point)
            self._begin(_WIDER, frame, self._next_budget(), visit)
        else:
            self._visit_next()

    def _share_left(self) -> int:
        share = _PATIENT_SHARE if self.patient else _BRIEF_SHARE
        budget = self.setting.budget - self.first_spent
        # A small budget cannot be divided: half a descent in two places is worth less than one.
        undivided = 0 if self.doubtful else min(budget, self._brief_budget)
        planned = max(int(share * budget), undivided)
        return planned - (self.setting.spent - self.first_spent)

    def _next_budget(self) -> int:
        left = self._share_left()
        if not self.patient:
            return min(left, self._brief_budget)
        return (
            max(int(_FIRST_CLAIM * left), min(left, self._brief_budget))
            if len(self.waiting)
            else left
        )

    def _can_visit(self) -> bool:
        return self._next_budget() >= _LEAST_STEPS * self._step_cost

    def _visit_next(self) -> None:
        if len(self.waiting) and self._can_visit():
            self.cluster, self.waiting = int(self.waiting[0]), self.waiting[1:]
            self._begin(_CLUSTER, self.clusters[self.cluster].frame(), self._next_budget(), None)
        else:
            # A settled point has nothing left to give, and would draw every swarm to itself.
            unfinished = None if self.kept_is_settled else self.kept
            self._begin(_EVERYWHERE, self._whole_box(), 0, unfinished)

    def _begin(self, stage: int, frame: Frame, budget: int, earlier: Visit | None) -> None:
        """Start a visit from the known points, and from the best of an `earlier` one."""
        points, scores = self.points, self.scores
        if stage == _EVERYWHERE and self.kept_is_settled:
            elsewhere = ~self.kept.holds(points)
            points, scores = points[elsewhere], scores[elsewhere]
        if earlier is not None and earlier.best_score != WORST:
            point, score = earlier.answer()
            points, scores = np.vstack([point, points]), np.append(score, scores)
        self.current = Visit(self.setting, frame, budget, self.options)
        self.current.adopt(points, scores)
        self.stage, self.last_clear = stage, 0

    def _leader(self) -> Visit:
        """The visit that holds the answer."""
        return self.current if self.current.leads(self.kept) else self.kept

    def believed_best(self) -> tuple[Floats, float] | None:
        return self._leader().believed_best()

    def believed_constraints(self) -> tuple[Floats, Floats] | None:
        return self._leader().auto.believed_constraints()

    def particles(self) -> tuple[Floats, Floats | None]:
        positions, parameters = self.current.auto.particles()
        return (self.current.points_of(positions) if positions.size else positions), parameters

    def report(self) -> dict[str, Any]:
        trace = copy.deepcopy(self.trace)
        self.current.add_to(trace, self._best_before)
        report = self._leader().report() | {"trace": trace.entries(Phase.SURVEY, 0, 0, 0.0)}
        if self.setting.residuals and report.get("residual_slopes") is None:
            # The last visit may have found the same fit again, too late to measure it.
            report["residual_slopes"] = self.kept.report().get("residual_slopes")
        return report
