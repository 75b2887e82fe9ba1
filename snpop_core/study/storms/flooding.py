"""Summarize what a study's surge map shows about its residents and sites, and which zones its shelter list gives."""

import pandas as pd

from snpop_core.hazard.surge.flood_map import depth_in_words
from snpop_core.hazard.surge.listed_zones import read_on_map
from snpop_core.study.storms.location_checks import population_of, residents_of, site_safety
from snpop_core.study.study import Study


def _existing_shelters(study: Study) -> pd.DataFrame:
    """Return the rows of `site_safety` for the shelters that exist today."""
    shelters = site_safety(study).iloc[: len(study.shelters)]
    return shelters[(study.shelters["kind"] != "candidate").to_numpy()]


def flooded_by_category(study: Study) -> pd.DataFrame:
    """Return, for each mapped `category`, the `people` whose homes flood and the existing `shelters` that flood."""
    rows = []
    if study.hazard and study.hazard.flood:
        people = population_of(study) @ residents_of(study).flooded
        flooded_from = _existing_shelters(study)["flooded_from"]
        rows = [
            (category, round(people[category - 1]), (flooded_from <= category).sum())
            for category in study.hazard.flood.categories
        ]
    return pd.DataFrame(rows, columns=["category", "people", "shelters"])


def listed_zones(study: Study) -> pd.Series:
    """Return, by shelter id, the name of the map's zone that the shelter's own list puts it in, or "".

    A retrofit is in its building's zone.
    """
    shelters = study.shelters.set_index("id")
    zones = read_on_map(shelters, study.hazard.zones if study.hazard else None)["zone"].astype(str)
    of_buildings = shelters["upgrades"].map(zones.to_dict()).astype(str)
    return zones.reindex(shelters.index).fillna(of_buildings).fillna("").astype(str)


def behind_levees(study: Study) -> tuple[int, int]:
    """Return the number of residents, and the number of sites, whose flooding depends on whether the levees hold."""
    if not (study.hazard and study.hazard.flood):
        return 0, 0
    return round(population_of(study) @ residents_of(study).leveed), int(site_safety(study)["leveed"].sum())


def flood_depth_notes(study: Study) -> dict[tuple[str, str], str]:
    """Return a line of text about the flood depth at each site that the surge map covers, keyed by (table, id)."""
    if not (study.hazard and study.hazard.flood):
        return {}
    lines = {(site["table"], site["id"]): depth_in_words(site) for site in site_safety(study).to_dict("records")}
    return {site: line for site, line in lines.items() if line}
