"""Starting values for a new study, and the notes that record a study's assumptions.

The starting values are assumptions, which a planner should replace with local figures.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from snpop_core.study import Study
from snpop_core.study.format.schema import TABLES

_EARLIER_TOPICS = {"Retrofits": "Upgrades", "Shelter use": "Turnout"}  # what older studies call these notes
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
# Sourced: a new shelter comes to $6,667 to $7,500 per space in total, within the $6,150 to $7,900 that news reports
# give for Babcock Ranch, Florida (2019 to 2021). The split between the two costs is assumed, as are the sizes.
NEW_BUILD = {"capacity": 3000.0, "min_capacity": 500.0, "fixed_cost": 500_000.0, "capacity_cost": 6500.0}
EXPANSION = NEW_BUILD | {"capacity": 1500.0, "min_capacity": 250.0}  # assumed: from a cafeteria to a gym and a wing
UPGRADE = {"fixed_cost": 150_000.0, "capacity_cost": 450.0}  # assumed; St. Johns County paid $233 per space in 2020
RESOURCES = pd.DataFrame(
    [
        ["water", "Water", "liters", 9, 0.004, 0.02, 10, 0.08],
        ["meals", "Meals", "meals", 6, 0.005, 0.2, 25, 0.9],
        ["cots", "Cots", "cots", 1, 0.08, 0, 120, 4],
    ],
    columns=TABLES["resources"].columns,
)
_STARTING_NOTES = (
    "The starting values for travel, the cost per unsheltered person, building life and the discount rate are "
    "assumptions."
)


def new_study(name: str, origins: pd.DataFrame | Iterable[Mapping[str, Any]]) -> Study:
    """Create a study that has evacuation areas and starting settings, but no shelters or storms yet.

    The study holds one empty placeholder storm until storms are added, for example by `design_storms` or
    `history_storms`. The starting settings are assumptions: $0.50 per evacuee per mile, $4,000 per unsheltered person,
    road miles of 1.25 times the straight line, trips of up to 100 miles, and a building life of 30 years at a 7%
    discount rate.

    Parameters
    ----------
    name : str
        The study's name.
    origins : pandas.DataFrame or iterable of dict
        One row for each evacuation area, such as the result of `zip_origins` or `county_origins`. The main columns are
        ``id``, ``name``, ``lat`` and ``lon`` (degrees), and ``population`` (people).

    Returns
    -------
    Study
        The new study.

    Raises
    ------
    StudyError
        If the origins table lacks a required column or has an invalid value.
    """
    storm = {"id": "none", "name": "No storms yet", "probability": 1}
    return Study.from_tables({"name": name, "notes": _STARTING_NOTES, **SETTINGS}, origins=origins, scenarios=[storm])


def with_supplies(study: Study) -> Study:
    """Add water, meals and cots for a three-day stay to the study's resources.

    Each evacuee is assumed to need 9 liters of water, 6 meals and 1 cot. The prices are assumptions too. A resource
    that the study already has under the same id (``water``, ``meals`` or ``cots``) is left unchanged.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.

    Returns
    -------
    Study
        A copy of the study with these rows in its resources table. No stock is added.
    """
    return study.with_table("resources", pd.concat([study.resources, RESOURCES]).drop_duplicates("id"))


def has_size(sites: pd.DataFrame, start: Mapping[str, float]) -> pd.Series:
    """Return whether each site still has the minimum and maximum size given in `start`."""
    return (sites["capacity"] == start["capacity"]) & (sites["min_capacity"] == start["min_capacity"])


def _prefixes_of(topic: str) -> tuple[str, str]:
    """Return the ways that a note on this topic can start: as it is written today, and as earlier releases wrote it."""
    return f"{topic}: ", f"{_EARLIER_TOPICS.get(topic, topic)}: "


def without_note(study: Study, topic: str) -> Study:
    """Return the study without its note on this topic."""
    lines = [line for line in study.settings.notes.splitlines() if not line.startswith(_prefixes_of(topic))]
    return study.with_settings(notes="\n".join(lines))


def with_note(study: Study, topic: str, sentence: str) -> Study:
    """Record an assumption or a data credit in the study's notes, replacing any earlier note on the same topic.

    A note is one line of the form "Topic: sentence". Saved studies are searched by topic, so list a renamed topic in
    `_EARLIER_TOPICS`.
    """
    if note_on(study, topic) == f"{topic}: {sentence}":
        return study
    lines = without_note(study, topic).settings.notes.splitlines()
    return study.with_settings(notes="\n".join([*lines, f"{topic}: {sentence}"]))


def note_on(study: Study, topic: str) -> str:
    """Return the study's note on this topic, including the topic prefix, or "" if there is no such note."""
    return next((line for line in study.settings.notes.splitlines() if line.startswith(_prefixes_of(topic))), "")
