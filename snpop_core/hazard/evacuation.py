"""The storms that a hazard gives for some origins, each with its evacuees. Their outages come later."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.assumptions import NO_STORMS, Drawn, Hazard, History, design_id, turnout_ids
from snpop_core.hazard.exposure import Effect, Exposure
from snpop_core.hazard.storms.categories import CATEGORIES, DAMAGING_WIND, TYPICAL_WIND, damage_at, paper_class
from snpop_core.hazard.storms.design import REACH_MILES
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.storms.tracks import Track, recorded_years
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.turnout.fitted import TURNOUTS
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.hazard.turnout.shares import shelter_shares
from snpop_core.hazard.turnout.wind_rule import WindRule
from snpop_core.memo import remembered

TRACK = "track"
TURNOUT = "turnout"
WIND = "wind"
PLANNING = "planning"  # the turnout of a design storm
# A track that brings no damaging wind counts all the same where its likeliest turnout reaches both of these.
_FEWEST_PEOPLE = 100
_LEAST_SHARE = 5e-5
_DIRECT_HIT_MILES = 15
_DRAWN_MILES = 400  # of a track around the region
_LON_LAT = [2, 1]  # among a track's columns


@dataclass(frozen=True)
class Scenario:
    row: dict[str, Any]  # of scenarios.csv
    evacuees: np.ndarray  # by origin


@dataclass(frozen=True)
class Storm:
    """A track's scenarios, or a design storm's. They share their travel factors and their damage."""

    scenarios: list[Scenario]
    travel_factor: np.ndarray
    ordered: np.ndarray  # at each origin, the wind by whose category zones are emptied
    track: Track | None = None
    wind_rule: WindRule | None = None
    design: int = 0  # a design storm's category

    @property
    def has_orders(self) -> bool:
        """Whether its evacuees follow evacuation orders. The wind rule knows of none."""
        return self.wind_rule is None


@dataclass(frozen=True)
class Evacuations:
    storms: list[Storm] = field(default_factory=list)
    a_year: float | None = None  # None without a history


def dated_name(name: str, start: pd.Timestamp) -> str:
    """Add the year to a storm's name, if its track has a date."""
    return name if start == pd.Timestamp(0) else f"{name} {start.year}"


def _name(track: Track, hours: float, lat: float, lon: float) -> str:
    """A track with no name is dated by its closest approach, which is given."""
    if track.name:
        return dated_name(track.name, track.start)
    day = f"{track.start + pd.Timedelta(hours=hours):%d %b %Y}"
    if known := storm_names().get(track.id):
        return f"{known}, {day}"
    if town := nearest_town(lat, lon):
        return f"{day}, near {town}"
    return day


def _closest_approach(wind: np.ndarray, miles: np.ndarray) -> int:
    """The nearest point of a track. Of one that crosses the region, the point that is felt most."""
    if miles.min() < _DIRECT_HIT_MILES:
        return int(np.argmax(wind / np.maximum(miles, _DIRECT_HIT_MILES) ** 0.6))
    return int(np.argmin(miles))


def _about(track: Track, exposure: Exposure) -> dict[str, Any]:
    """Its name, where it comes nearest, and the line to draw."""
    if track.area:
        ring = track.fixes[[*range(len(track.fixes)), 0]][:, _LON_LAT]
        return {"name": track.name, TRACK: shapely.to_wkt(shapely.LineString(ring), rounding_precision=3)}
    points = track.densified()
    miles = nearest(points[:, 1], points[:, 2], exposure.places.lat, exposure.places.lon)[0]
    hours, lat, lon, _ = points[_closest_approach(points[:, 3], miles)]
    shown = points[miles <= max(_DRAWN_MILES, miles.min())][:, _LON_LAT]
    line = shapely.to_wkt(shapely.LineString([*shown, shown[-1]]).simplify(0.03), rounding_precision=2)
    return {"name": _name(track, hours, lat, lon), "lat": round(lat, 3), "lon": round(lon, 3), TRACK: line}


