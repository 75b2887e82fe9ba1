"""The storms that a hazard gives for some origins, each with its evacuees. Their outages come later."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo.distance import nearest
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.assumptions import NO_STORMS, Drawn, Hazard, History, design_id, turnout_ids
from snpop_core.hazard.exposure import Effect, Exposure
from snpop_core.hazard.storms.categories import CATEGORIES, DAMAGING_WIND, TYPICAL_WIND, damage_at, paper_class
from snpop_core.hazard.storms.design import REACH_MILES
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.storms.tracks import Track, recorded_years
from snpop_core.hazard.turnout.fitted import TURNOUTS
from snpop_core.hazard.turnout.planning import RATE_COLUMNS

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
    design: int = 0  # a design storm's category
    has_orders: ClassVar[bool] = True  # whether its evacuees follow evacuation orders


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


def describe_track(track: Track, origins: pd.DataFrame) -> dict[str, Any]:
    """Its name, where it comes nearest, and the line to draw."""
    if track.area:
        ring = track.fixes[[*range(len(track.fixes)), 0]][:, _LON_LAT]
        return {"name": track.name, TRACK: shapely.to_wkt(shapely.LineString(ring), rounding_precision=3)}
    points = track.densified()
    miles = nearest(points[:, 1], points[:, 2], origins["lat"], origins["lon"])[0]
    hours, lat, lon, _ = points[_closest_approach(points[:, 3], miles)]
    shown = points[miles <= max(_DRAWN_MILES, miles.min())][:, _LON_LAT]
    line = shapely.to_wkt(shapely.LineString([*shown, shown[-1]]).simplify(0.03), rounding_precision=2)
    return {"name": _name(track, hours, lat, lon), "lat": round(lat, 3), "lon": round(lon, 3), TRACK: line}


def _strength(wind: np.ndarray, travel_factor: np.ndarray) -> dict[str, Any]:
    """Return the cells of a scenario's row that follow from the origin that is hit hardest."""
    return {"ship_factor": travel_factor.max(), "category": paper_class(wind.max()), WIND: f"{wind.max():.0f}"}


def _weighted(storm: Storm, weight: float) -> Storm:
    rows = [replace(each, row=each.row | {"probability": each.row["probability"] * weight}) for each in storm.scenarios]
    return replace(storm, scenarios=rows)


def _no_storm(origins: int) -> Storm:
    """It stands in while no track matters, since a study must have a scenario."""
    row = {"id": NO_STORMS, "name": "No storms yet", "probability": 1.0, "ship_factor": 1.0}
    return Storm([Scenario(row, np.zeros(origins))], travel_factor=np.ones(origins), ordered=np.zeros(origins))


def summing_to(total: int, people: np.ndarray) -> np.ndarray:
    """Whole people in the same proportions. The largest remainders round up."""
    exact = people * total / people.sum()
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: round(total - whole.sum())]] += 1
    return whole


def _spread_official_need(need: int, planned: np.ndarray, population: np.ndarray) -> np.ndarray:
    """It is met exactly, and spread as the planning rates spread people; where they are all 0, by population."""
    if planned.any():
        return summing_to(need, planned)
    if population.any():
        return summing_to(need, population)
    return population


