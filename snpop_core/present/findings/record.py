"""A finding: something that bears on how far an answer can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

Place = tuple[str, str]  # a table of the study, and an id in it


class Level(IntEnum):
    """The worst sorts first."""

    SERIOUS = 0  # as it stands, the answer may put people in danger or mean nothing
    CHECK = 1  # somebody should look before it is signed
    NOTE = 2  # an assumption to know of

    @property
    def label(self) -> str:
        return self.name.capitalize()


@dataclass(frozen=True)
class Finding:
    """`id` names the check, and all that one check finds is one finding. `title` holds none of the user's text.

    `step` names the dashboard page that fixes it, if one does.
    """

    id: str
    level: Level
    title: str
    message: str
    mend: str = ""
    places: tuple[Place, ...] = ()
    step: str = ""

    def __str__(self) -> str:
        return f"{self.message} {self.mend}".strip()


def places_in(table: str, ids: Iterable[str]) -> tuple[Place, ...]:
    return tuple((table, id) for id in dict.fromkeys(ids))


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Within a level, they keep their order."""
    return tuple(sorted(findings, key=lambda finding: finding.level))
