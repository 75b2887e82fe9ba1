"""Keep the origin rows of groups, such as people with special needs, in step with the main row of their area.

In this module a "place" is an evacuation area. The row for group G in place P has the id P-G. It copies its cells from
P's row, except that its population is a share of the place's total. P's own row holds the general population. However,
a population that is typed or imported into P's row is the place's total, and is divided among its rows.
"""

import pandas as pd

from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.cells import (
    at_same_position,
    cells_of,
    same,
    with_source_distances,
    with_source_names,
    with_source_values,
)
from snpop_core.study.editing import edits
from snpop_core.study.format.schema import GENERAL

SHARE_OF_PLACE_COLUMN = "share_of_place"  # blank where the user has typed the group's people
GROUP_LABELS = {GENERAL: "General population", "special": "Special needs", "pets": "With pets"}
GROWTH_PERCENT_COLUMN = "growth_percent"
BEFORE_GROWTH_COLUMN = "population_before_growth"
# A group's row copies every column of its area's main row except these.
_COLUMNS_NOT_COPIED = ("name", "group", "population", SHARE_OF_PLACE_COLUMN, BEFORE_GROWTH_COLUMN)


def recorded_number(table: pd.DataFrame, column: str) -> float | None:
    """Return the first number in one of a table's extra text columns, or None if there is no number."""
    if column not in table:
        return None
    numbers = pd.to_numeric(table[column], errors="coerce").dropna()
    return float(numbers.iloc[0]) if len(numbers) else None


def label(group: str) -> str:
    """Return the name to show for a group."""
    return GROUP_LABELS.get(group, group.capitalize())


def _name_endings(groups: pd.Series) -> pd.Series:
    return ", " + groups.map(label).astype(str).str.lower()


def places_of_groups(origins: pd.DataFrame) -> pd.Series:
    """Return the id of each group row's place, indexed by the group row's id. `origins` must be indexed by id."""
    groups = origins["group"][origins["group"] != GENERAL]
    places = pd.Series([id.removesuffix(f"-{group}") for id, group in groups.items()], groups.index, str)
    return places[places.isin(origins.index[origins["group"] == GENERAL])]


def shares_of(origins: pd.DataFrame) -> pd.Series:
    """Return each row's share of its place's population, or NaN if the row has no share between 0 and 1."""
    shares = pd.to_numeric(origins[SHARE_OF_PLACE_COLUMN], errors="coerce")
    return shares.where(shares.between(0, 1))


def usual_shares(origins: pd.DataFrame) -> dict[str, float]:
    """Return each group's most common share of a place's population."""
    shares = shares_of(origins).dropna()
    return {
        str(group): float(group_shares.mode().iloc[0])
        for group, group_shares in shares.groupby(origins["group"], sort=False)
    }


def whole_populations(origins: pd.DataFrame) -> pd.Series:
    """Return each place's total population over all of its groups."""
    place = places_of_groups(origins).reindex(origins.index).fillna(origins.index.to_series())
    return origins["population"].groupby(place).sum(min_count=1)


def with_shares_written(origins: pd.DataFrame) -> pd.DataFrame:
    """Add the column of shares if it is missing. Format 2 did not save it, so it is inferred from the populations."""
    if SHARE_OF_PLACE_COLUMN in origins:
        return origins
    places = places_of_groups(origins)
    rows = origins.loc[places.index]
    whole = places.map(whole_populations(origins)).astype(float)
    share = (rows["population"].groupby(rows["group"]).sum() / whole.groupby(rows["group"]).sum()).round(3)
    share = rows["group"].map(share).astype(float)
    fits = (rows["population"] - whole * share).abs() <= 1
    written = share[fits].map("{:g}".format).astype(str)
    return origins.assign(**{SHARE_OF_PLACE_COLUMN: written.reindex(origins.index, fill_value="")})


def new_rows(places: pd.DataFrame, group: str, share: float) -> pd.DataFrame:
    """Return new rows for one group in these places, each with a population of 0."""
    rows = places.assign(group=group, population=0.0, **{SHARE_OF_PLACE_COLUMN: f"{share:.10g}"})
    rows["name"] += _name_endings(rows["group"])
    return rows.set_axis(places.index + f"-{group}").rename_axis("id")


def with_populations_divided(origins: pd.DataFrame, wholes: pd.Series) -> pd.DataFrame:
    """Divide the total populations in `wholes`, which is indexed by place, among the rows of each place."""
    places = places_of_groups(origins)
    places = places[places.isin(wholes.index)]
    rows = origins.loc[places.index]
    shares = shares_of(rows)
    people = (places.map(wholes).astype(float) * shares).round().where(shares.notna(), rows["population"])
    origins = origins.copy()
    origins.loc[places.index, "population"] = people
    in_groups = people.groupby(places).sum().reindex(wholes.index, fill_value=0)
    origins.loc[wholes.index, "population"] = (wholes - in_groups).clip(lower=0)
    return origins


