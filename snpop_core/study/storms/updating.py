"""After every edit, the storms that a study's hazard makes are brought up to date with its places."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.hazard.assumptions import NO_STORMS, Hazard
from snpop_core.hazard.closing import RATED_TO
from snpop_core.hazard.effects import ORIGIN_COLUMNS, SCENARIO_COLUMNS, SITE_COLUMNS, Effects, effects, rule_of
from snpop_core.hazard.surge.unsafe_ground import FLOODS_FROM, SAFE, ZONE, site_ground
from snpop_core.hazard.surge.zones import NO_ZONE, Zones
from snpop_core.memo import digest
from snpop_core.study.checking.checks import Tables
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import Settings
from snpop_core.study.storms.outdated import what_differs
from snpop_core.study.storms.overrides import SET_BY_YOU, merged, overridden, with_overrides

# For the tables of pairs, what a missing row means.
BLANK = {"demand": {"evacuees": 0.0, "travel_factor": 1.0}, "outages": {"available": 1.0}}
RULED = {"scenarios": SCENARIO_COLUMNS, **{name: list(blank) for name, blank in BLANK.items()}}
ZONED = ("origins", "shelters")


@dataclass(frozen=True)
class Before:
    """The study as it last was, or was last saved: what differs from it is the user's doing."""

    tables: Tables
    disasters_per_year: float
    hazard: Hazard | None

    @property
    def generated_storms(self) -> frozenset[str]:
        """The ids of the scenarios that its hazard could make."""
        return self.hazard.scenario_ids if self.hazard else frozenset()


def generated_columns(hazard: Hazard | None, table: str, row: pd.Series) -> list[str]:
    """The cells of a row that the hazard fills."""
    if hazard is None:
        return []
    if table in RULED and row.iloc[0] in hazard.scenario_ids:
        return RULED[table]
    if table in ZONED and hazard.zones:
        return [ZONE]
    return []


def _theirs(table: pd.DataFrame, hazard: Hazard) -> pd.Series:
    """The zones that the user set. The others describe the map, and are no input."""
    if hazard.zones is None or ZONE not in table:
        return pd.Series("", table.index, str)
    return table[ZONE].where(overridden(table, [ZONE])[ZONE], "")


def origins_of(tables: Tables, hazard: Hazard) -> pd.DataFrame:
    return (
        tables["origins"]
        .assign(**{ZONE: _theirs(tables["origins"], hazard)})
        .reindex(columns=ORIGIN_COLUMNS, fill_value="")
    )


def _on_their_buildings_ground(shelters: pd.DataFrame) -> pd.DataFrame:
    """An upgrade stands where its building does. What is said of that ground holds for it, unless it says its own."""
    buildings = shelters.drop_duplicates("id").set_index("id")
    for column in (ZONE, SAFE, FLOODS_FROM):
        of_building = shelters["upgrades"].map(buildings[column]).fillna("")
        shelters = shelters.assign(**{column: shelters[column].mask(shelters[column] == "", of_building)})
    return shelters


def _sites_as_given(tables: Tables, hazard: Hazard) -> list[pd.DataFrame]:
    shelters = tables["shelters"].assign(**{ZONE: _theirs(tables["shelters"], hazard)})
    depots = tables["depots"].assign(kind="depot", **{ZONE: ""})
    return [part.reindex(columns=SITE_COLUMNS, fill_value="") for part in (shelters, depots)]


def sites_of(tables: Tables, hazard: Hazard, format: int) -> pd.DataFrame:
    """Shelters, then depots."""
    shelters, depots = _sites_as_given(tables, hazard)
    unsaid = {RATED_TO: np.nan, FLOODS_FROM: ""}
    if format < 3:  # columns of those names are the user's own
        shelters = shelters.assign(**unsaid)
    return pd.concat([_on_their_buildings_ground(shelters), depots.assign(**unsaid)], ignore_index=True)


def _digest(tables: Tables, hazard: Hazard, origins: pd.DataFrame, sites: pd.DataFrame) -> str:
    zoned = (tables[name].reindex(columns=[ZONE, SET_BY_YOU], fill_value="") for name in ZONED)
    return digest(hazard, origins, sites, *zoned, *(tables[name] for name in RULED))


def inputs_digest(tables: Tables, hazard: Hazard, format: int) -> str:
    """Of all that the storms are made from. While it stays the same, there is nothing to do."""
    return _digest(tables, hazard, origins_of(tables, hazard), sites_of(tables, hazard, format))


def saved_digests(tables: Tables, hazard: Hazard, format: int) -> list[str]:
    """Those that a study saved with these tables may hold; the first is the one to write.

    Storms of the earlier rules keep that release's, and so open as they were. Its first studies left out `upgrades`.
    """
    if format >= 3 or rule_of(hazard).storms_are_current:
        return [inputs_digest(tables, hazard, format)]
    origins = origins_of(tables, hazard).drop(columns="area")
    sites = pd.concat(_sites_as_given(tables, hazard), ignore_index=True).drop(columns=[RATED_TO, FLOODS_FROM])
    return [_digest(tables, hazard, origins, each) for each in (sites, sites.drop(columns="upgrades"))]


