"""Define the objects that pass between a study and the code that reads and writes its files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet
from snpop_core.hazard.assumptions import Hazard
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import Settings
from snpop_core.study.format.versions import in_lowest_format, with_no_route_in_words


class Contents(Protocol):
    """The part of `Study` that the writers need. It is a protocol so that they do not have to import `Study`."""

    @property
    def settings(self) -> Settings: ...

    @property
    def hazard(self) -> Hazard | None: ...

    def table(self, name: str) -> pd.DataFrame: ...


def tables_to_save(study: Contents) -> tuple[int, dict[str, pd.DataFrame]]:
    """Return the format version to write, and the tables as they appear in the files."""
    number, tables = in_lowest_format({name: study.table(name) for name in TABLES}, study.settings.format, study.hazard)
    return number, tables | {"distances": with_no_route_in_words(tables["distances"])}


@dataclass(frozen=True)
class Unchecked:
    """A study's contents before they are parsed and checked.

    Each part is read by its own function, so that an error in one part does not hide the errors in another. `settings`
    takes the lists of errors and warnings to add to. `places` maps a standard file name to the name to show in
    messages, such as the name of a workbook's sheet.
    """

    settings: Callable[[list[Problem], list[Problem]], Mapping[str, Any]]
    sheets: Mapping[str, Callable[[], Sheet]]
    warnings: list[Problem] = field(default_factory=list)
    places: Mapping[str, str] = field(default_factory=dict)
    hazard_files: Mapping[str, bytes] = field(default_factory=dict)  # includes the files in hazard/ and snpop-saved/
