"""Describe what a plan builds and retrofits, and number its sites."""

from typing import NamedTuple

from snpop_core.analysis.shortfall import net_spaces
from snpop_core.solve import Plan, Solution
from snpop_core.sources import costs
from snpop_core.study import Study
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.campuses import campuses
from snpop_core.words import HALF_PERSON, counted, listed, people


class BuildRow(NamedTuple):
    """A campus or a new site in a plan, with its number on the map and the work that is done there."""

    number: int
    name: str
    work: str
    spaces: float
    cost: float

    @property
    def label(self) -> str:
        """The site's name, with the work on a second line."""
        return f"{self.name}\n{self.work}" if self.work else self.name


def plan_or_closest(solution: Solution) -> Plan | None:
    """Return the solution's plan or, if no plan is feasible, the one that leaves the fewest people unsheltered."""
    return solution.infeasibility.closest if solution.infeasibility else solution.plan


def cost_caveat(study: Study, plan: Plan) -> str:
    """Return a sentence that says which of the plan's costs are assumed, or "" if none are."""
    return costs.caveat(study.shelters[study.shelters["id"].isin(plan.ids)])


def plan_work_phrase(study: Study, plan: Plan, *, third_person: bool = False) -> str:
    """Describe a plan's work, as in "build 2 shelters with 900 spaces" or "retrofit 3 shelters".

    With `third_person`, the verbs agree with the subject "it", as in "builds 2 shelters with 900 spaces".
    """
    build, retrofit = ("builds", "retrofits") if third_person else ("build", "retrofit")
    replaces = study.shelters.set_index("id")["upgrades"][list(plan.ids)]
    schools = set(study.shelters["id"][is_school(study.shelters)]) & set(plan.ids)
    new = [site for site in plan.new_shelters if not replaces[site.id] and site.id not in schools]
    if not plan.ids:
        return f"{build} nothing"
    if len(new) == len(replaces):
        return f"{build} {counted(len(new), 'shelter')} with {counted(plan.places, 'space')}"
    counts = {"shelter": campuses(study)[replaces.index[replaces != ""]].nunique(), "school": len(schools)}
    retrofitted = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    if new:
        return f"{retrofit} {retrofitted} and {build} {len(new):,}"
    return f"{retrofit} {retrofitted}"


def new_and_retrofitted_spaces(study: Study, plan: Plan) -> tuple[int, int]:
    """Split a plan's spaces into those at new buildings and those at retrofitted shelters and schools."""
    shelters = study.shelters
    retrofits = set(shelters["id"][(shelters["upgrades"] != "") | is_school(shelters)])
    retrofitted = round(sum(site.capacity for site in plan.new_shelters if site.id in retrofits))
    return round(plan.places) - retrofitted, retrofitted


def spaces_by_kind(study: Study, plan: Plan) -> str:
    """Return a phrase such as "900 new spaces and 400 retrofitted spaces"."""
    counts = zip(new_and_retrofitted_spaces(study, plan), ("new space", "retrofitted space"), strict=True)
    return listed([counted(count, noun) for count, noun in counts if count])


def spaces_sentence(study: Study, plan: Plan) -> str:
    """Say how many of a plan's spaces are new and how many are retrofitted. Return "" if it has no retrofits.

    If the retrofits replace a different number of listed spaces, a second sentence gives that number.
    """
    new, retrofitted = new_and_retrofitted_spaces(study, plan)
    if not retrofitted:
        return ""
    kinds = spaces_by_kind(study, plan) if new else "all retrofitted spaces"
    sentence = f"These {people(plan.places)} spaces are {kinds}."
    replaced = round(plan.places) - round(net_spaces(study, plan))
    if replaced and abs(replaced - retrofitted) > 1:  # a difference of one space can come from rounding
        sentence += f" The retrofitted spaces replace {people(replaced)} that are listed today."
    return sentence


def numbered_sites(study: Study, plan: Plan) -> dict[str, int]:
    """Return the map number of each site in the plan, by its id.

    Numbers start at 1 with the largest site, as in `build_rows`. The buildings of one campus share a number.
    """
    campus = campuses(study)
    spaces: dict[str, float] = {}
    for site in plan.new_shelters:
        spaces[campus[site.id]] = spaces.get(campus[site.id], 0) + site.capacity
    largest_first = sorted(spaces, key=lambda first: -round(spaces[first]))
    numbers = {first: number for number, first in enumerate(largest_first, 1)}
    return {id: numbers[campus[id]] for id in plan.ids}


def build_rows(study: Study, plan: Plan) -> list[BuildRow]:
    """Return a row for each campus or new site, the largest first."""
    shelters = study.shelters.set_index("id")
    numbers = numbered_sites(study, plan)
    sites = shelters.loc[list(plan.ids)].assign(spaces=[site.capacity for site in plan.new_shelters])
    sites["cost"] = sites["fixed_cost"] + sites["capacity_cost"] * sites["spaces"]
    rows = []
    for first, parts in sites.groupby(campuses(study)[sites.index], sort=False):
        replaced = shelters["capacity"].reindex(parts["upgrades"]).sum()
        if is_school(parts.reset_index()).any():
            work = "retrofit, spaces assumed"
        elif is_expansion(parts).any():
            work = "new building, size assumed"
        elif parts["upgrades"].iloc[0]:
            work = "retrofit"
            if abs(replaced - parts["spaces"].sum()) >= HALF_PERSON:
                work += f", replaces {counted(replaced, 'space')}"
        elif sites["upgrades"].ne("").any():
            work = "new shelter"
        else:
            work = ""
        name = str(shelters.at[first, "name"])
        rows.append(BuildRow(numbers[parts.index[0]], name, work, parts["spaces"].sum(), parts["cost"].sum()))
    return sorted(rows)
