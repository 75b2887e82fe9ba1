"""Analyze a study or its solution: deficits, what-if comparisons, budgets, roads and shelter operations.

In these results, a column named `places` counts shelter spaces, `need` is shelter demand, and `short` or `left_out`
counts unsheltered people. Money is in US dollars, and distance is in miles.
"""

from snpop_core.analysis.capital_plan import programme
from snpop_core.analysis.compare import Comparison, compare
from snpop_core.analysis.measures import Insights, insights
from snpop_core.analysis.operations.opening import Operation, operate
from snpop_core.analysis.operations.priority import opening_priority
from snpop_core.analysis.service_levels import exceedance, service_by_origin
from snpop_core.analysis.shortfall import shortfall
from snpop_core.analysis.space_values import place_values
from snpop_core.analysis.standards import least_cost_plan, left_out_by_budget, price_range
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.traffic import bridge_losses, busiest_roads, cut_off
from snpop_core.analysis.whatif import budget_curve, close_site, flip_site, stability
from snpop_core.model.distances import distance_table

__all__ = [
    "Cancelled",
    "Comparison",
    "Insights",
    "Job",
    "Operation",
    "bridge_losses",
    "budget_curve",
    "busiest_roads",
    "close_site",
    "compare",
    "cut_off",
    "distance_table",
    "exceedance",
    "flip_site",
    "insights",
    "least_cost_plan",
    "left_out_by_budget",
    "opening_priority",
    "operate",
    "place_values",
    "price_range",
    "programme",
    "service_by_origin",
    "shortfall",
    "stability",
]
