"""A group's row takes all but its people from its place's row, and those are a share of the place's.

The row of place P for the group G has the id P-G. The place's own row holds the people who are in no group, but a
population that is typed or imported there is the whole place's, and is shared out.
"""

import pandas as pd

from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.cells import at_one_spot, cells_of, followed, followed_distances, followed_names, same
from snpop_core.study.editing import edits
from snpop_core.study.format.schema import GENERAL

SHARE_OF_PLACE = "share_of_place"  # blank where the user has typed the group's people
LABELS = {GENERAL: "General", "special": "Special needs", "pets": "With pets"}
GROWTH_PERCENT = "growth_percent"
BEFORE_GROWTH = "population_before_growth"
_ITS_OWN = ("name", "group", "population", SHARE_OF_PLACE, BEFORE_GROWTH)


def recorded_number(table: pd.DataFrame, column: str) -> float | None:
    """The first number in a descriptive column, or None if the table has none."""
    if column not in table:
        return None
    numbers = pd.to_numeric(table[column], errors="coerce").dropna()
    return float(numbers.iloc[0]) if len(numbers) else None


def label(group: str) -> str:
    return LABELS.get(group, group.capitalize())


def _name_endings(groups: pd.Series) -> pd.Series:
    return ", " + groups.map(label).astype(str).str.lower()


def places_of_groups(origins: pd.DataFrame) -> pd.Series:
    """By the id of each group's row, its place's. The table is indexed by id."""
    apart = origins["group"][origins["group"] != GENERAL]
    places = pd.Series([id.removesuffix(f"-{group}") for id, group in apart.items()], apart.index, str)
    return places[places.isin(origins.index[origins["group"] == GENERAL])]


def shares_of(origins: pd.DataFrame) -> pd.Series:
    shares = pd.to_numeric(origins[SHARE_OF_PLACE], errors="coerce")
    return shares.where(shares.between(0, 1))


def usual_shares(origins: pd.DataFrame) -> dict[str, float]:
    """Each group's share in most places."""
    shares = shares_of(origins).dropna()
    return {str(group): float(some.mode().iloc[0]) for group, some in shares.groupby(origins["group"], sort=False)}


def whole_populations(origins: pd.DataFrame) -> pd.Series:
    """By place, its people in all groups."""
    place = places_of_groups(origins).reindex(origins.index).fillna(origins.index.to_series())
    return origins["population"].groupby(place).sum(min_count=1)


def with_shares_written(origins: pd.DataFrame) -> pd.DataFrame:
    """Format 2 did not keep the shares, so they are read from the people."""
    if SHARE_OF_PLACE in origins:
        return origins
    places = places_of_groups(origins)
    rows = origins.loc[places.index]
    whole = places.map(whole_populations(origins)).astype(float)
    share = (rows["population"].groupby(rows["group"]).sum() / whole.groupby(rows["group"]).sum()).round(3)
    share = rows["group"].map(share).astype(float)
    fits = (rows["population"] - whole * share).abs() <= 1
    written = share[fits].map("{:g}".format).astype(str)
    return origins.assign(**{SHARE_OF_PLACE: written.reindex(origins.index, fill_value="")})


def new_rows(places: pd.DataFrame, group: str, share: float) -> pd.DataFrame:
    """A group's rows for these places, with nobody in them yet."""
    rows = places.assign(group=group, population=0.0, **{SHARE_OF_PLACE: f"{share:.10g}"})
    rows["name"] += _name_endings(rows["group"])
    return rows.set_axis(places.index + f"-{group}").rename_axis("id")


def shared_out(origins: pd.DataFrame, wholes: pd.Series) -> pd.DataFrame:
    """With these places' people divided among their rows."""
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


