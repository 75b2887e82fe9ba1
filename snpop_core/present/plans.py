"""What a plan does, in words."""

from typing import NamedTuple

from snpop_core.solve import Plan, Solution
from snpop_core.sources import costs
from snpop_core.study import Study
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.campuses import campuses
from snpop_core.words import HALF_PERSON, counted, people


class BuildRow(NamedTuple):
    """A campus or a new site in a plan, with its number on the map and the work that is done there."""

    number: int
    name: str
    work: str
    places: float
    cost: float

    @property
    def label(self) -> str:
        """The name, with the work on a second line."""
        return f"{self.name}\n{self.work}" if self.work else self.name


def plan_or_closest(solution: Solution) -> Plan | None:
    """Where no plan meets the rules, the one that leaves the fewest out."""
    return solution.infeasibility.closest if solution.infeasibility else solution.plan


def cost_caveat(study: Study, plan: Plan) -> str:
    """A sentence on which of the plan's costs are still assumed. It is empty when none is."""
    return costs.caveat(study.shelters[study.shelters["id"].isin(plan.ids)])


def what_it_does(study: Study, plan: Plan) -> str:
    """“build 2 shelters, 900 spaces”, or “retrofit 3 shelters and build 2 (900 new spaces)”."""
    upgrades = study.shelters.set_index("id")["upgrades"][list(plan.ids)]
    schools = set(study.shelters["id"][is_school(study.shelters)]) & set(plan.ids)
    new = [site for site in plan.new_shelters if not upgrades[site.id] and site.id not in schools]
    places = people(sum(site.capacity for site in new))
    if len(new) == len(upgrades):
        return f"build {counted(len(new), 'shelter')}, {places} spaces" if new else "build nothing"
    counts = {"shelter": campuses(study)[upgrades.index[upgrades != ""]].nunique(), "school": len(schools)}
    hardened = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    if new:
        return f"retrofit {hardened} and build {len(new):,} ({places} new spaces)"
    return f"retrofit {hardened}"


def numbered_sites(study: Study, plan: Plan) -> dict[str, int]:
    """By the id of each chosen site, its number from 1 in the order of `build_rows`. A campus's buildings share one."""
    campus = campuses(study)
    places: dict[str, float] = {}
    for site in plan.new_shelters:
        places[campus[site.id]] = places.get(campus[site.id], 0) + site.capacity
    largest_first = sorted(places, key=lambda first: -round(places[first]))
    numbers = {first: number for number, first in enumerate(largest_first, 1)}
    return {id: numbers[campus[id]] for id in plan.ids}


def build_rows(study: Study, plan: Plan) -> list[BuildRow]:
    """Return a row for each campus or new site, the largest first."""
    shelters = study.shelters.set_index("id")
    numbers = numbered_sites(study, plan)
    sites = shelters.loc[list(plan.ids)].assign(places=[site.capacity for site in plan.new_shelters])
    sites["cost"] = sites["fixed_cost"] + sites["capacity_cost"] * sites["places"]
    rows = []
    for first, parts in sites.groupby(campuses(study)[sites.index], sort=False):
        replaced = shelters["capacity"].reindex(parts["upgrades"]).sum()
        if is_school(parts.reset_index()).any():
            work = "retrofitted, assumed spaces"
        elif is_expansion(parts).any():
            work = "new building, assumed size"
        elif parts["upgrades"].iloc[0]:
            work = "retrofitted"
            if abs(replaced - parts["places"].sum()) >= HALF_PERSON:
                work += f", in place of {people(replaced)}"
        elif sites["upgrades"].ne("").any():
            work = "new"
        else:
            work = ""
        name = str(shelters.at[first, "name"])
        rows.append(BuildRow(numbers[parts.index[0]], name, work, parts["places"].sum(), parts["cost"].sum()))
    return sorted(rows)
