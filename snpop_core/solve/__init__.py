"""Find the lowest-cost shelter plan for a study, or evaluate a plan that you supply.

`solve` and `evaluate` both return a `Solution`, whose methods give the results as tables. docs/model.md states the
model, and docs/algorithm.md describes the method.
"""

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