def _by_turnout(
    hazard: Hazard, exposure: Exposure, track: Track, effect: Effect | None, turnouts: tuple[str, ...]
) -> Storm:
    if effect is None:
        calm = np.zeros(len(exposure.people))
        effect = Effect(calm, calm, calm)
    travel_factor = damage_at(hazard.damage, effect.ordered, "travel_factor")
    wind = effect.ordered.max()
    about = _about(track, exposure)
    exposed = np.where(hazard.all_leave(effect.ordered), 1, effect.exposure)
    scenarios = []
    for id, turnout in zip(turnout_ids(track.id, turnouts), turnouts, strict=True):
        name = about["name"]
        if id != track.id:
            name += f", {turnout} turnout"
        row = about | {
            "id": id,
            "name": name,
            "probability": TURNOUTS[turnout][1],
            "ship_factor": travel_factor.max(),
            "category": paper_class(wind),
            WIND: f"{wind:.0f}",
            TURNOUT: turnout,
        }
        people = exposure.people * hazard.rule.shares(effect.threat, exposed, turnout)
        scenarios.append(Scenario(row, exposure.whole(people * hazard.scale)))
    return Storm(scenarios, travel_factor, effect.ordered, track)


def _drawn(hazard: Hazard, exposure: Exposure, track: Track, drawn: Drawn) -> Storm:
    """Where a forecast's past is unknown, its high turnout takes it to have been stronger."""
    storm = _by_turnout(hazard, exposure, track, exposure.effect(track), drawn.turnouts)
    if not drawn.stronger_before:
        return storm
    effect = exposure.effect(replace(track, stronger_before=drawn.stronger_before))
    cautious = _by_turnout(hazard, exposure, track, effect, drawn.turnouts)
    pairs = zip(storm.scenarios, cautious.scenarios, strict=True)
    return replace(storm, scenarios=[high if high.row[TURNOUT] == "high" else plain for plain, high in pairs])


def _by_wind(hazard: Hazard, exposure: Exposure, track: Track, rule: WindRule, *, always: bool) -> Storm | None:
    """None where nobody needs shelter, unless it is `always` wanted."""
    origins = exposure.origins
    classes = rule.classes
    people = exposure.population * shelter_shares(origins, rule.shelter_share).to_numpy(float)
    felt, landfall = felt_by_wind_rule(rule, track, origins, people)
    level = rule.class_of(felt)
    evacuating = np.where(level >= 0, classes["evacuating"].to_numpy()[level], 0)
    evacuees = (people * evacuating * hazard.scale).round()
    if not (evacuees.any() or always):
        return None
    worst = classes.iloc[max(level.max(), 0)]
    row = _about(track, exposure) | landfall | {"id": track.id, "probability": 1.0}
    row |= {"category": worst["category"], "ship_factor": worst["travel_factor"]}
    ordered = np.zeros(len(felt))
    has_a_map = hazard.zones or hazard.flood
    if has_a_map and (effect := exposure.effect(track)):
        ordered = effect.ordered
        row[WIND] = f"{ordered.max():.0f}"
    travel_factor = classes["travel_factor"].to_numpy()[level]
    return Storm([Scenario(row, evacuees)], travel_factor, ordered, track, rule)


def felt_by_wind_rule(
    rule: WindRule, track: Track, places: pd.DataFrame, people: np.ndarray | None = None
) -> tuple[np.ndarray, dict[str, float]]:
    """The wind at each place; and with their `people`, the point of the track where it is felt most."""
    if track.area:
        return winds_of(track).felt(Places(places)), {}
    middle = places["lat"].mean(), places["lon"].head(1).sum()
    reach = great_circle_miles(places["lat"], places["lon"], *middle).max(initial=0) + rule.reach_miles
    if not (great_circle_miles(track.fixes[:, 1], track.fixes[:, 2], *middle) <= reach + 600).any():
        return np.zeros(len(places)), {}
    points = track.densified()[:, 1:]
    points = points[great_circle_miles(points[:, 0], points[:, 1], *middle) <= reach + 100]
    felt = rule.felt(points, places)
    if people is None or not felt.size:
        return felt.max(axis=1, initial=0), {}
    lat, lon = points[(people @ felt**4).argmax(), :2].round(3)
    return felt.max(axis=1), {"lat": lat, "lon": lon}


def _matters(hazard: Hazard, exposure: Exposure, effect: Effect | None) -> bool:
    if effect is None:
        return False
    people = exposure.people @ hazard.rule.shares(effect.threat, effect.exposure)
    many = people >= max(_FEWEST_PEOPLE, _LEAST_SHARE * exposure.population.sum())
    damaging = effect.ordered.max() >= DAMAGING_WIND
    return bool(many or (damaging and people >= 1))


def _weighted(storm: Storm, weight: float) -> Storm:
    rows = [replace(each, row=each.row | {"probability": each.row["probability"] * weight}) for each in storm.scenarios]
    return replace(storm, scenarios=rows)


def _no_storm(origins: int) -> Storm:
    """It stands in while no track matters, since a study must have a scenario."""
    row = {"id": NO_STORMS, "name": "No storms yet", "probability": 1.0, "ship_factor": 1.0}
    return Storm([Scenario(row, np.zeros(origins))], travel_factor=np.ones(origins), ordered=np.zeros(origins))


