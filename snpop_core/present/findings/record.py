"""The record of a finding, which is a warning or an assumption that affects how far an answer can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

Place = tuple[str, str]  # the name of one of the study's tables, and the id of a row in it


class Level(IntEnum):
    """How serious a finding is. The most serious level sorts first."""

    SERIOUS = 0  # the answer may put people in danger or be meaningless until this is fixed
    CHECK = 1  # somebody should check this before the plan is approved
    NOTE = 2  # an assumption that the reader should know about

    @property
    def label(self) -> str:
        return self.name.capitalize()


@dataclass(frozen=True)
class Finding:
    """Everything that one check found.

    `id` names the check. `title` never contains text from the user's files. `fix` says what to do, `places` lists the
    rows to highlight on the map, and `step` names the dashboard page that fixes the problem, if there is one.
    """

    id: str
    level: Level
    title: str
    message: str
    fix: str = ""
    places: tuple[Place, ...] = ()
    step: str = ""

    def __str__(self) -> str:
        return f"{self.message} {self.fix}".strip()


def places_in(table: str, ids: Iterable[str]) -> tuple[Place, ...]:
    """Return the `places` of a finding about these rows of a table, without duplicates."""
    return tuple((table, id) for id in dict.fromkeys(ids))


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Sort findings from the most serious to the least, and keep their order within each level."""
    return tuple(sorted(findings, key=lambda finding: finding.level))
