"""How much of a study's region its zone map speaks for."""

from snpop_core.geo import regions
from snpop_core.hazard.surge.guess import FIRST_ESTIMATE
from snpop_core.hazard.turnout.wind_rule import NO_SURGE
from snpop_core.study.storms.cautions import residents_of
from snpop_core.study.study import Study
from snpop_core.words import first_few, percent

_STRAY_SHARE = 0.02  # of residents: less is a neighbour's zone over the line, or a spoil island


def covered_share(study: Study) -> float:
    """Of the residents, or with no population of the origins."""
    people = study.origins["population"].fillna(0).to_numpy()
    covered = residents_of(study).covered
    if not people.any():
        return float(covered.mean())
    return float(covered @ people / people.sum())


def has_own_zones(study: Study) -> bool:
    """Whether it has a zone map that speaks for any of the region."""
    return bool(study.hazard and study.hazard.zones) and covered_share(study) > _STRAY_SHARE


def coverage_note(study: Study) -> str:
    """Nothing where there is no map, or it covers the whole region."""
    if not (study.hazard and study.hazard.zones):
        return ""
    share = covered_share(study)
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
    if hazard.zones:
        return coverage_note(study)
    if not hazard.uses_stand_in:
        return NO_SURGE
    if residents_of(study).mapped.any():
        return FIRST_ESTIMATE
    return "No zones, and no heights here to guess from: surge closes nothing."


def ground_in_brief(study: Study) -> str:
    """The same in a few words. Nothing where a map covers the whole region."""
    if not surge_note(study):
        return ""
    if has_own_zones(study):
        return "Your zones cover part of the region"
    if study.hazard and study.hazard.zones:
        return "Your zone map covers none of this region"
    if study.hazard and study.hazard.uses_stand_in:
        return "First estimate: flooding is guessed"
    return "No surge model"