class EvacuationRule:
    """Today's rule for which storms a hazard gives, and how many people each sends to shelters."""

    def __init__(self, hazard: Hazard, origins: pd.DataFrame) -> None:
        self.hazard = hazard
        self.exposure = Exposure(origins, hazard.zones, hazard.flood)

    def evacuations(self, kept: tuple[str, ...] = ()) -> Evacuations:
        """Past storms, then design storms, then drawn ones. The scenarios in `kept` stay though they send nobody."""
        hazard = self.hazard
        past = self._past(hazard.history, kept) if hazard.history else Evacuations()
        storms = list(past.storms)
        if hazard.rates is not None:
            storms += [self._design_storm(hazard.rates, category) for category in CATEGORIES]
        storms += [_weighted(self._drawn_storm(drawn), 0) for drawn in hazard.drawn]
        return Evacuations(storms, past.a_year)

    def _past(self, history: History, kept: tuple[str, ...]) -> Evacuations:
        """Every track that matters is as likely as the next."""
        origins = self.exposure.origins
        found = []
        for track in history.tracks:
            is_kept = any(id in kept for id in turnout_ids(track.id))
            if storm := self._past_storm(track, is_kept):
                found.append(storm)
        if not found:
            return Evacuations([_no_storm(len(origins))])
        first = origins.loc[origins["id"].idxmin()]
        years = recorded_years(history.tracks, range(history.since, history.until + 1), first["lat"], first["lon"])
        counted = sum(storm.track.start.year in years for storm in found if storm.track) or len(found)
        return Evacuations([_weighted(storm, 1 / len(found)) for storm in found], counted / len(years))

    def _past_storm(self, track: Track, is_kept: bool) -> Storm | None:
        """Return None for a track that does not matter, unless it is kept."""
        effect = self.exposure.effect(track)
        if is_kept or self._matters(effect):
            return self._by_turnout(track, effect, tuple(TURNOUTS))
        return None

    def _matters(self, effect: Effect) -> bool:
        if not effect.threat.any():
            return False
        people = self.exposure.people @ self.hazard.rule.shares(effect.threat, effect.exposure)
        many = people >= max(_FEWEST_PEOPLE, _LEAST_SHARE * self.exposure.population.sum())
        damaging = effect.ordered.max() >= DAMAGING_WIND
        return bool(many or (damaging and people >= 1))

    def _drawn_storm(self, drawn: Drawn) -> Storm:
        """Where a forecast's past is unknown, its high turnout takes it to have been stronger."""
        (track,) = drawn.track
        storm = self._by_turnout(track, self.exposure.effect(track), drawn.turnouts)
        if not drawn.stronger_before:
            return storm
        effect = self.exposure.effect(replace(track, stronger_before=drawn.stronger_before))
        cautious = self._by_turnout(track, effect, drawn.turnouts)
        pairs = zip(storm.scenarios, cautious.scenarios, strict=True)
        return replace(storm, scenarios=[high if high.row[TURNOUT] == "high" else plain for plain, high in pairs])

    def _by_turnout(self, track: Track, effect: Effect, turnouts: tuple[str, ...]) -> Storm:
        travel_factor = damage_at(self.hazard.damage, effect.ordered, "travel_factor")
        about = describe_track(track, self.exposure.origins) | _strength(effect.ordered, travel_factor)
        exposed = np.where(self.hazard.all_leave(effect.ordered), 1, effect.exposure)
        scenarios = []
        for id, turnout in zip(turnout_ids(track.id, turnouts), turnouts, strict=True):
            row = about | {"id": id, "probability": TURNOUTS[turnout][1], TURNOUT: turnout}
            if id != track.id:
                row["name"] = f"{about['name']}, {turnout} turnout"
            people = self.exposure.people * self.hazard.rule.shares(effect.threat, exposed, turnout)
            scenarios.append(Scenario(row, self.exposure.whole(people * self.hazard.scale)))
        return Storm(scenarios, travel_factor, effect.ordered, track)

    def _design_storm(self, rates: pd.DataFrame, category: int) -> Storm:
        """Orders go by its category at landfall, in all of the region that it reaches."""
        inland = self.exposure.residents.miles
        reached = inland <= inland.min() + REACH_MILES
        wind = np.where(reached, TYPICAL_WIND[category], 0.0)
        factor = damage_at(self.hazard.damage, wind, "travel_factor")
        row = {"id": design_id(category), "name": f"Category {category} design storm", "probability": 0.0}
        scenario = Scenario(
            row | _strength(wind, factor) | {TURNOUT: PLANNING}, self._design_need(rates, category, wind)
        )
        return Storm([scenario], factor, wind, design=category)

    def _design_need(self, rates: pd.DataFrame, category: int, wind: np.ndarray) -> np.ndarray:
        """An official figure overrules the planning rates."""
        planned = self._at_planning_rates(rates, category, wind)
        if category in self.hazard.need:
            return _spread_official_need(self.hazard.need[category], planned, self.exposure.population)
        return self.exposure.whole(planned * self.hazard.scale)

    def _at_planning_rates(self, rates: pd.DataFrame, category: int, wind: np.ndarray) -> np.ndarray:
        """Each origin's shelter demand: each zone's residents at its rate, wherever the storm reaches."""
        rate_by_zone = rates[RATE_COLUMNS[category - 1]].to_numpy(float, copy=True)
        if self.hazard.all_leave(wind).any():  # the zones not yet emptied, and those in none, are ordered out too
            rate_by_zone[category:] = rate_by_zone[category - 1]
        people = self.exposure.people * (self.exposure.residents.by_category @ rate_by_zone)
        return np.where(wind > 0, np.minimum(people, self.exposure.population), 0.0)
