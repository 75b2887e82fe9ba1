"""Findings about flooding: how well it is known, and which sites are in unsafe or doubtful locations."""

from collections.abc import Collection, Iterator

import pandas as pd

from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import may_be_proposed
from snpop_core.present.findings.record import Finding, Level, places_in
from snpop_core.study import Study
from snpop_core.study.storms.coverage import coverage_note, lacks_only_unpublished_map, levee_note, surge_note
from snpop_core.study.storms.location_checks import FLOOD_CAUTION_KINDS, NO_CAUTIONS, location_cautions, site_safety
from snpop_core.words import counted, first_few

_MAX_CAUTIONS_QUOTED = 2  # with more distinct cautions than this, a finding only names the sites


def check_flood_maps(study: Study) -> Iterator[Finding]:
    """Report flooding that is estimated or not modeled, gaps in the flood maps, and levees that are assumed to fail."""
    hazard = study.hazard
    if hazard is None or not hazard.scenario_ids:
        return
    if not (hazard.zones or hazard.flood):
        if study.hazard_rule.closes_unmapped_ground:
            fix = "You can download or upload flood maps under Data, Your files."
            yield Finding(
                "flooding-guessed", Level.CHECK, "Flooding is estimated", surge_note(study), fix, step="your-files"
            )
        else:
            fix = "Add evacuation zones or surge maps before you rely on a site near water."
            yield Finding(
                "no-surge", Level.NOTE, "Storm surge is not modeled", surge_note(study), fix, step="your-files"
            )
        return
    if gaps := coverage_note(study):
        fix = "Add the maps that are missing."
        if lacks_only_unpublished_map(study):
            fix = "Check low-lying sites locally before you rely on them in a Category 5."
        yield Finding("maps-incomplete", Level.CHECK, "The flood maps have gaps", gaps, fix, step="your-files")
    if question := levee_note(study):
        fix = (
            "Say whether the levees hold under Plan, Deficit, Adjust shelter demand, or with `snpop scenarios levees`."
        )
        yield Finding("levees", Level.CHECK, "Levees are assumed to fail", question, fix)


def _combined_finding(
    rows: pd.DataFrame, id: str, level: Level, title: str, predicate: str, fix: str
) -> Iterator[Finding]:
    """Yield one finding for these rows of the location checks, if there are any.

    A few sites are described one by one. More are counted, in a sentence such as "5 sites" followed by `predicate`.
    """
    if rows.empty:
        return
    distinct = rows.drop_duplicates("caution")
    if len(distinct) <= _MAX_CAUTIONS_QUOTED:
        message = " ".join(distinct["caution"])
    else:
        message = f"{counted(len(distinct), 'site')} {predicate} ({first_few(distinct['name'].tolist(), 5)})."
    yield Finding(id, level, title, message, fix, tuple(zip(rows["table"], rows["id"], strict=True)))


def _location_warnings(study: Study) -> pd.DataFrame:
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return NO_CAUTIONS
    return location_cautions(study)


def _is_one_of(warnings: pd.DataFrame, shelters: Collection[str]) -> pd.Series:
    return (warnings["table"] == "shelters") & warnings["id"].isin(shelters)


def _in_water(warnings: pd.DataFrame) -> Iterator[Finding]:
    wet = warnings[warnings["kind"] == "water"]
    fix = "Move each site under What-if, or mark it as safe."
    yield from _combined_finding(wet, "in-water", Level.CHECK, "Sites in water", "are in water", fix)


def _on_flood_ground(warnings: pd.DataFrame) -> pd.Series:
    return warnings["kind"].isin(FLOOD_CAUTION_KINDS) & (warnings["kind"] != "water")


def _level_on_flood_ground(sites: pd.DataFrame) -> Level:
    """Return SERIOUS unless every site is closed in the storms that flood it, so that nobody is sent into the water."""
    return Level.CHECK if sites["closed"].all() else Level.SERIOUS


def check_sites(study: Study, built: Collection[str] | None) -> Iterator[Finding]:
    """Report sites that can flood, are in water, are outside the region, or are not covered by the storms.

    Only the candidate sites in `built` are checked, or all of them if `built` is None. An existing shelter that the
    storms close is not reported here, because the deficit breakdown shows it.
    """
    warnings = _location_warnings(study)
    if built is not None:
        candidates = study.shelters["id"][study.shelters["kind"] == "candidate"]
        warnings = warnings[~_is_one_of(warnings, candidates[~candidates.isin(built)])]
    floods = _on_flood_ground(warnings)
    is_built = _is_one_of(warnings, built or ())
    yield from _combined_finding(
        warnings[floods & is_built],
        "built-in-surge",
        _level_on_flood_ground(warnings[floods & is_built]),
        "The plan builds where it can flood",
        "in the plan are located where a hurricane's surge may reach",
        "Exclude these sites under What-if, or plan for a stronger storm.",
    )
    yield from _combined_finding(
        warnings[floods & ~is_built & ~warnings["closed"]],
        "open-in-surge",
        Level.SERIOUS,
        "Sites that can flood are counted as open",
        "are located where a hurricane's surge may reach",
        "Exclude these sites under What-if, or add design storms, which close the sites that flood.",
    )
    yield from _in_water(warnings)
    yield from _combined_finding(
        warnings[warnings["kind"] == "uncovered"],
        "uncovered",
        Level.CHECK,
        "Storm effects are not modeled at some sites",
        "have no evacuees or damage in the storms that were entered as tables",
        "Add rows for these sites to the evacuees or outages table, under Data, Tables.",
    )
    yield from _combined_finding(
        warnings[warnings["kind"] == "outside"],
        "outside",
        Level.NOTE,
        "Shelters outside the region",
        "are outside the region",
        "Their spaces are counted. Exclude any shelter that your residents cannot use.",
    )


def check_opened(study: Study, opened: Collection[str]) -> Iterator[Finding]:
    """Report shelters that an operation opens although they can flood or are in water."""
    warnings = _location_warnings(study)
    warnings = warnings[_is_one_of(warnings, opened)]
    floods = warnings[_on_flood_ground(warnings)]
    yield from _combined_finding(
        floods,
        "opened-in-surge",
        _level_on_flood_ground(floods),
        "Open shelters would flood in a stronger storm" if floods["closed"].all() else "Open shelters can flood",
        "are opened where a hurricane's surge may reach",
        "Each shelter named here is open in this storm. Check it against the evacuation order.",
    )
    yield from _in_water(warnings)


def check_low_ground(study: Study, built: Collection[str]) -> Iterator[Finding]:
    """Report sites in the plan on low ground that no flood map covers.

    Without this finding, a reader could assume that the sites had been checked.
    """
    if not (study.hazard_rule.closes_unmapped_ground and built):
        return
    sites = site_safety(study).iloc[: len(study.shelters)]
    unchecked = sites[sites["id"].isin(built) & (sites["unsafe_from"] == NEVER) & ~may_be_proposed(sites)]
    if len(unchecked):
        yield Finding(
            "low-ground",
            Level.SERIOUS,
            "The plan builds on unchecked low ground",
            f"No flood map covers the low ground at {first_few(unchecked.sort_values('feet')['name'].tolist())}.",
            "Check each site against a surge map before you build.",
            places_in("shelters", unchecked["id"]),
            step="your-files",
        )
