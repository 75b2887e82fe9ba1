"""Regenerate a study's storms, evacuees and outages after an edit, while keeping the values that the user set.

A generated storm is one that the study's `Hazard` produces. Any other storm is a fixed table, which is left alone.
"""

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
from snpop_core.study.storms.outdated import rule_change_warnings, with_saved_names
from snpop_core.study.storms.overrides import SET_BY_YOU, merged_with_overrides, overridden, with_overrides

# The values that a missing row implies, in the tables that have a row per storm and location.
MISSING_ROW_VALUES = {"demand": {"evacuees": 0.0, "travel_factor": 1.0}, "outages": {"available": 1.0}}
# The columns that the hazard generates, by table.
GENERATED_COLUMNS = {"scenarios": SCENARIO_COLUMNS, **{name: list(blank) for name, blank in MISSING_ROW_VALUES.items()}}
TABLES_WITH_ZONES = ("origins", "shelters")


@dataclass(frozen=True)
class Before:
    """A study's state before an edit, or when it was last saved. Any difference from it was made by the user."""

    tables: Tables
    disasters_per_year: float
    hazard: Hazard | None

    @property
    def generated_storms(self) -> frozenset[str]:
        """The ids of the scenarios that the earlier hazard could generate."""
        return self.hazard.scenario_ids if self.hazard else frozenset()


def generated_columns(hazard: Hazard | None, table: str, row: pd.Series) -> list[str]:
    """Return the columns whose values the hazard generates in this row."""
    if hazard is None:
        return []
    if table in GENERATED_COLUMNS and row.iloc[0] in hazard.scenario_ids:
        return GENERATED_COLUMNS[table]
    if table in TABLES_WITH_ZONES and hazard.zones:
        return [ZONE]
    return []


def _user_supplied_zones(table: pd.DataFrame, hazard: Hazard) -> pd.Series:
    """Return the zones that the user set, and "" elsewhere.

    The other zones come from the map, so they are not inputs.
    """
    if hazard.zones is None or ZONE not in table:
        return pd.Series("", table.index, str)
    return table[ZONE].where(overridden(table, [ZONE])[ZONE], "")


def origins_of(tables: Tables, hazard: Hazard) -> pd.DataFrame:
    """Return the columns of the origins that the hazard reads."""
    return (
        tables["origins"]
        .assign(**{ZONE: _user_supplied_zones(tables["origins"], hazard)})
        .reindex(columns=ORIGIN_COLUMNS, fill_value="")
    )


def _with_building_flood_data(shelters: pd.DataFrame) -> pd.DataFrame:
    """Fill each retrofit's blank `zone`, `safe` and `floods_from` cells from its building, whose site it shares."""
    buildings = shelters.drop_duplicates("id").set_index("id")
    for column in (ZONE, SAFE, FLOODS_FROM):
        of_building = shelters["upgrades"].map(buildings[column]).fillna("")
        shelters = shelters.assign(**{column: shelters[column].mask(shelters[column] == "", of_building)})
    return shelters


def _sites_as_given(tables: Tables, hazard: Hazard) -> list[pd.DataFrame]:
    """Return the shelters table and the depots table, each with only the columns that the hazard reads."""
    shelters = tables["shelters"].assign(**{ZONE: _user_supplied_zones(tables["shelters"], hazard)})
    depots = tables["depots"].assign(kind="depot", **{ZONE: ""})
    return [part.reindex(columns=SITE_COLUMNS, fill_value="") for part in (shelters, depots)]


def sites_of(tables: Tables, hazard: Hazard, format: int) -> pd.DataFrame:
    """Return one table of the shelters followed by the depots, with the columns that the hazard reads."""
    shelters, depots = _sites_as_given(tables, hazard)
    blank_cells = {RATED_TO: np.nan, FLOODS_FROM: ""}
    if format < 3:  # before format 3, columns with these names are the user's own
        shelters = shelters.assign(**blank_cells)
    return pd.concat([_with_building_flood_data(shelters), depots.assign(**blank_cells)], ignore_index=True)


