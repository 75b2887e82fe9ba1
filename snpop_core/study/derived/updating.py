"""Bring the derived rows up to date with their source rows after every edit."""

import pandas as pd

from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.groups import SHARE_OF_PLACE_COLUMN, with_groups_updated
from snpop_core.study.derived.retrofits import with_retrofits_updated
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.format.settings import Settings


def has_derived_groups(origins: pd.DataFrame, settings: Settings) -> bool:
    """Return whether snpop generated the study's group rows. Group rows that the user wrote are never updated.

    Generated rows have a column of shares. Format 2 did not save that column, so `settings.derived` marks them instead.
    """
    if settings.format == 1 or "group" not in origins or origins["group"].eq(GENERAL).all():
        return False
    return SHARE_OF_PLACE_COLUMN in origins or "origins" in settings.derived


def tables_with_derived_rows(tables: Tables, settings: Settings) -> list[str]:
    """Return the names of the tables that have derived rows, and whose edits must therefore be detected."""
    names = []
    if has_derived_groups(tables["origins"], settings):
        names.append("origins")
    if tables["shelters"]["upgrades"].ne("").any():
        names.append("shelters")
    if names:
        names.append("distances")
    return names


def with_derived_rows(tables: Tables, was: Tables, settings: Settings) -> dict[str, pd.DataFrame]:
    """Update the derived rows, and return only the tables that change. `was` has the edited tables before the edit."""
    edited = {name for name, frame in was.items() if not frame.equals(tables[name])}
    before = {**tables, **was}
    after = dict(tables)
    has_groups = any(has_derived_groups(each["origins"], settings) for each in (before, tables))
    if has_groups and edited & {"origins", "distances"}:
        after = with_groups_updated(after, before)
    if after["distances"] is not tables["distances"] or edited & {"shelters", "distances"}:
        after = with_retrofits_updated(after, before)
    return {name: frame.reset_index(drop=True) for name, frame in after.items() if not frame.equals(tables[name])}
