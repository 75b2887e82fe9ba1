"""What a study still lacks, and what in it is real or assumed."""

from dataclasses import dataclass

from snpop_core.memo import kept_on_owner
from snpop_core.study.fetched import fetched
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.coverage import coverage_note, has_own_zones, levee_note
from snpop_core.study.study import Study
from snpop_core.words import counted


@dataclass(frozen=True)
class Item:
    """`state` is Yours, Sourced, Assumed or Missing."""

    topic: str
    state: str
    detail: str


@kept_on_owner(1)
def lacking(study: Study) -> str:
    """What it needs before any answer means something; nothing where it has all."""
    if not (study.demand["evacuees"] > 0).any():
        return "storms with evacuees"
    return "shelters, or sites to build on" * study.shelters.empty


def no_shelters_note(study: Study) -> str:
    none = bool((study.shelters["kind"] == "candidate").all())
    return "The study lists no shelter that stands today, so it counts the whole need as short." * none


def _zones_item(study: Study) -> Item:
    topic = "Evacuation zones"
    has_flood = bool(study.hazard and study.hazard.flood)
    gaps = "" if has_flood else coverage_note(study)
    if has_own_zones(study) and "zones" in fetched(study):
        return Item(topic, "Sourced", gaps or "From a public map. Check which category empties each.")
    if has_own_zones(study):
        return Item(
            topic, "Partly yours" if gaps else "Yours", gaps or "From your map. How many live in each is estimated."
        )
    if has_flood:
        return Item(topic, "Assumed", "Those whose homes flood are ordered out. The county's zones are often wider.")
    return Item(topic, "Assumed", gaps or "Guessed from the ground's height. Bring the county's zone map.")


def _surge_items(study: Study) -> list[Item]:
    if not (study.hazard and study.hazard.flood):
        return []
    doubts = " ".join(filter(None, [coverage_note(study), levee_note(study)]))
    return [Item("Surge maps", "Sourced", doubts or "The National Hurricane Center's, for categories 1 to 5.")]


def checklist(study: Study) -> list[Item]:
    hazard, standing = study.hazard, int((study.shelters["kind"] != "candidate").sum())
    sites, ours = len(study.shelters) - standing, "Assumed" if study.illustrative else "Yours"
    assumed_ratings = " Those fetched are assumed not to be hardened." if "shelters" in fetched(study) else ""

    def item(topic: str, present: object, state: str, detail: str, otherwise: str, advice: str) -> Item:
        return Item(topic, state, detail) if present else Item(topic, otherwise, advice)

    return [
        item(
            "Shelters",
            standing,
            "Sourced" if "shelters" in fetched(study) else ours,
            f"{standing:,} stand today.{assumed_ratings}",
            "Missing",
            "Bring a list with positions and capacities.",
        ),
        _zones_item(study),
        *_surge_items(study),
        item(
            "Roads",
            len(study.roads),
            "Sourced" if "roads" in fetched(study) else "Yours",
            f"{counted(len(study.roads), 'road')}.",
            "Assumed",
            "Trips are straight lines. Bring a road file.",
        ),
        item(
            "Past storms",
            hazard and hazard.history,
            "Sourced",
            "Real tracks. Turnout is fitted, and often off by a factor of 2.",
            "Missing",
            "Add them under Every step.",
        ),
        item(
            "Design storms",
            hazard and hazard.rates is not None,
            "Assumed",
            "Planning rates, for categories 1 to 5.",
            "Missing",
            "Add them under Every step.",
        ),
        item(
            "Sites and building costs",
            sites,
            "Assumed",
            f"{counted(sites, 'candidate')}. Check their ground and costs under Edit.",
            "Assumed",
            "They will be proposed for you.",
        ),
        item(
            "Special needs and pets",
            has_groups(study),
            "Assumed",
            "Shares of each area.",
            "Missing",
            "Add them under Plan, Places short.",
        ),
    ]
