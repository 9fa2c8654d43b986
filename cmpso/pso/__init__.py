"""Swarms: the ask/tell engine and its methods, stability theory, and the compiled kernel."""

from cmpso.pso.grid import thesis_grid
from cmpso.pso.stability import is_stable

__all__ = ["is_stable", "thesis_grid"]