def _is_known(name: str, rows: pd.DataFrame, tables: Tables) -> np.ndarray:
    """Whether the storm and the place of each pair are still in the study."""
    known = np.ones(len(rows), bool)
    for column in TABLES[name].key:
        known &= rows[column].isin(pd.concat([tables[other]["id"] for other in TABLES[name].field(column).refers_to]))
    return np.asarray(known)


def without_stale_rows(tables: Tables, before: Before) -> Tables:
    """The rule's own rows about places or storms that are gone. The user's stay, to be reported."""
    kept = dict(tables)
    for name, blank in BLANK.items():
        rows = tables[name]
        key = list(TABLES[name].key)
        stale = ~_is_known(name, rows, tables) & rows["scenario"].isin(before.generated_storms).to_numpy()
        if stale.any():
            stale &= rows.set_index(key).index.isin(before.tables[name].set_index(key).index)
            kept[name] = rows[~stale | overridden(rows, blank).any(axis=1)]
    return kept


def _with_zones(
    name: str, table: pd.DataFrame, before: pd.DataFrame, zones: Zones, notes: list[Problem]
) -> pd.DataFrame:
    names = {zone.casefold() for zone in zones.categories} | {"", NO_ZONE}
    if ZONE in table and ZONE not in before and not table[ZONE].str.casefold().isin(names).all():
        table = table.rename(columns={ZONE: f"source {ZONE}"})
        notes.append(
            Problem("It does not name the map's zones, and is now “source zone”.", TABLES[name].file, None, ZONE)
        )
    mapped = site_ground(table[["lat", "lon"]], zones)[ZONE]
    if ZONE not in table:
        return with_overrides(table.assign(**{ZONE: mapped}), overridden(table.iloc[:, :0], [ZONE]))
    was = before.set_index("id").reindex(table["id"]).set_axis(table.index)
    changed = (table[ZONE] != was.get(ZONE, "")) & (table[ZONE] != mapped)
    flags = overridden(table if SET_BY_YOU in table else was, [ZONE])
    flags[ZONE] = (flags[ZONE] | changed) & (table[ZONE] != "")
    if len(unknown := table[flags[ZONE] & ~table[ZONE].str.casefold().isin(names)]):
        message = f"The map has no zone “{unknown[ZONE].iloc[0]}”, so the map decides for {unknown['name'].iloc[0]}."
        notes.append(
            Problem(message, TABLES[name].file, None, ZONE, f"Give one of {', '.join(zones.categories)} or none.")
        )
    return with_overrides(table.assign(**{ZONE: table[ZONE].where(flags[ZONE], mapped)}), flags)


