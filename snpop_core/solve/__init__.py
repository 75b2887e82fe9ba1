"""Solving a study."""

from snpop_core.solve.api import evaluate, solve
from snpop_core.solve.control import SchedulerError, SolverError
from snpop_core.solve.methods import METHODS
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.solve.results.plan import NewShelter, Plan
from snpop_core.solve.results.progress import Progress
from snpop_core.solve.results.solution import Solution
from snpop_core.solve.warm_start import WarmStart

__all__ = [
    "METHODS",
    "Infeasibility",
    "NewShelter",
    "Plan",
    "Progress",
    "SchedulerError",
    "Solution",
    "SolverError",
    "WarmStart",
    "evaluate",
    "solve",
]
