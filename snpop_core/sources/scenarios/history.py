"""Add generated storms to a study: past storms from tracks, design storms by category, and drawn storms.

The evacuees and outages of these storms are recalculated whenever the study's areas or sites change.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import NO_STORMS, Drawn, Hazard, History, turnout_ids
from snpop_core.hazard.earlier_rules import WindRule
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.rule import NO_SURGE_NOTE
from snpop_core.hazard.storms.categories import checked_damage, default_damage
from snpop_core.hazard.storms.tracks import Tracks, drawn_track, tracks_of
from snpop_core.hazard.turnout.fitted import TURNOUTS
from snpop_core.hazard.turnout.planning import DESIGN_STORM_NOTE, checked_rates, default_rates, rates_basis
from snpop_core.sources.starting_values import with_note
from snpop_core.study import Study
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.study.storms.standards import must_shelter


def hazard_of(study: Study) -> Hazard:
    """Return the study's hazard, or a new one, after checking that the origins have a population."""
    if study.origins["population"].isna().all():
        raise refusal(
            "The evacuation areas have no population.",
            "Enter each area's population, or join the populations from another table.",
            "origins.csv",
        )
    return _current_hazard(study)


def _current_hazard(study: Study) -> Hazard:
    """Return the study's hazard, or a new one.

    A hazard saved in format 2 switches to closing buildings by their ratings, if it has never used or changed its
    damage table.
    """
    hazard = study.hazard or Hazard()
    if not rule_of(hazard).closes_unmapped_ground and hazard.damage.equals(default_damage()):
        return replace(hazard, by_rating=True)
    return hazard


def with_history(study: Study, history: History | None) -> Hazard:
    """Return the study's hazard with a different set of past storms.

    The user's changes to the old past storms (dropped storms and a custom frequency) are discarded.
    """
    hazard = _current_hazard(study)
    other_ids = replace(hazard, history=None).scenario_ids
    return replace(hazard, history=history, dropped=hazard.dropped & other_ids, own_frequency=False)


def _with_standards_kept(study: Study, hazard: Hazard) -> Hazard:
    """Keep each past storm that is a planning standard but is missing from the new history, at probability 0."""
    in_history = Hazard(history=hazard.history).scenario_ids
    drawn = [storm for storm in hazard.drawn if storm.id not in in_history]
    old = study.hazard.history if study.hazard else None
    missing = set(study.scenarios["id"][must_shelter(study)]) - in_history
    if old and missing:
        for track in old.tracks:
            for id, turnout in zip(turnout_ids(track.id), TURNOUTS, strict=True):
                if id in missing:
                    drawn.append(old.one_storm(Tracks.of([replace(track, id=id)]), turnout))
    return replace(hazard, drawn=tuple(drawn))


def history_storms(
    study: Study,
    tracks: pd.DataFrame,
    rule: WindRule | None = None,
    *,
    since: int | None = None,
    until: int | None = None,
) -> Study:
    """Replace the study's storms with the past storms that would send people in the region to shelters.

    Every such track is equally likely. By default, each track becomes three scenarios, with low, most likely and high
    shelter use. Design storms and drawn storms are kept. So are the evacuees and outages that the user set in a storm
    that is kept.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed. Its evacuation areas need populations.
    tracks : pandas.DataFrame
        Storm positions, as returned by `read_tracks`.
    rule : WindRule, optional
        A rule that sets evacuation from wind and distance alone, and makes one scenario per track. By default, shelter
        use comes from a model fitted to past shelter counts.
    since, until : int, optional
        The first and last years to include. By default, every year in `tracks` is included.

    Returns
    -------
    Study
        A copy of the study with the new scenarios, demand and outages, and a note on their source.

    Raises
    ------
    StudyError
        If the areas have no population, or no storm in those years comes near them.
    """
    old = hazard_of(study)
    years = tracks.groupby("storm")["time"].transform("min").dt.year
    since, until = int(max(since or 0, years.min())), int(min(until or 9999, years.max()))
    chosen = Tracks.of(tracks_of(tracks[years.between(since, until)], study.origins))
    history = rule.history(chosen, since, until) if rule else History(chosen, since, until)
    hazard = _with_standards_kept(study, with_history(study, history))

    stays = old.scenario_ids & hazard.scenario_ids
    scenarios = study.scenarios
    scenarios = scenarios[scenarios["id"].isin(stays)]
    if SET_BY_YOU in scenarios:
        past = ~scenarios["id"].isin(replace(hazard, history=None).scenario_ids)
        scenarios[SET_BY_YOU] = scenarios[SET_BY_YOU].mask(past, "")
    pairs = {
        name: study.table(name).query("scenario in @stays", local_dict={"stays": stays})
        for name in ("demand", "outages")
    }
    study = study.with_hazard(hazard, scenarios=scenarios, **pairs)
    if NO_STORMS in set(study.scenarios["id"]):
        fix = "Include more years, or use the tracks for this region's ocean basin."
        raise refusal(f"No storm from {since} to {until} comes near these evacuation areas.", fix)
    method = "Each storm is modeled with low, most likely and high shelter use, fitted to past shelter counts."
    if rule:
        method = (
            f"{rule.shelter_share:.0%} of the people who leave home are assumed to use public shelters. {NO_SURGE_NOTE}"
        )
    return with_note(study, "Storms", f"Past storms come from NOAA best tracks for {since} to {until}. {method}")


