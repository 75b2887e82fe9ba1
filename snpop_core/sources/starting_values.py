"""Starting values for a new study. All are assumptions, to be replaced with local figures."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from snpop_core.study import Study
from snpop_core.study.format.schema import TABLES

SETTINGS = {
    "evacuee_per_mile": 0.5,
    "unsheltered": 4000,
    "circuity": 1.25,
    "max_miles": 100,
    "lifetime_years": 30,
    "discount_rate": 0.07,
}
# Sizes are in spaces, fixed_cost is in dollars, and capacity_cost is in dollars per space.
PRICE_YEAR = 2021
# Sourced: a new shelter comes to $6,667 to $7,500 per space in all, within the $6,150 to $7,900 that news reports
# give for Babcock Ranch, Florida (2019 to 2021). The split between the two costs is assumed, as are the sizes.
NEW_BUILD = {"capacity": 3000.0, "min_capacity": 500.0, "fixed_cost": 500_000.0, "capacity_cost": 6500.0}
EXPANSION = NEW_BUILD | {"capacity": 1500.0, "min_capacity": 250.0}  # assumed: from a cafeteria to a gym and a wing
UPGRADE = {"fixed_cost": 150_000.0, "capacity_cost": 450.0}  # assumed; St. Johns County paid $233 per space in 2020
RESOURCES = pd.DataFrame(
    [
        ["water", "Water", "litres", 9, 0.004, 0.02, 10, 0.08],
        ["meals", "Meals", "meals", 6, 0.005, 0.2, 25, 0.9],
        ["cots", "Cots", "cots", 1, 0.08, 0, 120, 4],
    ],
    columns=TABLES["resources"].columns,
)
_NOTES = "The settings for travel, unsheltered people, building life and discounting start as assumptions."


def new_study(name: str, origins: pd.DataFrame | Iterable[Mapping[str, Any]]) -> Study:
    """A study of these origins, with no shelters, and one empty storm until its own are built."""
    storm = {"id": "none", "name": "No storms yet", "probability": 1}
    return Study.from_tables({"name": name, "notes": _NOTES, **SETTINGS}, origins=origins, scenarios=[storm])


def with_supplies(study: Study) -> Study:
    """Add water, meals and cots for three days, where the study lacks them."""
    return study.with_table("resources", pd.concat([study.resources, RESOURCES]).drop_duplicates("id"))


def has_size(sites: pd.DataFrame, start: Mapping[str, float]) -> pd.Series:
    """Whether each site still has this starting size."""
    return (sites["capacity"] == start["capacity"]) & (sites["min_capacity"] == start["min_capacity"])


def without_note(study: Study, topic: str) -> Study:
    lines = [line for line in study.settings.notes.splitlines() if not line.startswith(f"{topic}: ")]
    return study.with_settings(notes="\n".join(lines))


def noted(study: Study, topic: str, sentence: str) -> Study:
    """Record an assumption or a credit in the notes, in place of an earlier line on the same topic."""
    if note_on(study, topic) == f"{topic}: {sentence}":
        return study
    lines = without_note(study, topic).settings.notes.splitlines()
    return study.with_settings(notes="\n".join([*lines, f"{topic}: {sentence}"]))


def note_on(study: Study, topic: str) -> str:
    return next((line for line in study.settings.notes.splitlines() if line.startswith(f"{topic}: ")), "")
