"""What passes between a study and the files that hold it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet
from snpop_core.hazard.assumptions import Hazard
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import Settings
from snpop_core.study.format.versions import as_saved, with_no_route_in_words


class Contents(Protocol):
    """What is written: a study."""

    @property
    def settings(self) -> Settings: ...

    @property
    def hazard(self) -> Hazard | None: ...

    def table(self, name: str) -> pd.DataFrame: ...


def to_save(study: Contents) -> tuple[int, dict[str, pd.DataFrame]]:
    """The format to write, and its tables."""
    number, tables = as_saved({name: study.table(name) for name in TABLES}, study.settings.format, study.hazard)
    return number, tables | {"distances": with_no_route_in_words(tables["distances"])}


@dataclass(frozen=True)
class Unchecked:
    """What was found. Each part is read by a call, so that one part's faults hide no other's.

    `settings` takes the lists of errors and of warnings to add to. `places` has the name to show for a file of the
    format, where the contents came from somewhere else.
    """

    settings: Callable[[list[Problem], list[Problem]], Mapping[str, Any]]
    sheets: Mapping[str, Callable[[], Sheet]]
    warnings: list[Problem] = field(default_factory=list)
    places: Mapping[str, str] = field(default_factory=dict)
    hazard_files: Mapping[str, bytes] = field(default_factory=dict)  # the files of the folder hazard
