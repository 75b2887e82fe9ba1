"""How much of a study's region its zone map and its surge map speak for."""

import numpy as np

from snpop_core.geo import regions
from snpop_core.hazard.rule import NO_SURGE
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_estimate import FIRST_ESTIMATE
from snpop_core.hazard.surge.flood_map import FloodMap
from snpop_core.study.storms.flooding import behind_levees
from snpop_core.study.storms.location_checks import population_of, residents_of
from snpop_core.study.study import Study
from snpop_core.words import counted, first_few, listed, people, percent

_MOSTLY = 0.5  # a map leaves out an origin if it speaks for less than this share of its people
_STRAY_SHARE = 0.02  # of residents: less is a neighbour's zone over the line, or a spoil island
# The FIPS codes of the coastal states from Virginia to Maine, and of Hawaii, where NHC maps categories 1 to 4 only.
_NO_CATEGORY_5 = ("51", "11", "24", "10", "42", "34", "36", "09", "44", "25", "33", "23", "15")


def _share(study: Study, of_each: np.ndarray) -> float:
    """Of the residents, or with no population of the origins."""
    population = population_of(study)
    if not population.any():
        return float(of_each.mean())
    return float(of_each @ population / population.sum())


def has_own_zones(study: Study) -> bool:
    """Whether it has a zone map that speaks for any of the region."""
    return bool(study.hazard and study.hazard.zones) and _share(study, residents_of(study).zoned) > _STRAY_SHARE


def who_is_leveed(study: Study) -> str:
    """Such as “about 1,200 people and 3 sites”. Nothing where no levee matters."""
    residents, sites = behind_levees(study)
    parts = []
    if residents:
        parts.append(f"about {people(residents)} people")
    if sites:
        parts.append(counted(sites, "site"))
    return " and ".join(parts)


def levee_note(study: Study) -> str:
    """Nothing once the planner has answered."""
    if study.hazard and study.hazard.flood and not study.hazard.flood.levees and (who := who_is_leveed(study)):
        return f"Do the levees hold? Until you say, the ground behind them counts as flooding: {who}."
    return ""


def _unmapped_categories(study: Study) -> list[int]:
    """Return the categories whose map is missing, or ends, where a weaker category's map shows homes to be dry."""
    known = [_share(study, shares) for shares in residents_of(study).surge_known.T]
    return [category for category in CATEGORIES if known[category - 1] < known[0] - _STRAY_SHARE]


def _is_beyond_category_5_map(study: Study) -> np.ndarray:
    return regions.counties_of(study.origins).str[:2].isin(_NO_CATEGORY_5).to_numpy()


def lacks_only_unpublished_map(study: Study) -> bool:
    """Whether the one gap in the study's surge maps is a Category 5 map that NHC does not publish."""
    flood = study.hazard.flood if study.hazard else None
    if flood is None or flood.missing not in ([], [5]) or _unmapped_categories(study) != [5]:
        return False
    found = residents_of(study)
    is_beyond = _is_beyond_category_5_map(study)
    known = np.where(is_beyond, found.surge_known[:, 3], found.surge_known[:, 4])
    return bool(is_beyond.any()) and _share(study, np.maximum(found.covered, known)) >= 1 - _STRAY_SHARE


def _flood_note(study: Study, flood: FloodMap) -> str:
    said = []
    found = residents_of(study)
    spoken_for = np.maximum(found.covered, found.surge_known[:, 0])
    if (share := _share(study, spoken_for)) < 1 - _STRAY_SHARE:
        left_out = study.origins["name"][spoken_for < _MOSTLY].unique().tolist()
        said.append(f"The maps cover part of this region: {percent(share)} of its people.")
        if left_out:
            said.append(f"They leave out {first_few(left_out)}.")
        said.append("The rest is a guess.")
    if weaker := [str(category) for category in flood.missing if category < flood.categories[-1]]:
        said.append(f"There is no surge map of Category {listed(weaker)}: the next stronger one stands in.")
    stronger = {category for category in flood.missing if category > flood.categories[-1]}
    unmapped = sorted(stronger.union(_unmapped_categories(study)))
    rest = "the zones decide" if has_own_zones(study) else "it is guessed"
    if 5 in unmapped and _is_beyond_category_5_map(study).any():
        unmapped.remove(5)
        said.append(
            "The National Hurricane Center publishes no Category 5 surge map north of North Carolina or for Hawaii. "
            f"A Category 5 floods at least what a Category 4 does, and {rest} what else floods."
        )
    if unmapped:
        where = "" if stronger.issuperset(unmapped) else " for some or all of this region"
        categories = listed([str(category) for category in unmapped])
        said.append(f"There is no surge map of Category {categories}{where}: {rest} what else floods then.")
    return " ".join(said)


def coverage_note(study: Study) -> str:
    """Nothing where there is no map, or the maps cover the whole region."""
    if study.hazard and study.hazard.flood:
        return _flood_note(study, study.hazard.flood)
    if not (study.hazard and study.hazard.zones):
        return ""
    share = _share(study, residents_of(study).covered)
    if share >= 1 - _STRAY_SHARE:
        return ""
    labels = regions.counties().set_index("id")["name"]
    if share <= _STRAY_SHARE:
        mapped = labels[list(study.hazard.zones.counties)].tolist()
        it_is_of = f" It is of {first_few(mapped)}." if mapped else ""
        return f"The zone map covers none of this region, so where it floods is still a guess.{it_is_of}"
    origins = study.origins
    county = regions.counties_of(origins)
    in_covered_county = county.isin(study.hazard.zones.counties) | (county == "")
    names = origins["name"].where(in_covered_county, county.map(labels))
    left_out = names[residents_of(study).covered < _MOSTLY].unique().tolist()
    where = f" It leaves out {first_few(left_out)}." if left_out else ""
    return f"The zone map covers part of this region: {percent(share)} of its people.{where} The rest is a guess."


def map_doubts(study: Study) -> str:
    """Say what the study's maps leave out or leave open, if anything."""
    return " ".join(filter(None, [coverage_note(study), levee_note(study)]))


def surge_note(study: Study) -> str:
    """What stands behind the word “safe”, where that is less than a map of the whole region."""
    hazard = study.hazard
    if hazard is None or not hazard.scenario_ids:
        return ""
    if hazard.zones or hazard.flood:
        return map_doubts(study)
    if not study.hazard_rule.closes_unmapped_ground:
        return NO_SURGE
    if residents_of(study).mapped.any():
        return FIRST_ESTIMATE
    return "No zones, and no heights here to guess from: surge closes nothing."
