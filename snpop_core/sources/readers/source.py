"""Hold the contents of a user's file: cells of text and, for a map file, a geometry for each row."""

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
    """The contents of one sheet or layer of a file, before it is imported into a study.

    Rows are numbered as in a spreadsheet. The features of a map file are numbered from 1.

    Attributes
    ----------
    sheet : Sheet
        The cells as text, the file's name and any warnings from reading it.
    geometry : pandas.Series or None
        A shapely geometry for each row, if the file has any.
    crs : object or None
        The geometry's coordinate system, if the file names one.
    layers : tuple of str
        The names of the file's sheets or layers, if it has several.
    layer : str
        The name of the sheet or layer that was read, if the file has several.
    read_layer : callable or None
        A function that reads another layer by name. It is set only if the user did not name a layer.
    marked : mapping of int to str
        The rows that Excel shows as "hidden" or "struck out", by row number.
    """

    sheet: Sheet
    geometry: pd.Series | None = None
    crs: Any = None
    layers: tuple[str, ...] = ()
    layer: str = ""
    read_layer: "Callable[[str], Source] | None" = None
    marked: Mapping[int, str] = field(default_factory=dict)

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
        """Return the file's header that matches `name`, ignoring case and spacing, or None."""
        if name in self.cells:
            return name
        wanted = keyword(name)
        return next((header for header in self.cells if keyword(header) == wanted), None)

    def column(self, name: str, between: str = "") -> pd.Series:
        """Return a column by its name, ignoring case and spacing. "A+B" joins two columns with `between`."""
        if (header := self._header(name)) is not None:
            return self.cells[header]
        if "+" in name.strip("+"):
            first, *rest = (self.column(part) for part in name.split("+"))
            return first.str.cat(rest, sep=between).str.strip()
        fix = suggestion(name, self.cells.columns) or f"The file's columns are {', '.join(self.cells.columns[:40])}."
        raise refusal(f"There is no column {quoted(name)}.", fix.strip(), self.file)

    def headers(self, name: str, *, missing_ok: bool = False) -> list[str]:
        """Return the file's own spelling of the headers in `name`: one header, several for "A+B", or none for "".

        An unknown header raises StudyError, or is skipped if `missing_ok` is true.
        """
        parts = [name] if name and self._header(name) else filter(None, name.split("+"))
        return [str(self.column(part).name) for part in parts if self._header(part) or not missing_ok]

    @cached_property
    def _decimal_mark_samples(self) -> dict[str, tuple[pd.Series, bool]]:
        """The cells that show the file's decimal mark: the first 200 rows of each column in which they are numbers.

        Each column is paired with the `small` flag that `decimal_marks` expects, which is false here.
        """
        samples = {header: cells[cells != ""] for header, cells in self.cells.head(200).items()}
        return {header: (cells, False) for header, cells in samples.items() if all(map(readings, cells.unique()))}

    def numbers(self, name: str, *, small: bool = False, kind: Kind | None = None) -> tuple[pd.Series, pd.Series]:
        """Return a column's values as numbers, and the reason why each unreadable cell could not be read.

        The file's other columns help to decide whether the period in "1.234" is a decimal point or a thousands mark.
        `small` says that the values never reach the thousands, and `kind` says which units and suffixes they may have.
        If `name` is "A+B" and a row has a value in both columns, this raises StudyError.
        """
        cells = self.column(name)
        headers = self.headers(name)
        has_several_values = (self.cells[headers] != "").sum(axis=1) > 1
        if has_several_values.any():  # Joining 100 and 50 as text would give 10050.
            raise refusal(
                f"The columns {' and '.join(headers)} each have a value, and snpop does not add columns together.",
                "Put their total in one column of the file, and choose that column.",
                self.file,
                int(has_several_values.idxmax()),
            )
        marks = decimal_marks(self._decimal_mark_samples | {str(cells.name): (cells, small)}, self.sheet.delimiter)
        return as_numbers(cells, marks[str(cells.name)], small=small, kind=kind)


def from_features(file: str, properties: Any, shapes: Any, crs: Any, layers: tuple[str, ...] = ()) -> Source:
    """Build a Source from map features. `properties` is a table or a list of dicts, with one entry per shape."""
    rows = range(1, len(shapes) + 1)
    width = (
        len({name for record in properties for name in record}) if isinstance(properties, list) else properties.shape[1]
    )
    limits.require_table(len(rows), width, file)
    frame = pd.DataFrame(properties, dtype=object).reset_index(drop=True).reindex(range(len(rows))).set_axis(rows)
    cells = pd.DataFrame({str(name).strip() or "column": as_text(column) for name, column in frame.items()}, index=rows)
    geometry = pd.Series(np.fromiter(shapes, object, len(rows)), index=rows)
    return Source(Sheet(file, cells), geometry if geometry.notna().any() else None, crs, layers)
