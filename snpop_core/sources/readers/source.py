"""An outside file, read into cells of text and perhaps a geometry for each row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from snpop_core.files import limits
from snpop_core.files.cells import as_numbers, as_text, decimal_marks
from snpop_core.files.numbers import Kind, readings
from snpop_core.files.problems import Problem, quoted, refusal, suggestion
from snpop_core.files.sheet import Sheet, keyword


@dataclass(frozen=True, eq=False)
class Source:
    """Rows are numbered as in a spreadsheet, or as features from 1. `layers` names the file's sheets or layers."""

    sheet: Sheet
    geometry: pd.Series | None = None
    crs: Any = None
    layers: tuple[str, ...] = ()
    layer: str = ""  # the one that was read
    read_layer: "Callable[[str], Source] | None" = None  # reads another, where the user named none
    marked: Mapping[int, str] = field(default_factory=dict)  # by row: "hidden" or "struck out", as a sheet shows it

    @property
    def file(self) -> str:
        return self.sheet.file

    @property
    def cells(self) -> pd.DataFrame:
        return self.sheet.cells

    def reshaped(self, cells: pd.DataFrame, note: str) -> "Source":
        """Return the source with these cells, and a warning that says what was changed."""
        sheet = replace(self.sheet, cells=cells, warnings=[*self.sheet.warnings, Problem(note, self.file)])
        return replace(self, sheet=sheet, geometry=None if self.geometry is None else self.geometry[cells.index])

    def _header(self, name: str) -> str | None:
        """Find a header in any case or spacing."""
        if name in self.cells:
            return name
        wanted = keyword(name)
        return next((header for header in self.cells if keyword(header) == wanted), None)

    def column(self, name: str, between: str = "") -> pd.Series:
        """A column in any case or spacing. A+B joins two."""
        if (header := self._header(name)) is not None:
            return self.cells[header]
        if "+" in name.strip("+"):
            first, *rest = (self.column(part) for part in name.split("+"))
            return first.str.cat(rest, sep=between).str.strip()
        mend = suggestion(name, self.cells.columns) or f"Its columns are {', '.join(self.cells.columns[:40])}."
        raise refusal(f"There is no column {quoted(name)}.", mend.strip(), self.file)

    def headers(self, name: str, *, missing_ok: bool = False) -> list[str]:
        """Return the file's own spelling of the headers that a name gives: one, several for A+B, or none for ""."""
        parts = [name] if name and self._header(name) else filter(None, name.split("+"))
        return [str(self.column(part).name) for part in parts if self._header(part) or not missing_ok]

    @cached_property
    def _numeric(self) -> dict[str, tuple[pd.Series, bool]]:
        """The first cells of each column that holds only numbers."""
        samples = {header: cells[cells != ""] for header, cells in self.cells.head(200).items()}
        return {header: (cells, False) for header, cells in samples.items() if all(map(readings, cells.unique()))}

    def numbers(self, name: str, *, small: bool = False, kind: Kind | None = None) -> tuple[pd.Series, pd.Series]:
        """A column's values, and the reason for each unreadable cell. The other columns help to settle 1.234."""
        cells = self.column(name)
        marks = decimal_marks(self._numeric | {str(cells.name): (cells, small)}, self.sheet.delimiter)
        return as_numbers(cells, marks[str(cells.name)], small=small, kind=kind)


def from_features(file: str, properties: Any, shapes: Any, crs: Any, layers: tuple[str, ...] = ()) -> Source:
    rows = range(1, len(shapes) + 1)
    width = (
        len({name for record in properties for name in record}) if isinstance(properties, list) else properties.shape[1]
    )
    limits.require_table(len(rows), width, file)
    frame = pd.DataFrame(properties, dtype=object).reset_index(drop=True).reindex(range(len(rows))).set_axis(rows)
    cells = pd.DataFrame({str(name).strip() or "column": as_text(column) for name, column in frame.items()}, index=rows)
    geometry = pd.Series(np.fromiter(shapes, object, len(rows)), index=rows)
    return Source(Sheet(file, cells), geometry if geometry.notna().any() else None, crs, layers)