def design_storms(study: Study, rates: pd.DataFrame | None = None) -> Study:
    """Add the five design storms, one for each hurricane category, or change their planning rates.

    The storms have the ids CAT1 to CAT5. They have probability 0, so they do not affect the best plan unless one is
    made the planning standard.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed. Its evacuation areas need populations.
    rates : pandas.DataFrame, optional
        The share of residents, from 0 to 1, who need a shelter space. The columns ``cat1`` to ``cat5`` hold the shares
        in each design storm. The column ``zone`` names each row: one of the study's evacuation zones, the weakest
        category that evacuates the zone (1 to 5), or "none" for people outside every zone. Omitted rows take the
        default rates. If `rates` is not given, the study keeps its current rates or gets the defaults: 8.5% of people
        under an evacuation order, and 0.5% to 2.5% of everyone else.

    Returns
    -------
    Study
        A copy of the study with the design storms, and a note on the basis for the rates.

    Raises
    ------
    StudyError
        If the areas have no population, `rates` is invalid, or another storm already uses one of the ids.
    """
    old = hazard_of(study)
    if rates is not None:
        rates = checked_rates(rates, dict(old.zones.categories) if old.zones else None)
    hazard = replace(old, rates=next(table for table in (rates, old.rates, default_rates()) if table is not None))
    design = Hazard(rates=hazard.rates).scenario_ids
    if used_ids := sorted((design - old.scenario_ids) & set(study.scenarios["id"])):
        raise refusal(
            f"The study already has a storm with the id {quoted(used_ids[0])}, which a design storm needs.",
            "Give that storm another id.",
        )
    study = study.with_hazard(replace(hazard, dropped=hazard.dropped - design))
    return with_note(study, "Design storms", f"{DESIGN_STORM_NOTE} {rates_basis(hazard.rates)}")


def with_damage(study: Study, damage: pd.DataFrame, *, by_rating: bool = False) -> Study:
    """Return the study with the planner's own storm damage table.

    The table's shares apply to shelters too, unless `by_rating` is set. In that case, shelters open or close by their
    ratings.
    """
    return study.with_hazard(replace(study.hazard or Hazard(), damage=checked_damage(damage), by_rating=by_rating))


def free_storm_id(study: Study) -> str:
    """Return the first of the ids X1, X2 and so on that no storm uses."""
    used_ids = {*study.scenarios["id"], *(study.hazard.scenario_ids if study.hazard else ())}
    return next(f"X{number}" for number in itertools.count(1) if f"X{number}" not in used_ids)


def with_drawn(study: Study, storm: Drawn) -> Study:
    """Add a drawn or forecast storm to the study, and check that it sends someone to a shelter."""
    hazard = hazard_of(study)
    study = study.with_hazard(replace(hazard, drawn=(*hazard.drawn, storm)))
    if not study.demand["scenario"].eq(storm.id).any():
        raise refusal(
            "This storm sends nobody to a shelter.", "The storm is too weak, or too far from the evacuation areas."
        )
    return study


def add_drawn_storm(
    study: Study,
    name: str,
    points: Sequence[tuple[float, float]],
    wind: float,
    *,
    area: bool = False,
    rule: WindRule | None = None,
    turnout: str = "high",
) -> Study:
    """Add a what-if storm that follows a track, or covers an area, that you draw.

    The storm becomes the last scenario and has probability 0. It shows how a plan copes, and does not change which plan
    is best.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed. Its evacuation areas need populations.
    name : str
        The storm's name. A blank name becomes "Drawn storm".
    points : sequence of (float, float)
        The (latitude, longitude) of each point, in degrees. A track needs at least two, and an area at least three.
    wind : float
        The storm's maximum sustained wind, in knots.
    area : bool, default False
        Whether the points enclose an area that the storm covers, instead of marking its track.
    rule : WindRule, optional
        A rule that sets evacuation from wind and distance alone. By default, shelter use comes from a model fitted to
        past shelter counts.
    turnout : {"high", "likeliest", "low"}, default "high"
        The level of shelter use: high, most likely or low. The default is high because the storm is a stress test.

    Returns
    -------
    Study
        A copy of the study with the new storm, whose id is the first unused one of X1, X2 and so on.

    Raises
    ------
    StudyError
        If there are too few points, a point or `turnout` is invalid, the areas have no population, or the storm sends
        nobody to a shelter.
    """
    if len(points) < (3 if area else 2):
        raise refusal("The storm has too few points.", "Give at least two points for a track, or three for an area.")
    corners = np.array(points, float)
    if not (np.abs(corners) <= [90, 360]).all():
        raise refusal(
            "A point is not a valid latitude and longitude.", "Give each point as LAT,LON, such as 29.9,-90.1."
        )
    track = drawn_track(free_storm_id(study), name.strip() or "Drawn storm", corners, wind, area=area)
    make_storm = rule.drawn if rule else Drawn
    return with_drawn(study, make_storm(Tracks.of([track]), (turnout,)))
