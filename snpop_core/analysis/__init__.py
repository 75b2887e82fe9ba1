"""Why a plan is what it is: measures, comparisons and sweeps."""

from snpop_core.analysis.compare import Comparison, compare
from snpop_core.analysis.margins import place_values
from snpop_core.analysis.measures import Insights, insights
from snpop_core.analysis.service import exceedance, service_by_origin
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.whatif import budget_curve, flip_site, stability

__all__ = [
    "Cancelled",
    "Comparison",
    "Insights",
    "Job",
    "budget_curve",
    "compare",
    "exceedance",
    "flip_site",
    "insights",
    "place_values",
    "service_by_origin",
    "stability",
]
