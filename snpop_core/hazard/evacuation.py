"""Generate a hazard's storms, and the shelter demand of each origin in each storm. `closing.py` adds the outages."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo.distance import nearest
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.assumptions import NO_STORMS, Drawn, Hazard, History, design_id, turnout_ids
from snpop_core.hazard.exposure import Effect, Exposure
from snpop_core.hazard.storms.categories import CATEGORIES, DAMAGING_KNOTS, TYPICAL_KNOTS, damage_at, paper_class
from snpop_core.hazard.storms.design import REACH_MILES
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.storms.tracks import Track, recorded_years
from snpop_core.hazard.turnout.fitted import TURNOUTS
from snpop_core.hazard.turnout.planning import RATE_COLUMNS

TRACK_COLUMN = "track"
TURNOUT_COLUMN = "turnout"
WIND_COLUMN = "wind"
PLANNING = "planning"  # what a design storm has in the column `turnout` (its level of shelter use)
# A track with no damaging wind is still included if its most likely shelter demand reaches both of these thresholds.
_MIN_PEOPLE = 100
_MIN_SHARE = 5e-5  # of the region's population
_DIRECT_HIT_MILES = 15  # a track that passes this close to an origin counts as crossing the region
_SHOWN_TRACK_MILES = 400  # maps show the part of a track that is within this distance of the region
_LON_LAT = [2, 1]  # the positions of longitude and latitude among a track's columns


@dataclass(frozen=True)
class Scenario:
    """One storm at one level of shelter use."""

    row: dict[str, Any]  # the scenario's row in scenarios.csv
    evacuees: np.ndarray  # by origin


@dataclass(frozen=True)
class Storm:
    """The scenarios of one track or one design storm. They all have the same travel factors and the same damage."""

    scenarios: list[Scenario]
    travel_factor: np.ndarray  # by origin
    ordered: np.ndarray  # by origin, the wind in knots whose category decides which zones are evacuated
    track: Track | None = None
    design: int = 0  # a design storm's category, or 0 for any other storm
    has_orders: ClassVar[bool] = True  # whether its evacuees follow evacuation orders


@dataclass(frozen=True)
class Evacuations:
    """All the storms that a hazard generates, and how often a storm occurs."""

    storms: list[Storm] = field(default_factory=list)
    storms_per_year: float | None = None  # storms per year, or None if there are no past storms


def dated_name(name: str, start: pd.Timestamp) -> str:
    """Add the year to a storm's name, if its track has a date."""
    return name if start == pd.Timestamp(0) else f"{name} {start.year}"


def _track_name(track: Track, hours: float, lat: float, lon: float) -> str:
    """Return a track's display name. An unnamed track is named by the time and position of its closest approach."""
    if track.name:
        return dated_name(track.name, track.start)
    day = f"{track.start + pd.Timedelta(hours=hours):%d %b %Y}"
    if known := storm_names().get(track.id):
        return f"{known}, {day}"
    if town := nearest_town(lat, lon):
        return f"{day}, near {town}"
    return day


def _closest_approach(wind: np.ndarray, miles: np.ndarray) -> int:
    """Return the index of the track's nearest point or, if it crosses the region, the point that is felt most."""
    if miles.min() < _DIRECT_HIT_MILES:
        return int(np.argmax(wind / np.maximum(miles, _DIRECT_HIT_MILES) ** 0.6))
    return int(np.argmin(miles))


def describe_track(track: Track, origins: pd.DataFrame) -> dict[str, Any]:
    """Return a track's cells in scenarios.csv: its name, the position of its closest approach, and its line."""
    if track.area:
        ring = track.fixes[[*range(len(track.fixes)), 0]][:, _LON_LAT]
        return {"name": track.name, TRACK_COLUMN: shapely.to_wkt(shapely.LineString(ring), rounding_precision=3)}
    points = track.densified()
    miles = nearest(points[:, 1], points[:, 2], origins["lat"], origins["lon"])[0]
    hours, lat, lon, _ = points[_closest_approach(points[:, 3], miles)]
    shown = points[miles <= max(_SHOWN_TRACK_MILES, miles.min())][:, _LON_LAT]
    line = shapely.to_wkt(shapely.LineString([*shown, shown[-1]]).simplify(0.03), rounding_precision=2)
    return {"name": _track_name(track, hours, lat, lon), "lat": round(lat, 3), "lon": round(lon, 3), TRACK_COLUMN: line}


