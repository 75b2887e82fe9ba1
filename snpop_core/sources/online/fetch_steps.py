"""Work out which public sources could add data to a study. Nothing in this module uses the network."""

from collections.abc import Collection
from dataclasses import dataclass

import shapely

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.geo import regions
from snpop_core.geo.shore import ground
from snpop_core.sources import first_study
from snpop_core.sources.online import catalog
from snpop_core.sources.online.block_groups import why_origins_are_kept
from snpop_core.sources.online.catalog import Entry
from snpop_core.sources.online.clients import county_names
from snpop_core.study import Study
from snpop_core.study.fetched import DOWNLOAD_TITLES
from snpop_core.study.places.buildings import is_school

_INLAND_MILES = 50  # assumed: no storm surge reaches this far inland
_MAX_ROAD_COUNTIES = 10


@dataclass(frozen=True)
class Step:
    """One planned download: a `kind` of data, its publisher's catalog `entry` and the counties to request.

    If nothing will be downloaded, `entry` is None and `why_not` gives the reason.
    """

    kind: str
    entry: Entry | None = None
    counties: tuple[str, ...] = ()
    why_not: str = ""

    @property
    def title(self) -> str:
        return DOWNLOAD_TITLES[self.kind]

    @property
    def is_unknown(self) -> bool:
        """Whether the study lacks this data and no public source for it is known."""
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
    """Return whether the whole county is too far from the shore for storm surge."""
    lon, lat = shapely.get_coordinates(regions.outlines_of([county])).T
    return bool(ground(lat, lon)["miles"].min() > _INLAND_MILES)


def _counties_for(study: Study, kind: str) -> list[str]:
    """Return the counties that need this kind of data. Shelters and schools are needed in host counties too."""
    return first_study.counties_and_hosts(study) if kind in ("shelters", "schools") else first_study.counties_of(study)


def _counties_to_skip(study: Study, kind: str, insist: bool) -> tuple[Collection[str], str]:
    """Return the counties that need no download of this kind of data, and the reason."""
    all_counties = _counties_for(study, kind)
    hazard = study.hazard
    shelters = study.shelters
    already_present = "The study already has this data."
    if kind == "people":
        are_census_areas = study.origins["id"].str.match(r"\d{11}").all()  # the codes of tracts and block groups
        reason = already_present if are_census_areas else why_origins_are_kept(study)
        return all_counties if reason else (), reason
    if kind == "zones":
        return hazard.zones.counties if hazard and hazard.zones else (), already_present
    if kind == "roads" and len(study.roads):
        return all_counties, already_present
    if insist:
        return (), ""
    if kind == "roads":
        is_too_large = len(all_counties) > _MAX_ROAD_COUNTIES
        return all_counties if is_too_large else (), "Planning would be slow with the roads of this many counties."
    if kind == "surge":
        if all(map(_is_inland, all_counties)):
            return all_counties, "The region is too far inland for storm surge."
        return hazard.flood.counties if hazard and hazard.flood else (), already_present
    present = shelters[is_school(shelters) if kind == "schools" else shelters["kind"] != "candidate"]
    return set(regions.county_ids(present["lat"], present["lon"])), already_present


def _steps_by_source(kind: str, counties: list[str]) -> list[Step]:
    """Return the steps for one kind of data, assigning each county to the first source that covers it."""
    steps = []
    for entry in catalog.entries(kind):
        if covered := tuple(filter(entry.covers_county, counties)):
            steps.append(Step(kind, entry, covered))
            counties = [county for county in counties if county not in covered]
    if counties:
        why_not = f"No public source is known for {county_names(counties)}. Import your own file instead."
        steps.append(Step(kind, None, tuple(counties), why_not))
    return steps


def _kinds(study: Study, only: Collection[str]) -> list[str]:
    """Return the kinds of data to download, in order.

    Raise StudyError if `only` names an unknown kind, or if any origin is outside the US.
    """
    for kind in set(only) - set(DOWNLOAD_TITLES):
        raise refusal(
            f"{quoted(kind)} is not a kind of data that can be downloaded.",
            f"{suggestion(kind, DOWNLOAD_TITLES)}Use one of {', '.join(DOWNLOAD_TITLES)}.",
        )
    if not first_study.counties_of(study):
        raise refusal(
            "The public sources cover only US counties, and one of the study's evacuation areas is outside the US.",
            "Import files instead.",
        )
    return [kind for kind in DOWNLOAD_TITLES if kind in only or not only]


def sources_for(study: Study, only: Collection[str] = ()) -> list[Step]:
    """Return a step for every source that covers the study, even for data that the study already has."""
    return [step for kind in _kinds(study, only) for step in _steps_by_source(kind, _counties_for(study, kind))]


def steps_for(study: Study, only: Collection[str] = (), *, insist: bool = False) -> list[Step]:
    """Return the steps that would download the data that the study lacks.

    With `insist`, shelters, schools and surge maps are downloaded even for counties that already have some, and roads
    even for a large region.
    """
    steps: list[Step] = []
    for kind in _kinds(study, only):
        has_new_maps = any(step.entry and step.kind in ("zones", "surge") for step in steps)
        skipped, reason = _counties_to_skip(study, kind, insist or (kind == "schools" and has_new_maps))
        counties = [county for county in _counties_for(study, kind) if county not in skipped]
        steps += _steps_by_source(kind, counties) if counties else [Step(kind, why_not=reason)]
    return steps