def _digest_of_inputs(tables: Tables, hazard: Hazard, origins: pd.DataFrame, sites: pd.DataFrame) -> str:
    zoned = (tables[name].reindex(columns=[ZONE, SET_BY_YOU], fill_value="") for name in TABLES_WITH_ZONES)
    return digest(hazard, origins, sites, *zoned, *(tables[name] for name in GENERATED_COLUMNS))


def inputs_digest(tables: Tables, hazard: Hazard, format: int) -> str:
    """Return a hash of everything that the storms depend on. The storms are regenerated only if it changes."""
    return _digest_of_inputs(tables, hazard, origins_of(tables, hazard), sites_of(tables, hazard, format))


def saved_digests(tables: Tables, hazard: Hazard, format: int) -> list[str]:
    """Return the digests that a study saved with these tables could hold. The first is the one to write.

    Storms that an earlier release generated keep that release's digest, so that they open unchanged. There are two such
    digests, because that release's earliest studies did not include the column `upgrades`.
    """
    if format >= 3 or rule_of(hazard).storms_are_current:
        return [inputs_digest(tables, hazard, format)]
    origins = origins_of(tables, hazard).drop(columns="area")
    sites = pd.concat(_sites_as_given(tables, hazard), ignore_index=True).drop(columns=[RATED_TO, FLOODS_FROM])
    return [_digest_of_inputs(tables, hazard, origins, each) for each in (sites, sites.drop(columns="upgrades"))]


def _is_known(name: str, rows: pd.DataFrame, tables: Tables) -> np.ndarray:
    """Flag the rows whose storm and location are both still in the study."""
    known = np.ones(len(rows), bool)
    for column in TABLES[name].key:
        known &= rows[column].isin(pd.concat([tables[other]["id"] for other in TABLES[name].field(column).refers_to]))
    return np.asarray(known)


def without_stale_rows(tables: Tables, before: Before) -> Tables:
    """Drop generated rows whose location or storm was deleted. User-supplied rows stay, to be reported as errors."""
    remaining = dict(tables)
    for name, blank in MISSING_ROW_VALUES.items():
        rows = tables[name]
        key = list(TABLES[name].key)
        stale = ~_is_known(name, rows, tables) & rows["scenario"].isin(before.generated_storms).to_numpy()
        if stale.any():
            stale &= rows.set_index(key).index.isin(before.tables[name].set_index(key).index)
            remaining[name] = rows[~stale | overridden(rows, blank).any(axis=1)]
    return remaining


def _with_zones(
    name: str, table: pd.DataFrame, before: pd.DataFrame, zones: Zones, notes: list[Problem]
) -> pd.DataFrame:
    """Fill the column `zone` from the zone map, but keep the zones that the user set."""
    names = {zone.casefold() for zone in zones.categories} | {"", NO_ZONE}
    if ZONE in table and ZONE not in before and not table[ZONE].str.casefold().isin(names).all():
        table = table.rename(columns={ZONE: f"source {ZONE}"})
        notes.append(
            Problem(
                "This column's values are not the zone map's zones, so the column was renamed “source zone”.",
                TABLES[name].file,
                None,
                ZONE,
            )
        )
    mapped = site_ground(table[["lat", "lon"]], zones)[ZONE]
    if ZONE not in table:
        return with_overrides(table.assign(**{ZONE: mapped}), overridden(table.iloc[:, :0], [ZONE]))
    was = before.set_index("id").reindex(table["id"]).set_axis(table.index)
    changed = (table[ZONE] != was.get(ZONE, "")) & (table[ZONE] != mapped)
    flags = overridden(table if SET_BY_YOU in table else was, [ZONE])
    flags[ZONE] = (flags[ZONE] | changed) & (table[ZONE] != "")
    if len(unknown := table[flags[ZONE] & ~table[ZONE].str.casefold().isin(names)]):
        message = (
            f"The map has no zone “{unknown[ZONE].iloc[0]}”, so {unknown['name'].iloc[0]} keeps the zone that "
            "the map shows at its location."
        )
        notes.append(
            Problem(message, TABLES[name].file, None, ZONE, f"Give one of {', '.join(zones.categories)} or none.")
        )
    return with_overrides(table.assign(**{ZONE: table[ZONE].where(flags[ZONE], mapped)}), flags)


