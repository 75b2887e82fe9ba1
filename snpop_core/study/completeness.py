"""Report which data a study still lacks, and which of its data is user-supplied, sourced or assumed."""

from dataclasses import dataclass

from snpop_core.study.fetched import fetched
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.coverage import coverage_note, has_own_zones, map_caveats
from snpop_core.study.storms.standards import has_planning_rates
from snpop_core.study.study import Study
from snpop_core.words import counted


@dataclass(frozen=True)
class Item:
    """One line of the data checklist. `state` says in a few words where the data came from, or that it is missing."""

    topic: str
    state: str
    detail: str


def lacks_storms(study: Study) -> bool:
    """Return whether no storm in the study has any evacuees."""
    return not study.demand["evacuees"].to_numpy().any()


def missing_inputs(study: Study) -> str:
    """Return a phrase for what the study needs before it can be solved meaningfully, or "" if it needs nothing."""
    if lacks_storms(study):
        return "storms with evacuees"
    if study.shelters.empty:
        return "shelters or candidate sites"
    return ""


def no_shelters_note(study: Study) -> str:
    """Return a warning if the study has no existing shelters, or "" if it has some."""
    if (study.shelters["kind"] == "candidate").all():
        return "The study lists no existing shelters, so it counts all shelter demand as a deficit."
    return ""


def _zones_item(study: Study) -> Item:
    topic = "Evacuation zones"
    has_flood = bool(study.hazard and study.hazard.flood)
    gaps = "" if has_flood else coverage_note(study)
    if has_own_zones(study) and "zones" in fetched(study):
        return Item(
            topic, "Public data", gaps or "The zones come from a public map. Check which category evacuates each zone."
        )
    if has_own_zones(study) and gaps:
        return Item(topic, "Partly your data", gaps)
    if has_own_zones(study):
        return Item(
            topic, "Your data", "The zones come from your map. The number of residents in each zone is estimated."
        )
    if has_flood:
        return Item(
            topic,
            "Estimated by snpop",
            "Homes that flood on the surge maps are assumed to be under an evacuation order. "
            "A county's actual zones are often larger.",
        )
    return Item(
        topic,
        "Estimated by snpop",
        gaps
        or "Flooding is estimated from ground elevation. "
        "Import the county's evacuation zone map to replace the estimate.",
    )


def _surge_items(study: Study) -> list[Item]:
    if not (study.hazard and study.hazard.flood):
        return []
    return [
        Item(
            "Surge maps",
            "Public data",
            map_caveats(study) or "The maps come from the National Hurricane Center, and cover Categories 1 to 5.",
        )
    ]


def _shelters_item(study: Study) -> Item:
    topic = "Shelters"
    standing = int((study.shelters["kind"] != "candidate").sum())
    if not standing:
        return Item(topic, "Missing", "Import a shelter list with locations and capacities.")
    detail = f"The study lists {counted(standing, 'existing shelter')}. Each listed building counts as one."
    if "shelters" in fetched(study):
        return Item(
            topic,
            "Public data",
            f"{detail} Downloaded buildings with no wind rating are assumed not to be rated for major hurricanes.",
        )
    return Item(topic, "Example data" if study.illustrative else "Your data", detail)


def _roads_item(study: Study) -> Item:
    if not len(study.roads):
        return Item(
            "Roads",
            "Estimated by snpop",
            "Trips are estimated from straight-line distances. Import a road file to use real routes.",
        )
    state = "Public data" if "roads" in fetched(study) else "Your data"
    return Item("Roads", state, f"The network has {counted(len(study.roads), 'road')}.")


def _past_storms_item(study: Study) -> Item:
    if study.hazard and study.hazard.history:
        return Item(
            "Past storms",
            "Public data",
            "The tracks are real. "
            "Shelter use is estimated from past shelter counts. It is often off by a factor of 2, and sometimes by 8.",
        )
    return Item("Past storms", "Missing", "Add them under Advanced, Past storms.")


def _design_storms_item(study: Study) -> Item:
    if has_planning_rates(study):
        return Item(
            "Design storms", "Planning assumption", "Shelter demand in Categories 1 to 5 comes from planning rates."
        )
    return Item("Design storms", "Missing", "Add them under Advanced, Design storms.")


def _sites_item(study: Study) -> Item:
    topic = "Sites and building costs"
    if sites := int((study.shelters["kind"] == "candidate").sum()):
        return Item(
            topic,
            "Needs your review",
            f"The study has {counted(sites, 'candidate site')}. Check their flood risk and costs under What-if.",
        )
    return Item(topic, "None yet", "snpop will propose candidate sites for you.")


def _groups_item(study: Study) -> Item:
    if has_groups(study):
        return Item("Special needs and pets", "Estimated by snpop", "Each group is a share of each area's population.")
    return Item(
        "Special needs and pets",
        "Not counted separately",
        "Their shelter demand is part of the total. To split it out, open Plan, then Deficit.",
    )


def checklist(study: Study) -> list[Item]:
    """Return a line for each kind of data, which says whether the study has it and where it came from."""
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
