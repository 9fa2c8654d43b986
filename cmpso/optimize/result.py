"""Why a run ended, and its `OptimizeResult`."""

import enum
from typing import TYPE_CHECKING, Any

import numpy as np

from cmpso.optimize.constraints import Constraints
from cmpso.optimize.ledger import Ledger

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Status(enum.IntEnum):
    """The values of `result.status`."""

    RUNNING = -1
    BUDGET_SPENT = 0
    TARGET_REACHED = 1
    TIME_UP = 2
    CALLBACK_STOPPED = 3
    INTERRUPTED = 4
    FAILED = 5
    SWARM_LOST = 6
    NOTHING_FREE = 7


_MESSAGES = {
    Status.RUNNING: "The run is not finished.",
    Status.BUDGET_SPENT: "The budget of evaluations is spent.",
    Status.TARGET_REACHED: "The target is reached.",
    Status.TIME_UP: "The time limit is reached.",
    Status.CALLBACK_STOPPED: "The callback stopped the run.",
    Status.INTERRUPTED: "The run was interrupted.",
    Status.FAILED: "An exception ended the run.",
    Status.SWARM_LOST: "Stopped early: most points fell outside the bounds or the constraints.",
    Status.NOTHING_FREE: "The bounds fix every variable.",
}


def _what_is_missing(ledger: Ledger) -> str:
    if ledger.best_score.real == 0:
        return ""
    if ledger.nfev:
        return "The objective gave no finite value: every one was NaN or infinite."
    if ledger.skipped:
        return "No feasible point was found; x breaks the constraints least."
    return "No point was evaluated."


def build_result(
    ledger: Ledger, status: Status, sign: float, constraints: Constraints, **extra: Any
) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    missing = _what_is_missing(ledger)
    result = OptimizeResult(
        x=ledger.best_point.copy(),
        fun=sign * ledger.best_score.imag,
        success=not missing and status not in (Status.INTERRUPTED, Status.FAILED),
        status=status,
        message=" ".join(filter(None, [missing, _MESSAGES[status], extra.pop("note", "")])),
        nfev=ledger.nfev,
        nonfinite=ledger.nonfinite,
        convergence=ledger.curve * [1, sign],
        **extra,
    )
    if constraints.all:
        broken = constraints.violations(result.x) if missing and ledger.skipped else np.zeros(1)
        result.maxcv = result.constr_violation = float(broken.max(initial=0))
    return result