def _with_people_shared(now: pd.DataFrame, was: pd.DataFrame) -> pd.DataFrame:
    """An edit of a group's row moves people within its place. One that gives all a place's rows is taken as it is."""
    if recorded_number(now, GROWTH_PERCENT) != recorded_number(was, GROWTH_PERCENT):
        return now  # growth gives every row, though a small group may round to the same number
    places = places_of_groups(now)
    old_places = places_of_groups(was)
    rows = now.loc[places.index]
    added = ~places.index.isin(was.index)
    was_whole = whole_populations(was)
    reshared = ~same(shares_of(rows), shares_of(was).reindex(rows.index)) & ~added
    repeopled = ~same(rows["population"], was["population"].reindex(rows.index)) & ~added
    lost_a_row = old_places[~old_places.index.isin(now.index)]

    known = pd.Index([*places, *lost_a_row]).unique().intersection(was_whole.index).intersection(now.index)
    retyped = ~same(now["population"][known], was["population"][known])
    groups_given = known.isin([*places[repeopled], *lost_a_row])
    as_given = (retyped & groups_given) | known.isin(places[added])
    touched = (retyped | groups_given | known.isin(places[reshared])) & ~as_given

    now = now.copy()
    now.loc[places.index[repeopled & ~reshared & places.isin(known[touched])], SHARE_OF_PLACE] = ""
    wholes = now["population"][known].where(retyped, was_whole[known])
    return shared_out(now, wholes[touched])


def _with_rows_for_new_places(now: pd.DataFrame, was: pd.DataFrame) -> pd.DataFrame:
    is_new = (now["group"] == GENERAL) & ~now.index.isin(was.index) & ~now.index.isin(places_of_groups(now))
    if not is_new.any():
        return now
    rows = [new_rows(now[is_new], group, share) for group, share in usual_shares(now).items()]
    whole = pd.concat([now, *rows])
    return shared_out(whole[~whole.index.duplicated()], now["population"][is_new])


def _renamed_places(now: pd.DataFrame, was: pd.DataFrame) -> dict[str, str]:
    """A place whose id is gone, and one with a new id at the same spot, are one."""
    gone = was[(was["group"] == GENERAL) & ~was.index.isin(now.index)]
    come = now[(now["group"] == GENERAL) & ~now.index.isin(was.index)]
    spots = (rows[["lat", "lon"]].drop_duplicates(keep=False).reset_index() for rows in (gone, come))
    pairs = pd.merge(*spots, on=["lat", "lon"], suffixes=("_was", "_now"))
    return dict(zip(pairs["id_was"], pairs["id_now"], strict=True))


def _with_ids_followed(tables: Tables, before: Tables) -> tuple[Tables, Tables]:
    """A renamed place takes its groups' rows along, and a deleted one takes them away."""
    now = tables["origins"].set_index("id")
    was = before["origins"].set_index("id")
    places = places_of_groups(was)
    renamed = _renamed_places(now, was)
    moving = places[places.isin(renamed.keys())]
    group_ids = {id: f"{renamed[place]}-{was['group'][id]}" for id, place in moving.items()}
    free = {id: new for id, new in group_ids.items() if new not in now.index}
    tables = {**tables, **edits.with_ids(tables, "origins", free)}
    before = {**before, **edits.with_ids(before, "origins", renamed | group_ids)}
    orphans = places.index[~places.isin([*now.index, *renamed]) & places.index.isin(now.index)]
    if len(orphans):
        tables = {**tables, **edits.without(tables, "origins", orphans.tolist())}
    return tables, before


def follow_places(tables: Tables, before: Tables) -> dict[str, pd.DataFrame]:
    """Only for a study whose groups snpop set apart."""
    tables, before = _with_ids_followed(tables, before)
    was = with_shares_written(before["origins"].set_index("id"))
    now = tables["origins"].set_index("id")
    if SHARE_OF_PLACE not in now:
        now[SHARE_OF_PLACE] = cells_of(was, now.index.to_series(), SHARE_OF_PLACE).fillna("")
    places = places_of_groups(now)
    known = places[places.isin(was.index)]
    now = followed(now, was, known, [column for column in now if column not in _ITS_OWN])
    now = followed_names(now, was, known, _name_endings(now["group"][known.index]))
    now = _with_rows_for_new_places(_with_people_shared(now, was), was)

    places = at_one_spot(now, places_of_groups(now))
    new = places.index.difference(was.index)
    distances = followed_distances(tables["distances"], before["distances"], "from", places, new)
    if places_of_groups(now).empty:
        now = now.drop(columns=SHARE_OF_PLACE)
    return {**tables, "origins": now.reset_index(), "distances": distances}
