"""What a study's surge map says of its people and sites, and the zones that its shelter list gives."""

import pandas as pd

from snpop_core.hazard.surge.flood_map import depth_in_words
from snpop_core.hazard.surge.listed_zones import read_on_map
from snpop_core.study.storms.location_checks import population_of, residents_of, site_safety
from snpop_core.study.study import Study


def _standing(study: Study) -> pd.DataFrame:
    shelters = site_safety(study).iloc[: len(study.shelters)]
    return shelters[(study.shelters["kind"] != "candidate").to_numpy()]


def flooded_by_category(study: Study) -> pd.DataFrame:
    """category, people (whose homes flood) and shelters (of those that stand today), for each category mapped."""
    rows = []
    if study.hazard and study.hazard.flood:
        people = population_of(study) @ residents_of(study).flooded
        flooded_from = _standing(study)["flooded_from"]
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
    """How many people, and how many sites, the answer about levees concerns."""
    if not (study.hazard and study.hazard.flood):
        return 0, 0
    return round(population_of(study) @ residents_of(study).leveed), int(site_safety(study)["leveed"].sum())


def depths(study: Study) -> dict[tuple[str, str], str]:
    """By table and id, a line on the flood at each site that the surge map speaks of."""
    if not (study.hazard and study.hazard.flood):
        return {}
    lines = {(site["table"], site["id"]): depth_in_words(site) for site in site_safety(study).to_dict("records")}
    return {site: line for site, line in lines.items() if line}
