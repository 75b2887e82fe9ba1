"""What a study still lacks, and what in it is real or assumed."""

from dataclasses import dataclass

from snpop_core.study.fetched import fetched
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.coverage import coverage_note, has_own_zones, map_doubts
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.study.study import Study
from snpop_core.words import counted


@dataclass(frozen=True)
class Item:
    """`state` is Yours, Sourced, Assumed or Missing."""

    topic: str
    state: str
    detail: str


def lacks_storms(study: Study) -> bool:
    return not study.demand["evacuees"].to_numpy().any()


def lacking(study: Study) -> str:
    """What it needs before any answer means something; nothing where it has all."""
    if lacks_storms(study):
        return "storms with evacuees"
    if study.shelters.empty:
        return "shelters, or sites to build on"
    return ""


def no_shelters_note(study: Study) -> str:
    if (study.shelters["kind"] == "candidate").all():
        return "The study lists no shelter that stands today, so it counts all shelter demand as a deficit."
    return ""


def _zones_item(study: Study) -> Item:
    topic = "Evacuation zones"
    has_flood = bool(study.hazard and study.hazard.flood)
    gaps = "" if has_flood else coverage_note(study)
    if has_own_zones(study) and "zones" in fetched(study):
        return Item(topic, "Sourced", gaps or "From a public map. Check which category evacuates each zone.")
    if has_own_zones(study) and gaps:
        return Item(topic, "Partly yours", gaps)
    if has_own_zones(study):
        return Item(topic, "Yours", "From your map. How many live in each is estimated.")
    if has_flood:
        return Item(
            topic, "Assumed", "Homes that flood are under an evacuation order. The county's zones are often wider."
        )
    return Item(topic, "Assumed", gaps or "Guessed from the ground's height. Bring the county's zone map.")


def _surge_items(study: Study) -> list[Item]:
    if not (study.hazard and study.hazard.flood):
        return []
    return [
        Item("Surge maps", "Sourced", map_doubts(study) or "The National Hurricane Center's, for categories 1 to 5.")
    ]


def _shelters_item(study: Study) -> Item:
    topic = "Shelters"
    standing = int((study.shelters["kind"] != "candidate").sum())
    if not standing:
        return Item(topic, "Missing", "Bring a list with positions and capacities.")
    detail = f"{standing:,} stand today."
    if "shelters" in fetched(study):
        return Item(topic, "Sourced", f"{detail} Fetched buildings with no rating are taken as not retrofitted.")
    return Item(topic, "Assumed" if study.illustrative else "Yours", detail)


def _roads_item(study: Study) -> Item:
    if not len(study.roads):
        return Item("Roads", "Assumed", "Trips are straight lines. Bring a road file.")
    state = "Sourced" if "roads" in fetched(study) else "Yours"
    return Item("Roads", state, f"{counted(len(study.roads), 'road')}.")


def _past_storms_item(study: Study) -> Item:
    if study.hazard and study.hazard.history:
        return Item("Past storms", "Sourced", "Real tracks. Turnout is fitted, and often off by a factor of 2.")
    return Item("Past storms", "Missing", "Add them under Advanced, Past storms.")


def _design_storms_item(study: Study) -> Item:
    if has_planning_rates(study):
        return Item("Design storms", "Assumed", "Planning rates, for categories 1 to 5.")
    return Item("Design storms", "Missing", "Add them under Advanced, Design storms.")


def _sites_item(study: Study) -> Item:
    topic = "Sites and building costs"
    if sites := int((study.shelters["kind"] == "candidate").sum()):
        return Item(topic, "Assumed", f"{counted(sites, 'candidate')}. Check their ground and costs under What-if.")
    return Item(topic, "Assumed", "They will be proposed for you.")


def _groups_item(study: Study) -> Item:
    if has_groups(study):
        return Item("Special needs and pets", "Assumed", "Shares of each area.")
    return Item("Special needs and pets", "Missing", "Add them under Plan, Deficit.")


def checklist(study: Study) -> list[Item]:
    return [
        _shelters_item(study),
        _zones_item(study),
        *_surge_items(study),
        _roads_item(study),
        _past_storms_item(study),
        _design_storms_item(study),
        _sites_item(study),
        _groups_item(study),
    ]
