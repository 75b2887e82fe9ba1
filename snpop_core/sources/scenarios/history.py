"""Storms that follow the study's places: from tracks, by category, or drawn by hand."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.assumptions import NO_STORMS, Drawn, Hazard, History, turnout_ids
from snpop_core.hazard.earlier_rules import WindRule
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.rule import NO_SURGE
from snpop_core.hazard.storms.categories import checked_damage, default_damage
from snpop_core.hazard.storms.tracks import Tracks, drawn_track, tracks_of
from snpop_core.hazard.turnout.fitted import TURNOUTS
from snpop_core.hazard.turnout.planning import UNLIKE_TURNOUT, checked_rates, default_rates, rates_basis
from snpop_core.sources.starting_values import noted
from snpop_core.study import Study
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.study.storms.standards import must_shelter


def hazard_of(study: Study) -> Hazard:
    """The study's hazard or a new one, for storms that need the origins' population."""
    if study.origins["population"].isna().all():
        raise refusal("The origins have no population.", "Give them one, or join it from a table.", "origins.csv")
    return _hazard_of(study)


def _hazard_of(study: Study) -> Hazard:
    """One saved in format 2 goes by ratings from now on, if it has never used or changed its damage table."""
    hazard = study.hazard or Hazard()
    if not rule_of(hazard).closes_unmapped_ground and hazard.damage.equals(default_damage()):
        return replace(hazard, by_rating=True)
    return hazard


def with_history(study: Study, history: History | None) -> Hazard:
    """The hazard with another history. What the user did to the old one's probabilities goes with it."""
    hazard = _hazard_of(study)
    others = replace(hazard, history=None).scenario_ids
    return replace(hazard, history=history, dropped=hazard.dropped & others, own_frequency=False)


def _with_standards_kept(study: Study, hazard: Hazard) -> Hazard:
    """A past storm that is a standard stays, at probability 0, for as long as the history lacks it."""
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
    """Replace the storms with every track of those years that sends people to shelters, all equally likely.

    Each is three scenarios, by the fitted turnout rule; or one, by a wind `rule`. Design storms and drawn storms stay,
    and so do evacuees and outages that the user set in a storm that stays.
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
        mend = "Widen the years, or use their own basin's tracks."
        raise refusal(f"No storm from {since} to {until} comes near these origins.", mend)
    how = "turnout fitted to past shelter counts, each as low, likeliest and high."
    if rule:
        how = f"{rule.shelter_share:.0%} of evacuees are assumed to use public shelters. {NO_SURGE}"
    return noted(study, "Storms", f"NOAA best tracks of {since} to {until}; {how}")


def design_storms(study: Study, rates: pd.DataFrame | None = None) -> Study:
    """Add the design storms CAT1 to CAT5, of probability 0, or change their planning `rates`."""
    old = hazard_of(study)
    if rates is not None:
        rates = checked_rates(rates, dict(old.zones.categories) if old.zones else None)
    hazard = replace(old, rates=next(table for table in (rates, old.rates, default_rates()) if table is not None))
    design = Hazard(rates=hazard.rates).scenario_ids
    if taken := sorted((design - old.scenario_ids) & set(study.scenarios["id"])):
        raise refusal(f"The study has a storm of its own with the id {quoted(taken[0])}.", "Give it another id.")
    study = study.with_hazard(replace(hazard, dropped=hazard.dropped - design))
    return noted(study, "Design storms", f"{UNLIKE_TURNOUT} {rates_basis(hazard.rates)}")


def with_damage(study: Study, damage: pd.DataFrame, *, by_rating: bool = False) -> Study:
    """With the planner's own table. Its shares apply to shelters too, unless those still go `by_rating`."""
    return study.with_hazard(replace(study.hazard or Hazard(), damage=checked_damage(damage), by_rating=by_rating))


def free_storm_id(study: Study) -> str:
    taken = {*study.scenarios["id"], *(study.hazard.scenario_ids if study.hazard else ())}
    return next(f"X{number}" for number in itertools.count(1) if f"X{number}" not in taken)


def with_drawn(study: Study, storm: Drawn) -> Study:
    hazard = hazard_of(study)
    study = study.with_hazard(replace(hazard, drawn=(*hazard.drawn, storm)))
    if not study.demand["scenario"].eq(storm.id).any():
        raise refusal("This storm sends nobody to a shelter.", "It is too far from the origins, or too weak.")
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
    """Add a storm of `wind` knots along these (lat, lon) points, or over the area that they enclose.

    It is the last scenario, and has probability 0: it shows how a plan copes, and does not change the best one. Being
    a test, it takes the high `turnout` unless told low or likeliest.
    """
    if len(points) < (3 if area else 2):
        raise refusal("Too few points.", "Give at least two for a track, and three for an area.")
    corners = np.array(points, float)
    if not (np.abs(corners) <= [90, 360]).all():
        raise refusal("A point is no latitude and longitude.", "Give each as LAT,LON, such as 29.9,-90.1.")
    track = drawn_track(free_storm_id(study), name.strip() or "Drawn storm", corners, wind, area=area)
    make_storm = rule.drawn if rule else Drawn
    return with_drawn(study, make_storm(Tracks.of([track]), (turnout,)))
