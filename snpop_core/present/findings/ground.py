"""Findings about the ground: what is known of flooding, and sites that stand where they should not."""

from collections.abc import Collection, Iterator

import pandas as pd

from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import may_be_proposed
from snpop_core.present.findings.record import Finding, Level, places_in
from snpop_core.study import Study
from snpop_core.study.storms.coverage import coverage_note, lacks_only_unpublished_map, levee_note, surge_note
from snpop_core.study.storms.location_checks import NO_DOUBTS, UNSAFE, doubtful_places, site_safety
from snpop_core.words import counted, first_few

_MOST_SPELT_OUT = 2


def check_flood_maps(study: Study) -> Iterator[Finding]:
    hazard = study.hazard
    if hazard is None or not hazard.scenario_ids:
        return
    if not (hazard.zones or hazard.flood):
        if study.hazard_rule.closes_unmapped_ground:
            mend = "Fetch the flood maps, or bring your own."
            yield Finding(
                "flooding-guessed", Level.CHECK, "Flooding is guessed", surge_note(study), mend, step="your-files"
            )
        else:
            mend = "Bring evacuation zones or surge maps before you rely on a site near water."
            yield Finding("no-surge", Level.NOTE, "No surge model", surge_note(study), mend, step="your-files")
        return
    if gaps := coverage_note(study):
        mend = "Bring the maps that are missing."
        if lacks_only_unpublished_map(study):
            mend = "Check low-lying sites locally before you rely on them in a Category 5."
        yield Finding("maps-incomplete", Level.CHECK, "The flood maps leave gaps", gaps, mend, step="your-files")
    if question := levee_note(study):
        mend = "Answer under Plan, Deficit, Adjust shelter demand, or with `snpop scenarios levees`."
        yield Finding("levees", Level.CHECK, "Levees count as failing until you say", question, mend)


def _merged(rows: pd.DataFrame, id: str, level: Level, title: str, of_many: str, mend: str) -> Iterator[Finding]:
    """One finding for these rows of `doubtful_places`. A few are spelt out, and more are counted."""
    if rows.empty:
        return
    distinct = rows.drop_duplicates("caution")
    if len(distinct) <= _MOST_SPELT_OUT:
        message = " ".join(distinct["caution"])
    else:
        message = f"{counted(len(distinct), 'site')} {of_many} ({first_few(distinct['name'].tolist(), 5)})."
    yield Finding(id, level, title, message, mend, tuple(zip(rows["table"], rows["id"], strict=True)))


def _doubts(study: Study) -> pd.DataFrame:
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return NO_DOUBTS
    return doubtful_places(study)


def _among(found: pd.DataFrame, shelters: Collection[str]) -> pd.Series:
    return (found["table"] == "shelters") & found["id"].isin(shelters)


def _in_water(found: pd.DataFrame) -> Iterator[Finding]:
    wet = found[found["kind"] == "water"]
    mend = "Move each under What-if, or mark it as safe."
    yield from _merged(wet, "in-water", Level.CHECK, "Sites in water", "are in water", mend)


def _on_flood_ground(found: pd.DataFrame) -> pd.Series:
    return found["kind"].isin(UNSAFE) & (found["kind"] != "water")


def _level_on_flood_ground(sites: pd.DataFrame) -> Level:
    """Where the storms that flood a site close it, nobody is sent into the water."""
    return Level.CHECK if sites["closed"].all() else Level.SERIOUS


def check_sites(study: Study, built: Collection[str] | None) -> Iterator[Finding]:
    """Candidates that the plan passes over are left out; with no plan, all count.

    A shelter that the storms close is no finding: the sum has it.
    """
    found = _doubts(study)
    if built is not None:
        candidates = study.shelters["id"][study.shelters["kind"] == "candidate"]
        found = found[~_among(found, candidates[~candidates.isin(built)])]
    floods = _on_flood_ground(found)
    is_built = _among(found, built or ())
    yield from _merged(
        found[floods & is_built],
        "built-in-surge",
        _level_on_flood_ground(found[floods & is_built]),
        "The plan builds where it can flood",
        "of the plan stand where a hurricane's surge may reach",
        "Exclude such a site under What-if, or plan for a stronger storm.",
    )
    yield from _merged(
        found[floods & ~is_built & ~found["closed"]],
        "open-in-surge",
        Level.SERIOUS,
        "Sites that can flood count as open",
        "stand where a hurricane's surge may reach",
        "Exclude them under What-if, or add design storms, which close them.",
    )
    yield from _in_water(found)
    yield from _merged(
        found[found["kind"] == "uncovered"],
        "uncovered",
        Level.CHECK,
        "Places that the storms leave out",
        "are not covered by the storms that are plain tables",
        "Add their rows to the evacuees or the outages, under Data, Tables.",
    )
    yield from _merged(
        found[found["kind"] == "outside"],
        "outside",
        Level.NOTE,
        "Shelters outside the region",
        "are outside the region",
        "Their spaces are counted: exclude any that your people cannot use.",
    )


def check_opened(study: Study, opened: Collection[str]) -> Iterator[Finding]:
    found = _doubts(study)
    found = found[_among(found, opened)]
    floods = found[_on_flood_ground(found)]
    yield from _merged(
        floods,
        "opened-in-surge",
        _level_on_flood_ground(floods),
        "Open shelters that a stronger storm floods" if floods["closed"].all() else "Open shelters that can flood",
        "are opened where a hurricane's surge may reach",
        "Check each against the evacuation order.",
    )
    yield from _in_water(found)


def check_low_ground(study: Study, built: Collection[str]) -> Iterator[Finding]:
    """Sites of the plan on ground of which only the guess speaks. Silence would pass for a check."""
    if not (study.hazard_rule.closes_unmapped_ground and built):
        return
    sites = site_safety(study).iloc[: len(study.shelters)]
    unchecked = sites[sites["id"].isin(built) & (sites["unsafe_from"] == NEVER) & ~may_be_proposed(sites)]
    if len(unchecked):
        yield Finding(
            "low-ground",
            Level.SERIOUS,
            "The plan builds on unchecked low ground",
            f"No map has checked the low ground at {first_few(unchecked.sort_values('feet')['name'].tolist())}.",
            "Check it against a surge map before you build.",
            places_in("shelters", unchecked["id"]),
            step="your-files",
        )
