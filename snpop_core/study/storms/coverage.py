"""How much of a study's region its zone map and its surge map speak for."""

import numpy as np

from snpop_core.geo import regions
from snpop_core.hazard.surge.flood_map import FloodMap
from snpop_core.hazard.surge.guess import FIRST_ESTIMATE
from snpop_core.hazard.turnout.wind_rule import NO_SURGE
from snpop_core.study.storms.cautions import residents_of
from snpop_core.study.storms.flooding import behind_levees
from snpop_core.study.study import Study
from snpop_core.words import counted, first_few, listed, people, percent

_STRAY_SHARE = 0.02  # of residents: less is a neighbour's zone over the line, or a spoil island


def _share(study: Study, of_each: np.ndarray) -> float:
    """Of the residents, or with no population of the origins."""
    population = study.origins["population"].fillna(0).to_numpy()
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


def _flood_note(study: Study, flood: FloodMap) -> str:
    said = []
    found = residents_of(study)
    spoken_for = np.maximum(found.covered, found.surge_mapped)
    if (share := _share(study, spoken_for)) < 1 - _STRAY_SHARE:
        left_out = study.origins["name"][spoken_for < 0.5].unique().tolist()
        said.append(f"The maps cover part of this region: {percent(share)} of its people.")
        if left_out:
            said.append(f"They leave out {first_few(left_out)}.")
        said.append("The rest is a guess.")
    if weaker := [str(category) for category in flood.missing if category < flood.categories[-1]]:
        said.append(f"There is no surge map of category {listed(weaker)}: the next stronger one stands in.")
    if stronger := [str(category) for category in flood.missing if category > flood.categories[-1]]:
        rest = "the zones decide" if has_own_zones(study) else "it is guessed"
        said.append(f"There is no surge map of category {listed(stronger)}: {rest} what else floods then.")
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
    left_out = names[residents_of(study).covered < 0.5].unique().tolist()
    where = f" It leaves out {first_few(left_out)}." if left_out else ""
    return f"The zone map covers part of this region: {percent(share)} of its people.{where} The rest is a guess."


def surge_note(study: Study) -> str:
    """What stands behind the word “safe”, where that is less than a map of the whole region."""
    hazard = study.hazard
    if hazard is None or not hazard.scenario_ids:
        return ""
    if hazard.zones or hazard.flood:
        return " ".join(filter(None, [coverage_note(study), levee_note(study)]))
    if not hazard.guesses_flooding:
        return NO_SURGE
    if residents_of(study).mapped.any():
        return FIRST_ESTIMATE
    return "No zones, and no heights here to guess from: surge closes nothing."
