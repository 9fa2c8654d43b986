"""The compiled engine: many runs of constant-parameter PSO on one compiled objective."""

from cmpso.pso.kernel.objectives import accepts
from cmpso.pso.kernel.runs import run_many

__all__ = ["accepts", "run_many"]