def _with_people_redivided(now: pd.DataFrame, was: pd.DataFrame) -> pd.DataFrame:
    """Divide each place's population among its groups again after an edit.

    Editing a group's row moves people within its place, and keeps the total. An edit that gives both the place's row
    and its group rows is kept exactly as it was entered.
    """
    if recorded_number(now, GROWTH_PERCENT_COLUMN) != recorded_number(was, GROWTH_PERCENT_COLUMN):
        return now  # growth sets every row, even if a small group rounds to its old number
    places = places_of_groups(now)
    old_places = places_of_groups(was)
    rows = now.loc[places.index]
    added = ~places.index.isin(was.index)
    was_whole = whole_populations(was)
    share_changed = ~same(shares_of(rows), shares_of(was).reindex(rows.index)) & ~added
    people_changed = ~same(rows["population"], was["population"].reindex(rows.index)) & ~added
    lost_a_row = old_places[~old_places.index.isin(now.index)]

    known = pd.Index([*places, *lost_a_row]).unique().intersection(was_whole.index).intersection(now.index)
    total_changed = ~same(now["population"][known], was["population"][known])
    groups_given = known.isin([*places[people_changed], *lost_a_row])
    as_given = (total_changed & groups_given) | known.isin(places[added])
    touched = (total_changed | groups_given | known.isin(places[share_changed])) & ~as_given

    now = now.copy()
    now.loc[places.index[people_changed & ~share_changed & places.isin(known[touched])], SHARE_OF_PLACE_COLUMN] = ""
    wholes = now["population"][known].where(total_changed, was_whole[known])
    return with_populations_divided(now, wholes[touched])


def _with_rows_for_new_places(now: pd.DataFrame, was: pd.DataFrame) -> pd.DataFrame:
    """Give each newly added place a row for every group, at that group's usual share."""
    is_new = (now["group"] == GENERAL) & ~now.index.isin(was.index) & ~now.index.isin(places_of_groups(now))
    if not is_new.any():
        return now
    rows = [new_rows(now[is_new], group, share) for group, share in usual_shares(now).items()]
    whole = pd.concat([now, *rows])
    return with_populations_divided(whole[~whole.index.duplicated()], now["population"][is_new])


def _renamed_places(now: pd.DataFrame, was: pd.DataFrame) -> dict[str, str]:
    """Return {old id: new id} for renamed places. A place counts as renamed if a new id has taken its coordinates."""
    removed_places = was[(was["group"] == GENERAL) & ~was.index.isin(now.index)]
    added_places = now[(now["group"] == GENERAL) & ~now.index.isin(was.index)]
    spots = (rows[["lat", "lon"]].drop_duplicates(keep=False).reset_index() for rows in (removed_places, added_places))
    pairs = pd.merge(*spots, on=["lat", "lon"], suffixes=("_was", "_now"))
    return dict(zip(pairs["id_was"], pairs["id_now"], strict=True))


def _with_group_ids_updated(tables: Tables, before: Tables) -> tuple[Tables, Tables]:
    """Rename the group rows of renamed places, and delete those of deleted places. Return both sets of tables."""
    now = tables["origins"].set_index("id")
    was = before["origins"].set_index("id")
    places = places_of_groups(was)
    renamed = _renamed_places(now, was)
    moving = places[places.isin(renamed.keys())]
    group_ids = {id: f"{renamed[place]}-{was['group'][id]}" for id, place in moving.items()}
    unused_ids = {id: new for id, new in group_ids.items() if new not in now.index}
    tables = {**tables, **edits.with_ids(tables, "origins", unused_ids)}
    before = {**before, **edits.with_ids(before, "origins", renamed | group_ids)}
    orphans = places.index[~places.isin([*now.index, *renamed]) & places.index.isin(now.index)]
    if len(orphans):
        tables = {**tables, **edits.without(tables, "origins", orphans.tolist())}
    return tables, before


def with_groups_updated(tables: Tables, before: Tables) -> dict[str, pd.DataFrame]:
    """Update the group rows and their distances after an edit. Use this only if snpop generated the group rows."""
    tables, before = _with_group_ids_updated(tables, before)
    was = with_shares_written(before["origins"].set_index("id"))
    now = tables["origins"].set_index("id")
    if SHARE_OF_PLACE_COLUMN not in now:
        now[SHARE_OF_PLACE_COLUMN] = cells_of(was, now.index.to_series(), SHARE_OF_PLACE_COLUMN).fillna("")
    places = places_of_groups(now)
    known = places[places.isin(was.index)]
    now = with_source_values(now, was, known, [column for column in now if column not in _COLUMNS_NOT_COPIED])
    now = with_source_names(now, was, known, _name_endings(now["group"][known.index]))
    now = _with_rows_for_new_places(_with_people_redivided(now, was), was)

    places = at_same_position(now, places_of_groups(now))
    new = places.index.difference(was.index)
    distances = with_source_distances(tables["distances"], before["distances"], "from", places, new)
    if places_of_groups(now).empty:
        now = now.drop(columns=SHARE_OF_PLACE_COLUMN)
    return {**tables, "origins": now.reset_index(), "distances": distances}
