"""Describe how much of a study's region its zone map and surge maps cover."""

import numpy as np

from snpop_core.geo import regions
from snpop_core.hazard.rule import NO_SURGE_NOTE
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_estimate import FIRST_ESTIMATE_NOTE
from snpop_core.hazard.surge.flood_map import FloodMap
from snpop_core.study.storms.flooding import behind_levees
from snpop_core.study.storms.location_checks import population_of, residents_of
from snpop_core.study.study import Study
from snpop_core.words import counted, first_few, listed, people, percent

_COVERED_SHARE = 0.5  # an area counts as covered if a map covers at least this share of its people
_STRAY_SHARE = 0.02  # a smaller share of residents is noise, such as a zone that crosses a county line
# The FIPS codes of the coastal states from Virginia to Maine, and of Hawaii, where NHC maps categories 1 to 4 only.
_STATES_WITHOUT_CATEGORY_5 = ("51", "11", "24", "10", "42", "34", "36", "09", "44", "25", "33", "23", "15")


def _population_share(study: Study, share_by_origin: np.ndarray) -> float:
    """Average a share over all residents. If the study has no populations, every origin has the same weight."""
    population = population_of(study)
    if not population.any():
        return float(share_by_origin.mean())
    return float(share_by_origin @ population / population.sum())


def has_own_zones(study: Study) -> bool:
    """Return whether the study has a zone map that covers some of its region."""
    return (
        bool(study.hazard and study.hazard.zones) and _population_share(study, residents_of(study).zoned) > _STRAY_SHARE
    )


def describe_behind_levees(study: Study) -> str:
    """Return a phrase for who is behind levees, such as "about 1,200 people and 3 sites", or "" if no levee matters."""
    residents, sites = behind_levees(study)
    parts = []
    if residents:
        parts.append(f"about {people(residents)} people")
    if sites:
        parts.append(counted(sites, "site"))
    return " and ".join(parts)


def levee_note(study: Study) -> str:
    """Return the question about levees, or "" if no levee matters or the planner has answered it."""
    if study.hazard and study.hazard.flood and not study.hazard.flood.levees and (who := describe_behind_levees(study)):
        return (
            f"Do the levees hold? Until you answer, snpop assumes that the land behind them floods. This affects {who}."
        )
    return ""


def _unmapped_categories(study: Study) -> list[int]:
    """Return the categories whose map is missing, or ends, where a weaker category's map shows homes to be dry."""
    known = [_population_share(study, shares) for shares in residents_of(study).surge_known.T]
    return [category for category in CATEGORIES if known[category - 1] < known[0] - _STRAY_SHARE]


def _is_beyond_category_5_map(study: Study) -> np.ndarray:
    """Flag the origins in states for which the National Hurricane Center (NHC) publishes no Category 5 surge map."""
    return regions.counties_of(study.origins).str[:2].isin(_STATES_WITHOUT_CATEGORY_5).to_numpy()


def lacks_only_unpublished_map(study: Study) -> bool:
    """Return whether the only gap in the study's surge maps is a Category 5 map that NHC does not publish."""
    flood = study.hazard.flood if study.hazard else None
    if flood is None or flood.missing not in ([], [5]) or _unmapped_categories(study) != [5]:
        return False
    found = residents_of(study)
    is_beyond = _is_beyond_category_5_map(study)
    known = np.where(is_beyond, found.surge_known[:, 3], found.surge_known[:, 4])
    return bool(is_beyond.any()) and _population_share(study, np.maximum(found.covered, known)) >= 1 - _STRAY_SHARE


def _flood_note(study: Study, flood: FloodMap) -> str:
    """Describe the areas and categories that the surge maps do not cover, and what is used instead."""
    sentences = []
    found = residents_of(study)
    covered = np.maximum(found.covered, found.surge_known[:, 0])
    if (share := _population_share(study, covered)) < 1 - _STRAY_SHARE:
        uncovered = study.origins["name"][covered < _COVERED_SHARE].unique().tolist()
        sentences.append(f"The maps cover only {percent(share)} of this region's residents.")
        if uncovered:
            sentences.append(f"They do not cover {first_few(uncovered)}.")
        sentences.append("Flooding elsewhere is estimated.")
    if weaker := [str(category) for category in flood.missing if category < flood.categories[-1]]:
        sentences.append(
            f"There is no surge map for Category {listed(weaker)}, so the next stronger category's map is used."
        )
    stronger = {category for category in flood.missing if category > flood.categories[-1]}
    unmapped = sorted(stronger.union(_unmapped_categories(study)))
    fallback = "taken from the evacuation zones" if has_own_zones(study) else "estimated"
    if 5 in unmapped and _is_beyond_category_5_map(study).any():
        unmapped.remove(5)
        sentences.append(
            "The National Hurricane Center publishes no Category 5 surge map north of North Carolina or for Hawaii. "
            f"A Category 5 floods at least what a Category 4 does, and any further flooding is {fallback}."
        )
    if unmapped:
        where = "" if stronger.issuperset(unmapped) else " for some or all of this region"
        categories = listed([str(category) for category in unmapped])
        sentences.append(
            f"There is no surge map for Category {categories}{where}, so any flooding beyond the weaker "
            f"categories' maps is {fallback}."
        )
    return " ".join(sentences)


def coverage_note(study: Study) -> str:
    """Describe what the study's maps do not cover. Return "" if it has no maps, or if they cover the whole region."""
    if study.hazard and study.hazard.flood:
        return _flood_note(study, study.hazard.flood)
    if not (study.hazard and study.hazard.zones):
        return ""
    share = _population_share(study, residents_of(study).covered)
    if share >= 1 - _STRAY_SHARE:
        return ""
    labels = regions.counties().set_index("id")["name"]
    if share <= _STRAY_SHARE:
        mapped = labels[list(study.hazard.zones.counties)].tolist()
        mapped_counties = f" The map covers {first_few(mapped)}." if mapped else ""
        return f"The zone map covers none of this region, so flooding is still estimated.{mapped_counties}"
    origins = study.origins
    county = regions.counties_of(origins)
    in_covered_county = county.isin(study.hazard.zones.counties) | (county == "")
    names = origins["name"].where(in_covered_county, county.map(labels))
    uncovered = names[residents_of(study).covered < _COVERED_SHARE].unique().tolist()
    where = f" It does not cover {first_few(uncovered)}." if uncovered else ""
    return (
        f"The zone map covers only {percent(share)} of this region's residents.{where} Flooding elsewhere is estimated."
    )


def map_caveats(study: Study) -> str:
    """Return the notes on gaps in the study's maps and on the unanswered levee question, or "" if there are none."""
    return " ".join(filter(None, [coverage_note(study), levee_note(study)]))


def surge_note(study: Study) -> str:
    """Return a caveat on how the study judges safety from storm surge, or "" if none is needed."""
    hazard = study.hazard
    if hazard is None or not hazard.scenario_ids:
        return ""
    if hazard.zones or hazard.flood:
        return map_caveats(study)
    if not study.hazard_rule.closes_unmapped_ground:
        return NO_SURGE_NOTE
    if residents_of(study).mapped.any():
        return FIRST_ESTIMATE_NOTE
    return (
        "Storm surge is not modeled here, because the study has no evacuation zones and snpop has no elevation "
        "data for this region."
    )