def _strength_cells(wind: np.ndarray, travel_factor: np.ndarray) -> dict[str, Any]:
    """Return the cells of a scenario's row that follow from the origin that is hit hardest."""
    return {"ship_factor": travel_factor.max(), "category": paper_class(wind.max()), WIND_COLUMN: f"{wind.max():.0f}"}


def _weighted(storm: Storm, weight: float) -> Storm:
    """Multiply the probability of each of a storm's scenarios by `weight`."""
    rows = [replace(each, row=each.row | {"probability": each.row["probability"] * weight}) for each in storm.scenarios]
    return replace(storm, scenarios=rows)


def _no_storm(origins: int) -> Storm:
    """Return a placeholder for when no track affects the region, because a study must have at least one scenario."""
    row = {"id": NO_STORMS, "name": "No storms yet", "probability": 1.0, "ship_factor": 1.0}
    return Storm([Scenario(row, np.zeros(origins))], travel_factor=np.ones(origins), ordered=np.zeros(origins))


def summing_to(total: int, people: np.ndarray) -> np.ndarray:
    """Scale `people` to whole numbers that sum to `total`. The values with the largest remainders are rounded up."""
    exact = people * total / people.sum()
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: round(total - whole.sum())]] += 1
    return whole


def _spread_official_need(need: int, planned: np.ndarray, population: np.ndarray) -> np.ndarray:
    """Divide an official shelter demand among the origins in proportion to `planned`, or to population if that is 0."""
    if planned.any():
        return summing_to(need, planned)
    if population.any():
        return summing_to(need, population)
    return population


