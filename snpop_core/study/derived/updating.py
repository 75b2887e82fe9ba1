"""After every edit, the derived rows are brought up to date with their sources."""

import pandas as pd

from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.groups import SHARE_OF_PLACE, follow_places
from snpop_core.study.derived.retrofits import follow_buildings
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.format.settings import Settings


def has_derived_groups(origins: pd.DataFrame, settings: Settings) -> bool:
    """Rows that the user wrote for their own groups follow nothing. Format 2 saved no shares."""
    if settings.format == 1 or "group" not in origins or origins["group"].eq(GENERAL).all():
        return False
    return SHARE_OF_PLACE in origins or "origins" in settings.derived


def tables_with_derived_rows(tables: Tables, settings: Settings) -> list[str]:
    """Those whose changes must be known."""
    names = []
    if has_derived_groups(tables["origins"], settings):
        names.append("origins")
    if tables["shelters"]["upgrades"].ne("").any():
        names.append("shelters")
    if names:
        names.append("distances")
    return names


def with_derived_rows(tables: Tables, was: Tables, settings: Settings) -> dict[str, pd.DataFrame]:
    """`was` has each table that may have changed, as it was. It returns those that change in turn."""
    edited = {name for name, frame in was.items() if not frame.equals(tables[name])}
    before = {**tables, **was}
    after = dict(tables)
    has_groups = any(has_derived_groups(each["origins"], settings) for each in (before, tables))
    if has_groups and edited & {"origins", "distances"}:
        after = follow_places(after, before)
    if after["distances"] is not tables["distances"] or edited & {"shelters", "distances"}:
        after = follow_buildings(after, before)
    return {name: frame.reset_index(drop=True) for name, frame in after.items() if not frame.equals(tables[name])}
