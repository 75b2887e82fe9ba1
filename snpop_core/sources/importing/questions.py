"""The parts of an import review: its questions, their possible answers, and the meanings of a column's values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from snpop_core.sources.importing.options import ImportOptions

# Labels for what a column can be used as. A field that is not listed here uses its label from the study's schema.
USE_LABELS = {
    "id": "ID",
    "name": "Name",
    "lat": "Latitude",
    "lon": "Longitude",
    "capacity": "Capacity (spaces)",
    "rated_to": "Wind rating",
    "floods_from": "Surge or evacuation zone",
    "status": "Status (in use or not)",
    "retrofitted": "Built or retrofitted for hurricanes",
    "serves": "Population served",
    "general": "General population (yes or no)",
    "special": "Special needs (yes or no)",
    "pets": "Pets (yes or no)",
    "floor_area": "Floor area",
    "planned": "Planned occupancy (spaces)",
    "address": "Address",
    "town": "City or town",
    "zone": "Zone name",
    "safe": "Safe from surge (your own assessment)",
    "area": "County or district",
    "enrollment": "Enrollment",
    "level": "School level",
    "virtual": "Virtual school",
}


def shell_word(text: str) -> str:
    """Quote a value for the command line, if it needs quotes."""
    return text if re.fullmatch(r"[\w.=+:-]+", text) else f'"{text}"'


@dataclass(frozen=True)
class Choice:
    """One possible answer to a question.

    `flag` is the command line option that gives this answer, and `changes` has the fields of ImportOptions that it
    sets.
    """

    label: str
    flag: str
    changes: Mapping[str, Any]

    def applied(self, options: ImportOptions) -> ImportOptions:
        """Return the options with this answer added to the earlier answers."""
        merged = dict(self.changes)
        for name, value in self.changes.items():
            if isinstance(value, Mapping):
                merged[name] = {**getattr(options, name), **value}
            elif isinstance(value, tuple):
                merged[name] = (*getattr(options, name), *value)
        return replace(options, **merged)


@dataclass(frozen=True)
class Question:
    """A question about a file that only the planner can answer. `meanwhile` says what is assumed until then."""

    text: str
    choices: tuple[Choice, ...]
    meanwhile: str = ""


@dataclass(frozen=True)
class ValueMeaning:
    """One distinct value of a column, the number of rows that hold it, and what it was taken to mean.

    `meaning` is one of the keys of `choices`, whose values are labels. It is None where the value was not understood.
    """

    header: str
    used_as: str
    value: str
    rows: int
    meaning: str | None
    choices: Mapping[str, str]
