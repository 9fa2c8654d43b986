"""What each behaviour cost and gained, in order, in memory that does not grow."""

from typing import Any

import numpy as np

from cmpso.auto.phase import Phase
from cmpso.search.state import Stateful

_MOST_ROWS = 400
_PHASE, _START, _EVALUATIONS, _GAIN = range(4)


class Trace(Stateful):
    """What each behaviour cost and gained, in order."""

    def __init__(self) -> None:
        self.rows, self.count = np.zeros((_MOST_ROWS + len(Phase), 4)), 0

    def add(self, phase: Phase, start: int, evaluations: int, gain: float) -> None:
        """Steps of one phase in a row are one entry. Once it is full, so are all later ones."""
        if not (evaluations or gain):
            return
        for row in self.rows[min(max(self.count - 1, 0), _MOST_ROWS) : self.count]:
            if row[_PHASE] == phase:
                row[_EVALUATIONS:] += evaluations, gain
                return
        self.rows[self.count] = phase, start, evaluations, gain
        self.count += 1

    def entries(self, *running: Any) -> list[dict[str, Any]]:
        """With the step that is `running`, given as for `add`."""
        whole = Trace()
        whole.rows, whole.count = self.rows.copy(), self.count
        whole.add(*running)
        return [
            {
                "behaviour": Phase(int(phase)).title,
                "start": int(start),
                "evaluations": int(evaluations),
                "gain": gain,
            }
            for phase, start, evaluations, gain in whole.rows[: whole.count].tolist()
        ]