def _past(hazard: Hazard, history: History, exposure: Exposure, kept: tuple[str, ...]) -> Evacuations:
    """Every track that matters is as likely as the next."""
    storms = []
    for track in history.tracks:
        always = any(id in kept for id in turnout_ids(track.id))
        if history.wind_rule:
            storms.append(_by_wind(hazard, exposure, track, history.wind_rule, always=always))
            continue
        effect = exposure.effect(track)
        if always or _matters(hazard, exposure, effect):
            storms.append(_by_turnout(hazard, exposure, track, effect, tuple(TURNOUTS)))
    found = [storm for storm in storms if storm]
    if not found:
        return Evacuations([_no_storm(len(exposure.people))])
    first = exposure.origins.loc[exposure.origins["id"].idxmin()]
    years = recorded_years(history.tracks, range(history.since, history.until + 1), first["lat"], first["lon"])
    counted = sum(storm.track.start.year in years for storm in found if storm.track) or len(found)
    return Evacuations([_weighted(storm, 1 / len(found)) for storm in found], counted / len(years))


def summing_to(total: int, people: np.ndarray) -> np.ndarray:
    """Whole people in the same proportions. The largest remainders round up."""
    exact = people * total / people.sum()
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: round(total - whole.sum())]] += 1
    return whole


def _at_planning_rates(
    hazard: Hazard, rates: pd.DataFrame, exposure: Exposure, category: int, wind: np.ndarray
) -> np.ndarray:
    """Each origin's people who need a place: each zone's residents at its rate, wherever the storm reaches."""
    rate_by_zone = rates[RATE_COLUMNS[category - 1]].to_numpy(float, copy=True)
    if hazard.all_leave(wind).any():  # the zones not yet emptied, and those in none, are ordered out too
        rate_by_zone[category:] = rate_by_zone[category - 1]
    people = exposure.people * (exposure.residents.by_category @ rate_by_zone)
    return np.where(wind > 0, np.minimum(people, exposure.population), 0.0)


def _spread_official_need(need: int, planned: np.ndarray, population: np.ndarray) -> np.ndarray:
    """It is met exactly, and spread as the planning rates spread people; where they are all 0, by population."""
    if planned.any():
        return summing_to(need, planned)
    if population.any():
        return summing_to(need, population)
    return population


def _design_need(
    hazard: Hazard, rates: pd.DataFrame, exposure: Exposure, category: int, wind: np.ndarray
) -> np.ndarray:
    """An official figure overrules the planning rates."""
    planned = _at_planning_rates(hazard, rates, exposure, category, wind)
    if category in hazard.need:
        return _spread_official_need(hazard.need[category], planned, exposure.population)
    return exposure.whole(planned * hazard.scale)


def _design(hazard: Hazard, rates: pd.DataFrame, exposure: Exposure, category: int) -> Storm:
    """Orders go by its category at landfall, in all of the region that it reaches."""
    inland = exposure.residents.miles
    reached = inland <= inland.min() + REACH_MILES
    wind = np.where(reached, TYPICAL_WIND[category], 0.0)
    factor = damage_at(hazard.damage, wind, "travel_factor")
    row = {
        "id": design_id(category),
        "name": f"Category {category} design storm",
        "probability": 0.0,
        "ship_factor": factor.max(),
        "category": paper_class(wind.max()),
        WIND: f"{wind.max():.0f}",
        TURNOUT: PLANNING,
    }
    return Storm([Scenario(row, _design_need(hazard, rates, exposure, category, wind))], factor, wind, design=category)


@remembered(4)
def evacuations(hazard: Hazard, origins: pd.DataFrame, kept: tuple[str, ...]) -> Evacuations:
    """Past storms, then design storms, then drawn ones. The scenarios in `kept` stay though they send nobody."""
    exposure = Exposure(origins, hazard.zones, hazard.flood)
    past = _past(hazard, hazard.history, exposure, kept) if hazard.history else Evacuations()
    storms = list(past.storms)
    if hazard.rates is not None:
        storms += [_design(hazard, hazard.rates, exposure, category) for category in CATEGORIES]
    for drawn in hazard.drawn:
        (track,) = drawn.track
        if drawn.wind_rule:
            storm = _by_wind(hazard, exposure, track, drawn.wind_rule, always=True)
        else:
            storm = _drawn(hazard, exposure, track, drawn)
        if storm:
            storms.append(_weighted(storm, 0))
    return Evacuations(storms, past.a_year)
