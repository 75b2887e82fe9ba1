"""Split a comparison into what the inputs changed and what replanning changed.

The split goes through a middle case: the old plan, priced under the new inputs.
"""

from dataclasses import dataclass, replace

import pandas as pd

from snpop_core.analysis.compare import Comparison, spending
from snpop_core.analysis.standards import nominal_price
from snpop_core.analysis.sweep import Job
from snpop_core.analysis.whatif import evaluate_in_job
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import with_standard


@dataclass(frozen=True)
class Effects:
    """The two effects in a comparison: that of the new inputs, and that of replanning.

    `held` is the old plan, evaluated under the new inputs. It omits the sites that were deleted or excluded, whose
    names are in `lost_sites`. If the old plan cannot shelter everyone who must be sheltered, `falls_short` is true and
    `held` shelters as many people as it can.
    """

    comparison: Comparison
    held: Solution
    lost_sites: tuple[str, ...]
    falls_short: bool

    def table(self) -> pd.DataFrame:
        """Return the change in each measure, in the columns `inputs` and `replanning`, which add up to `total`.

        The rows are spending (expected dollars per storm), capital (dollars to build), unsheltered (people in the
        average storm) and most_unsheltered (people in the worst storm).
        """
        before, held, after = map(_measures, (self.comparison.before, self.held, self.comparison.after))
        return pd.DataFrame({"inputs": held - before, "replanning": after - held, "total": after - before})


def _measures(solution: Solution) -> pd.Series:
    storms = solution.scenario_results()
    return pd.Series(
        {
            "spending": spending(solution),
            "capital": solution.capital,
            "unsheltered": storms["unsheltered"] @ storms["probability"],
            "most_unsheltered": max(storms["unsheltered"], default=0.0),
        }
    )


def _without_unavailable(plan: Plan, study: Study) -> Plan:
    """Return the plan without the sites and resources that the study no longer offers."""
    candidates = set(study.shelters.query("kind == 'candidate' and status != 'exclude'")["id"])
    resources = set(study.resources["id"])
    sites = []
    for site in plan.new_shelters:
        if site.id in candidates:
            stock = {resource: amount for resource, amount in site.stock.items() if resource in resources}
            sites.append(replace(site, stock=stock))
    return Plan(tuple(sites))


def split_effects(comparison: Comparison, job: Job) -> Effects | None:
    """Evaluate the old plan under the new inputs. Return None unless both solutions have a plan."""
    before, study = comparison.before, comparison.after.study
    if before.plan is None or comparison.after.plan is None:
        return None
    plan = _without_unavailable(before.plan, study)
    names = before.study.shelters.set_index("id")["name"]
    lost_sites = tuple(names[site] for site in before.plan.ids if site not in plan.ids)
    held = evaluate_in_job(study, plan, job)
    falls_short = held.plan is None
    if falls_short:
        price = max(nominal_price(study), study.settings.unsheltered or 0)
        held = evaluate_in_job(with_standard(study, None).with_settings(unsheltered=price), plan, job)
    return Effects(comparison, held, lost_sites, falls_short)