def _with_deletions(name: str, given: pd.DataFrame, was: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """A deleted pair is one that the user set to nothing. Deleting it again gives it back to the rule."""
    key = list(TABLES[name].key)
    blank = BLANK[name]
    gone = was[~was.set_index(key).index.isin(given.set_index(key).index)]
    first = next(iter(blank))
    gone = gone[_is_known(name, gone, tables) & (gone[first] != blank[first])]
    if gone.empty:
        return given
    if SET_BY_YOU not in given:
        given = given.merge(was.reindex(columns=[*key, SET_BY_YOU], fill_value=""), how="left").fillna({SET_BY_YOU: ""})
    nothing = gone.assign(**{first: blank[first], SET_BY_YOU: first}).reindex(columns=given.columns, fill_value="")
    return pd.concat([given, nothing], ignore_index=True)


def _updated(
    name: str, given: pd.DataFrame, was: pd.DataFrame, ruled: pd.DataFrame, made: frozenset[str], format: int
) -> pd.DataFrame:
    """The plain storms' rows, then the rule's."""
    key = list(TABLES[name].key)
    columns = [column for column in given if column in TABLES[name].in_format(format).columns]
    is_made = given[key[0]].isin(made)
    unruled = {field.name: field.default for field in TABLES[name].fields if 1 < field.since <= format}
    given = given.replace({column: {default: ""} for column, default in unruled.items()})
    table, flags = merged(given[is_made].set_index(key), was.set_index(key), ruled.set_index(key), BLANK.get(name, {}))
    table = pd.concat([given[~is_made], with_overrides(table, flags).reset_index()], ignore_index=True)
    table = table.replace({column: {"": default} for column, default in unruled.items()})
    own = [column for column in table if column not in columns]
    table[own] = table[own].fillna("").astype(str)
    ours = [column for column in (*RULED[name], SET_BY_YOU) if column in own]
    used = [column for column in ours if table[column].ne("").any()]
    return table[[*columns, *(column for column in own if column not in ours), *used]]


def _evacuees_by_origin(demand: pd.DataFrame) -> pd.Series:
    rows = demand.sort_values("scenario")
    return (rows["scenario"] + "=" + rows["evacuees"].astype(str)).groupby(rows["origin"]).agg(" ".join)


def _with_origins_renamed(before: Before, tables: Tables) -> Before:
    """A new id with just the evacuees of one that is gone is the same origin, and they are not the user's figures."""
    was = before.tables["demand"]
    now = tables["demand"]
    gone = was[~was["origin"].isin(tables["origins"]["id"])]
    if gone.empty:
        return before
    come = now[~now["origin"].isin(was["origin"].unique())]
    new_ids: dict[str, list[str]] = {}
    for id, evacuees in _evacuees_by_origin(come).items():
        new_ids.setdefault(evacuees, []).append(id)
    renamed = {
        id: new_ids[evacuees].pop(0) for id, evacuees in _evacuees_by_origin(gone).items() if new_ids.get(evacuees)
    }
    demand = was.assign(origin=was["origin"].map(renamed).astype(str).fillna(was["origin"]))
    return replace(before, tables={**before.tables, "demand": demand})


def _marked_storms(tables: Tables, before: Before, made: frozenset[str], format: int) -> set[str]:
    """Those with a value that the user has set, or is setting now: a standard and a closed road too."""
    marked = set(tables["closures"]["scenario"].unique())
    if format > 1:
        marked |= set(tables["scenarios"].query("must_shelter == 'yes'")["id"])
    for name, columns in RULED.items():
        for table in (tables[name], before.tables[name]):
            if SET_BY_YOU in table:
                storms = table.iloc[:, 0]
                marked |= set(storms[overridden(table, columns).any(axis=1)])
    return marked & made & set(tables["scenarios"]["id"])


def _changed_by_todays_rules(tables: Tables, before: Before, found: Effects, format: int) -> list[Problem]:
    """What today's rules change. Where the places as they were are known, the edit's own changes are kept out of it."""
    if before.hazard and "lat" in before.tables["origins"] and len(before.tables["origins"]):
        tables = before.tables
        found = effects(before.hazard, origins_of(tables, before.hazard), sites_of(tables, before.hazard, format))
    names = pd.concat([tables["shelters"], tables["depots"]]).drop_duplicates("id").set_index("id")["name"]
    return what_differs(before.tables, found, names)


def _without_deleted_storms(hazard: Hazard, tables: Tables, before: Before) -> Hazard:
    """A storm that the user deleted stays deleted, until they put it back."""
    present = set(tables["scenarios"]["id"])
    gone = set(before.tables["scenarios"]["id"]) - present
    deleted = (gone & before.generated_storms) - {NO_STORMS}
    dropped = (hazard.dropped | deleted) - present
    return replace(hazard, dropped=dropped & hazard.scenario_ids)


def _without_storms(tables: Tables, ids: frozenset[str]) -> dict[str, pd.DataFrame]:
    """Their evacuees and outages go with them."""
    kept = dict(tables)
    scenarios = tables["scenarios"]
    kept["scenarios"] = scenarios[~scenarios["id"].isin(ids)].reset_index(drop=True)
    for name in BLANK:
        rows = tables[name]
        kept[name] = rows[rows["scenario"].isin(kept["scenarios"]["id"])].reset_index(drop=True)
    return kept


def with_storms_updated(
    settings: Settings, tables: Tables, hazard: Hazard, before: Before, notes: list[Problem]
) -> tuple[Settings, Tables, Hazard]:
    """The study with its zones, storms, evacuees and outages as the hazard now gives them."""
    tables = dict(tables)
    made = hazard.scenario_ids
    before = _with_origins_renamed(before, tables)
    if hazard.zones:
        for name in ZONED:
            was = before.tables[name] if before.hazard and before.hazard.zones else before.tables[name][["id"]]
            tables[name] = _with_zones(name, tables[name], was, hazard.zones, notes)
    hazard = _without_deleted_storms(hazard, tables, before)
    for name in BLANK:
        was = before.tables[name]
        tables[name] = _with_deletions(
            name, tables[name], was[was["scenario"].isin(made & before.generated_storms)], tables
        )

    marked = _marked_storms(tables, before, made, settings.format)
    origins = origins_of(tables, hazard)
    sites = sites_of(tables, hazard, settings.format)
    found = effects(hazard, origins, sites)
    if not marked <= set(found.scenarios["id"]):
        found = effects(hazard, origins, sites, tuple(sorted(marked)))
    rule = rule_of(hazard)
    if not rule.storms_are_current:
        notes += _changed_by_todays_rules(tables, before, found, settings.format)
        hazard = rule.after_update(hazard)
    for name in RULED:
        tables[name] = _updated(name, tables[name], before.tables[name], getattr(found, name), made, settings.format)
    tables = _without_storms(tables, made - set(found.scenarios["id"]))

    frequency_retyped = not np.isclose(settings.disasters_per_year, before.disasters_per_year, rtol=1e-6, atol=0)
    if hazard.history and frequency_retyped:
        hazard = replace(hazard, own_frequency=True)
    if found.a_year and not hazard.own_frequency:
        settings = replace(settings, disasters_per_year=found.a_year)
    return settings, tables, hazard
