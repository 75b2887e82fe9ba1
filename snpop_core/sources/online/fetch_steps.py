"""What the public sources could add to a study. Nothing here touches the network."""

from collections.abc import Collection
from dataclasses import dataclass

import shapely

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.geo import regions
from snpop_core.geo.shore import ground
from snpop_core.sources import first_study
from snpop_core.sources.online import catalog
from snpop_core.sources.online.block_groups import why_kept
from snpop_core.sources.online.catalog import Entry
from snpop_core.sources.online.clients import names_of
from snpop_core.study import Study
from snpop_core.study.fetched import TITLES
from snpop_core.study.places.buildings import is_school

_INLAND_MILES = 50  # assumed: no surge comes so far
_MOST_ROAD_COUNTIES = 10


@dataclass(frozen=True)
class Step:
    """A source to ask about some counties; or, with no `entry`, why none is asked."""

    what: str
    entry: Entry | None = None
    counties: tuple[str, ...] = ()
    why_not: str = ""

    @property
    def title(self) -> str:
        return TITLES[self.what]

    @property
    def is_unknown(self) -> bool:
        """Whether the study lacks it, and no source is known."""
        return self.entry is None and bool(self.counties)

    @property
    def addresses(self) -> list[str]:
        return self.entry.addresses(self.counties) if self.entry else []

    @property
    def megabytes(self) -> float:
        return self.entry.megabytes * len(self.addresses) if self.entry else 0

    def __str__(self) -> str:
        if self.entry is None:
            return self.why_not
        return f"{self.entry.credit}, about {size_in_words(self.megabytes)}, from {self.entry.host}."


def size_in_words(megabytes: float) -> str:
    return f"{megabytes / 1000:.1f} GB" if megabytes >= 1000 else f"{max(megabytes, 1):.0f} MB"


def _is_inland(county: str) -> bool:
    lon, lat = shapely.get_coordinates(regions.outlines_of([county])).T
    return bool(ground(lat, lon)["miles"].min() > _INLAND_MILES)


def _counties_for(study: Study, what: str) -> list[str]:
    return first_study.with_hosts(study) if what in ("shelters", "schools") else first_study.counties_of(study)


def _settled(study: Study, what: str, insist: bool) -> tuple[Collection[str], str]:
    """The counties that need nothing of this kind, and why."""
    every = _counties_for(study, what)
    hazard = study.hazard
    shelters = study.shelters
    has_them = "The study has them already."
    if what == "people":
        are_census_areas = study.origins["id"].str.match(r"\d{11}").all()  # the codes of tracts and block groups
        why = has_them if are_census_areas else why_kept(study)
        return every if why else (), why
    if what == "zones":
        return hazard.zones.counties if hazard and hazard.zones else (), has_them
    if what == "roads" and len(study.roads):
        return every, has_them
    if insist:
        return (), ""
    if what == "roads":
        return every if len(every) > _MOST_ROAD_COUNTIES else (), "So many counties' roads would be slow to plan on."
    if what == "surge":
        if all(map(_is_inland, every)):
            return every, "The region is far inland."
        return hazard.flood.counties if hazard and hazard.flood else (), has_them
    there = shelters[is_school(shelters) if what == "schools" else shelters["kind"] != "candidate"]
    return set(regions.county_ids(there["lat"], there["lon"])), has_them


def _by_source(what: str, counties: list[str]) -> list[Step]:
    """Each county goes to the first source that speaks for it."""
    steps = []
    for entry in catalog.entries(what):
        if covered := tuple(filter(entry.speaks_for, counties)):
            steps.append(Step(what, entry, covered))
            counties = [county for county in counties if county not in covered]
    if counties:
        why_not = f"No public source is known for {names_of(counties)}. Bring your own file."
        steps.append(Step(what, None, tuple(counties), why_not))
    return steps


def _kinds(study: Study, only: Collection[str]) -> list[str]:
    for what in set(only) - set(TITLES):
        raise refusal(f"{quoted(what)} cannot be fetched.", f"{suggestion(what, TITLES)}Use {', '.join(TITLES)}.")
    if not first_study.counties_of(study):
        raise refusal("The public sources cover only US counties, and an origin lies outside.", "Import files instead.")
    return [what for what in TITLES if what in only or not only]


def sources_for(study: Study, only: Collection[str] = ()) -> list[Step]:
    """Every source that speaks for the study, whatever it has already."""
    return [step for what in _kinds(study, only) for step in _by_source(what, _counties_for(study, what))]


def steps_for(study: Study, only: Collection[str] = (), *, insist: bool = False) -> list[Step]:
    """What it lacks. With `insist`, also shelters, schools and surge maps for counties that have some."""
    steps: list[Step] = []
    for what in _kinds(study, only):
        new_ground = any(step.entry and step.what in ("zones", "surge") for step in steps)
        settled, why = _settled(study, what, insist or (what == "schools" and new_ground))
        counties = [county for county in _counties_for(study, what) if county not in settled]
        steps += _by_source(what, counties) if counties else [Step(what, why_not=why)]
    return steps
