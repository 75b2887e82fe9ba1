"""The records that an import review is made of: questions, and the meanings of a column's values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from snpop_core.sources.importing.options import ImportOptions

# What a column can be used as, where the study's own label for the field would be unclear or there is none.
USE_LABELS = {
    "id": "ID",
    "name": "Name",
    "lat": "Latitude",
    "lon": "Longitude",
    "capacity": "Capacity (spaces)",
    "rated_to": "Wind rating",
    "floods_from": "Surge or evacuation zone",
    "status": "Status (in use or not)",
    "retrofitted": "Retrofitted (yes or no)",
    "serves": "Population served",
    "general": "General population (yes or no)",
    "special": "Special needs (yes or no)",
    "pets": "Pets (yes or no)",
    "floor_area": "Floor area",
    "planned": "Planned use (spaces)",
    "address": "Address",
    "town": "City or town",
    "zone": "Zone name",
    "safe": "Safe from surge (your own finding)",
    "area": "County or district",
    "enrollment": "Enrollment",
    "level": "School level",
    "virtual": "Virtual school",
}


def shell_word(text: str) -> str:
    """Quote a value for the command line, where it needs quotes."""
    return text if re.fullmatch(r"[\w.=+:-]+", text) else f'"{text}"'


@dataclass(frozen=True)
class Choice:
    """One answer to a question. `flag` gives it on the command line, and `changes` are fields of ImportOptions."""

    label: str
    flag: str
    changes: Mapping[str, Any]

    def applied(self, options: ImportOptions) -> ImportOptions:
        """Add this answer to the earlier ones."""
        merged = dict(self.changes)
        for name, value in self.changes.items():
            if isinstance(value, Mapping):
                merged[name] = {**getattr(options, name), **value}
            elif isinstance(value, tuple):
                merged[name] = (*getattr(options, name), *value)
        return replace(options, **merged)


@dataclass(frozen=True)
class Question:
    """Something that only the planner can decide about a file. `meanwhile` says what is assumed until they do."""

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