class EvacuationRule:
    """The calculation of which storms a hazard generates, and how many people go to shelters in each storm."""

    def __init__(self, hazard: Hazard, origins: pd.DataFrame) -> None:
        self.hazard = hazard
        self.exposure = Exposure(origins, hazard.zones, hazard.flood)

    def evacuations(self, required: tuple[str, ...] = ()) -> Evacuations:
        """Generate the past storms, then the design storms, and then the storms that the user drew.

        The scenarios in `required` are included even if they have no evacuees.
        """
        hazard = self.hazard
        past = self._past_storms(hazard.history, required) if hazard.history else Evacuations()
        storms = list(past.storms)
        if hazard.rates is not None:
            storms += [self._design_storm(hazard.rates, category) for category in CATEGORIES]
        storms += [_weighted(self._drawn_storm(drawn), 0) for drawn in hazard.drawn]
        return Evacuations(storms, past.storms_per_year)

    def _past_storms(self, history: History, required: tuple[str, ...]) -> Evacuations:
        """Generate a storm for each past track that affects the region. All of these tracks are equally likely."""
        origins = self.exposure.origins
        found = []
        for track in history.tracks:
            is_required = any(id in required for id in turnout_ids(track.id))
            if storm := self._past_storm(track, is_required):
                found.append(storm)
        if not found:
            return Evacuations([_no_storm(len(origins))])
        first = origins.loc[origins["id"].idxmin()]
        years = recorded_years(history.tracks, range(history.since, history.until + 1), first["lat"], first["lon"])
        counted = sum(storm.track.start.year in years for storm in found if storm.track) or len(found)
        return Evacuations([_weighted(storm, 1 / len(found)) for storm in found], counted / len(years))

    def _past_storm(self, track: Track, is_required: bool) -> Storm | None:
        """Generate the storm for one past track. Return None if it barely affects the region and is not required."""
        effect = self.exposure.effect(track)
        if is_required or self._matters(effect):
            return self._by_turnout(track, effect, tuple(TURNOUTS))
        return None

    def _matters(self, effect: Effect) -> bool:
        """Return whether a track sends many people to shelters, or brings damaging wind and sends at least one."""
        if not effect.threat.any():
            return False
        people = self.exposure.people @ self.hazard.rule.shares(effect.threat, effect.exposure)
        many = people >= max(_MIN_PEOPLE, _MIN_SHARE * self.exposure.population.sum())
        damaging = effect.ordered.max() >= DAMAGING_KNOTS
        return bool(many or (damaging and people >= 1))

    def _drawn_storm(self, drawn: Drawn) -> Storm:
        """Generate a storm that was drawn or forecast.

        If a forecast's earlier winds are unknown, the scenario with high shelter use assumes that they were stronger.
        """
        (track,) = drawn.track
        storm = self._by_turnout(track, self.exposure.effect(track), drawn.turnouts)
        if not drawn.stronger_before:
            return storm
        effect = self.exposure.effect(replace(track, stronger_before=drawn.stronger_before))
        cautious = self._by_turnout(track, effect, drawn.turnouts)
        pairs = zip(storm.scenarios, cautious.scenarios, strict=True)
        return replace(
            storm, scenarios=[high if high.row[TURNOUT_COLUMN] == "high" else usual for usual, high in pairs]
        )

    def _by_turnout(self, track: Track, effect: Effect, turnouts: tuple[str, ...]) -> Storm:
        """Build a track's storm, with one scenario for each level of shelter use in `turnouts`."""
        travel_factor = damage_at(self.hazard.damage, effect.ordered, "travel_factor")
        shared_cells = describe_track(track, self.exposure.origins) | _strength_cells(effect.ordered, travel_factor)
        exposed = np.where(self.hazard.all_leave(effect.ordered), 1, effect.exposure)
        scenarios = []
        for id, turnout in zip(turnout_ids(track.id, turnouts), turnouts, strict=True):
            row = shared_cells | {"id": id, "probability": TURNOUTS[turnout][1], TURNOUT_COLUMN: turnout}
            if id != track.id:
                row["name"] = f"{shared_cells['name']}, {turnout} shelter use"
            people = self.exposure.people * self.hazard.rule.shares(effect.threat, exposed, turnout)
            scenarios.append(Scenario(row, self.exposure.whole(people * self.hazard.scale)))
        return Storm(scenarios, travel_factor, effect.ordered, track)

    def _design_storm(self, rates: pd.DataFrame, category: int) -> Storm:
        """Generate a design storm. Its category at landfall sets the evacuation orders everywhere that it reaches."""
        inland = self.exposure.residents.miles
        reached = inland <= inland.min() + REACH_MILES
        wind = np.where(reached, TYPICAL_KNOTS[category], 0.0)
        factor = damage_at(self.hazard.damage, wind, "travel_factor")
        row = {"id": design_id(category), "name": f"Category {category} design storm", "probability": 0.0}
        scenario = Scenario(
            row | _strength_cells(wind, factor) | {TURNOUT_COLUMN: PLANNING}, self._design_need(rates, category, wind)
        )
        return Storm([scenario], factor, wind, design=category)

    def _design_need(self, rates: pd.DataFrame, category: int, wind: np.ndarray) -> np.ndarray:
        """Return each origin's shelter demand in a design storm. An official figure overrides the planning rates."""
        planned = self._at_planning_rates(rates, category, wind)
        if category in self.hazard.need:
            return _spread_official_need(self.hazard.need[category], planned, self.exposure.population)
        return self.exposure.whole(planned * self.hazard.scale)

    def _at_planning_rates(self, rates: pd.DataFrame, category: int, wind: np.ndarray) -> np.ndarray:
        """Return each origin's shelter demand, as each zone's residents times its rate, wherever the storm reaches."""
        rate_by_zone = rates[RATE_COLUMNS[category - 1]].to_numpy(float, copy=True)
        if self.hazard.all_leave(wind).any():  # the order extends to the other zones, and to people outside all zones
            rate_by_zone[category:] = rate_by_zone[category - 1]
        people = self.exposure.people * (self.exposure.residents.by_category @ rate_by_zone)
        return np.where(wind > 0, np.minimum(people, self.exposure.population), 0.0)