def _with_deletions(name: str, given: pd.DataFrame, was: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Record each row that the user deleted as an override: no evacuees, or no outage.

    Deleting that override in turn restores the generated row.
    """
    key = list(TABLES[name].key)
    blank = MISSING_ROW_VALUES[name]
    gone = was[~was.set_index(key).index.isin(given.set_index(key).index)]
    first = next(iter(blank))
    gone = gone[_is_known(name, gone, tables) & (gone[first] != blank[first])]
    if gone.empty:
        return given
    if SET_BY_YOU not in given:
        given = given.merge(was.reindex(columns=[*key, SET_BY_YOU], fill_value=""), how="left").fillna({SET_BY_YOU: ""})
    blank_rows = gone.assign(**{first: blank[first], SET_BY_YOU: first}).reindex(columns=given.columns, fill_value="")
    return pd.concat([given, blank_rows], ignore_index=True)


def _merged_table(
    name: str,
    given: pd.DataFrame,
    was: pd.DataFrame,
    generated: pd.DataFrame,
    generated_ids: frozenset[str],
    format: int,
) -> pd.DataFrame:
    """Return the rows of the fixed storms, followed by the newly generated rows with the user's overrides applied."""
    key = list(TABLES[name].key)
    columns = [column for column in given if column in TABLES[name].in_format(format).columns]
    is_generated = given[key[0]].isin(generated_ids)
    later_defaults = {field.name: field.default for field in TABLES[name].fields if 1 < field.since <= format}
    given = given.replace({column: {default: ""} for column, default in later_defaults.items()})
    table, flags = merged_with_overrides(
        given[is_generated].set_index(key),
        was.set_index(key),
        generated.set_index(key),
        MISSING_ROW_VALUES.get(name, {}),
    )
    table = pd.concat([given[~is_generated], with_overrides(table, flags).reset_index()], ignore_index=True)
    table = table.replace({column: {"": default} for column, default in later_defaults.items()})
    extra_columns = [column for column in table if column not in columns]
    table[extra_columns] = table[extra_columns].fillna("").astype(str)
    generated_extras = [column for column in (*GENERATED_COLUMNS[name], SET_BY_YOU) if column in extra_columns]
    used = [column for column in generated_extras if table[column].ne("").any()]
    return table[[*columns, *(column for column in extra_columns if column not in generated_extras), *used]]


def _evacuees_by_origin(demand: pd.DataFrame) -> pd.Series:
    """Return each origin's evacuees in all storms as one string, so that origins can be compared."""
    rows = demand.sort_values("scenario")
    return (rows["scenario"] + "=" + rows["evacuees"].astype(str)).groupby(rows["origin"]).agg(" ".join)


def _with_origins_renamed(before: Before, tables: Tables) -> Before:
    """Apply renamed origins to the earlier state, so that their evacuees are not mistaken for user-supplied ones.

    A new id counts as a rename if it has exactly the same evacuees as an id that was removed.
    """
    was = before.tables["demand"]
    now = tables["demand"]
    gone = was[~was["origin"].isin(tables["origins"]["id"])]
    if gone.empty:
        return before
    added = now[~now["origin"].isin(was["origin"].unique())]
    new_ids: dict[str, list[str]] = {}
    for id, evacuees in _evacuees_by_origin(added).items():
        new_ids.setdefault(evacuees, []).append(id)
    renamed = {
        id: new_ids[evacuees].pop(0) for id, evacuees in _evacuees_by_origin(gone).items() if new_ids.get(evacuees)
    }
    demand = was.assign(origin=was["origin"].map(renamed).astype(str).fillna(was["origin"]))
    return replace(before, tables={**before.tables, "demand": demand})


def _user_edited_storms(tables: Tables, before: Before, generated_ids: frozenset[str], format: int) -> set[str]:
    """Return the generated storms that have a user-supplied value, a road closure or the planning standard."""
    user_edited = set(tables["closures"]["scenario"].unique())
    if format > 1:
        user_edited |= set(tables["scenarios"].query("must_shelter == 'yes'")["id"])
    for name, columns in GENERATED_COLUMNS.items():
        for table in (tables[name], before.tables[name]):
            if SET_BY_YOU in table:
                storms = table.iloc[:, 0]
                user_edited |= set(storms[overridden(table, columns).any(axis=1)])
    return user_edited & generated_ids & set(tables["scenarios"]["id"])


def _warnings_about_new_rules(tables: Tables, before: Before, found: Effects, format: int) -> list[Problem]:
    """Return a warning about what today's calculations change in storms that an earlier release generated."""
    if before.hazard and "lat" in before.tables["origins"] and len(before.tables["origins"]):
        tables = before.tables
        found = effects(before.hazard, origins_of(tables, before.hazard), sites_of(tables, before.hazard, format))
    names = pd.concat([tables["shelters"], tables["depots"]]).drop_duplicates("id").set_index("id")["name"]
    return rule_change_warnings(before.tables, found, names)


def _without_deleted_storms(hazard: Hazard, tables: Tables, before: Before) -> Hazard:
    """Record the generated storms that the user deleted, so that they stay deleted until the user restores them."""
    present = set(tables["scenarios"]["id"])
    gone = set(before.tables["scenarios"]["id"]) - present
    deleted = (gone & before.generated_storms) - {NO_STORMS}
    dropped = (hazard.dropped | deleted) - present
    return replace(hazard, dropped=dropped & hazard.scenario_ids)


def _without_storms(tables: Tables, ids: frozenset[str]) -> dict[str, pd.DataFrame]:
    """Remove these storms, along with their evacuees and outages."""
    remaining = dict(tables)
    scenarios = tables["scenarios"]
    remaining["scenarios"] = scenarios[~scenarios["id"].isin(ids)].reset_index(drop=True)
    for name in MISSING_ROW_VALUES:
        rows = tables[name]
        remaining[name] = rows[rows["scenario"].isin(remaining["scenarios"]["id"])].reset_index(drop=True)
    return remaining


def with_storms_updated(
    settings: Settings, tables: Tables, hazard: Hazard, before: Before, notes: list[Problem]
) -> tuple[Settings, Tables, Hazard]:
    """Regenerate the zones, storms, evacuees and outages. Return the new settings, tables and hazard."""
    tables = dict(tables)
    generated_ids = hazard.scenario_ids
    before = _with_origins_renamed(before, tables)
    if hazard.zones:
        for name in TABLES_WITH_ZONES:
            was = before.tables[name] if before.hazard and before.hazard.zones else before.tables[name][["id"]]
            tables[name] = _with_zones(name, tables[name], was, hazard.zones, notes)
    hazard = _without_deleted_storms(hazard, tables, before)
    for name in MISSING_ROW_VALUES:
        was = before.tables[name]
        tables[name] = _with_deletions(
            name, tables[name], was[was["scenario"].isin(generated_ids & before.generated_storms)], tables
        )

    user_edited = _user_edited_storms(tables, before, generated_ids, settings.format)
    origins = origins_of(tables, hazard)
    sites = sites_of(tables, hazard, settings.format)
    found = effects(hazard, origins, sites)
    if not user_edited <= set(found.scenarios["id"]):
        found = effects(hazard, origins, sites, tuple(sorted(user_edited)))
    found = with_saved_names(found, before.tables["scenarios"])
    rule = rule_of(hazard)
    if not rule.storms_are_current:
        notes += _warnings_about_new_rules(tables, before, found, settings.format)
        hazard = rule.after_update(hazard)
    for name in GENERATED_COLUMNS:
        tables[name] = _merged_table(
            name, tables[name], before.tables[name], getattr(found, name), generated_ids, settings.format
        )
    tables = _without_storms(tables, generated_ids - set(found.scenarios["id"]))

    frequency_retyped = not np.isclose(settings.disasters_per_year, before.disasters_per_year, rtol=1e-6, atol=0)
    if hazard.history and frequency_retyped:
        hazard = replace(hazard, own_frequency=True)
    if found.storms_per_year and not hazard.own_frequency:
        settings = replace(settings, disasters_per_year=found.storms_per_year)
    return settings, tables, hazard
