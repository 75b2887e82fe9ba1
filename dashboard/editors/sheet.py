"""Keep a table that is being edited in a grid in sync with the study.

Streamlit's grid reports everything that was typed since it was drawn, as changes to its original rows. The grid is not
redrawn after each edit, so it keeps its scroll position, and a rejected value stays in its cell to be corrected.
`Sheet` determines which of the reported changes are new.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from dashboard.editors import changes
from dashboard.editors.changes import Change, Key
from snpop_core.study import Study, StudyError
from snpop_core.study.format.schema import Table
from snpop_core.study.storms.updating import GENERATED_COLUMNS

Cells = dict[str, str]  # a row's text, by column name


@dataclass
class _Row:
    """One edited or added row: its key in the study, the cells that the study has accepted, and the cells as typed."""

    key: Key | None  # None until a new row is accepted
    accepted: Cells
    typed: Cells


class Sheet:
    """One table's editing state.

    `frame` is the data for the grid, `study` includes every accepted edit, and `refusals` explains the rejected ones.
    """

    def __init__(self, study: Study, table: Table, rows: pd.DataFrame) -> None:
        self.study = study
        self.table = table
        shown = {name: rows[name].map(partial(changes.as_shown, column=name)) for name in rows.columns}
        self.frame = pd.DataFrame(shown).astype(str).reset_index(drop=True)
        self.refusals: list[str] = []
        self.outdated = False  # whether an edit changed other cells too, so that the grid must be redrawn
        self._edited: dict[int, _Row] = {}
        self._added: list[_Row] = []
        self._deleted: set[int] = set()
        self._delete_failed = False  # whether the grid has removed rows that the study still has
        self._descriptions: list[str] = []

    @property
    def pending(self) -> bool:
        """Whether the grid holds typed values that are not in the study, and that a redraw would lose."""
        return bool(self.refusals) and not self._delete_failed

    def apply(self, report: Mapping[str, Any], *, rescale: bool = False) -> str:
        """Apply the changes that the grid reports, and return a description of those that were accepted."""
        self.refusals = []
        self._descriptions = []
        deleted = set(report["deleted_rows"])
        added = [self._texts(cells) for cells in report["added_rows"]]
        self._delete(deleted, added)
        edits = {int(position): cells for position, cells in report["edited_rows"].items()}
        for position in sorted((edits.keys() | self._edited.keys()) - deleted):
            typed = self.frame.iloc[position].to_dict() | self._texts(edits.get(position, {}))
            self._update(self._row(position), typed, rescale)
        self._added += [_Row(None, {}, {}) for _ in added[len(self._added) :]]
        for row, cells in zip(self._added, added, strict=True):
            row.typed = cells
            self._update(row, dict.fromkeys(self.frame.columns, "") | cells, rescale)
        more = f"; and {len(self._descriptions) - 3:,} more changes" if len(self._descriptions) > 3 else ""
        return "; ".join(self._descriptions[:3]) + more

    def _texts(self, cells: Mapping[str, object]) -> Cells:
        return {name: changes.as_text(value) for name, value in cells.items() if name in self.frame.columns}

    def _row(self, position: int) -> _Row:
        if position not in self._edited:
            cells = self.frame.iloc[position].to_dict()
            self._edited[position] = _Row(tuple(cells[name] for name in self.table.key), cells, {})
        return self._edited[position]

    def _delete(self, deleted: set[int], added: list[Cells]) -> None:
        removed = [self._row(position) for position in sorted(deleted - self._deleted)]
        remaining = self._added
        if len(added) < len(self._added):  # Added rows have no index, so the remaining ones are matched by their cells.
            remaining = []
            for row in self._added:
                if len(remaining) < len(added) and row.typed == added[len(remaining)]:
                    remaining.append(row)
                else:
                    removed.append(row)
        self._added = remaining
        keys = [row.key for row in removed if row.key]
        if not keys:
            return
        if reason := self._try(lambda study: changes.delete_rows(study, self.table.name, keys)):
            self.refusals.append(f"The rows were not deleted. {reason}")
            self._delete_failed = True
        else:
            self._deleted = deleted
        self.outdated = True

    def _update(self, row: _Row, typed: Cells, rescale: bool) -> None:
        if row.key is None:
            self._add(row, typed)
            return
        cells = {name: text for name, text in typed.items() if text != row.accepted[name]}
        # Try the cells together first, because some values are valid only in combination. Then try each one alone.
        if len(cells) > 1 and not self._set(row, cells, rescale):
            return
        for name, text in cells.items():
            single_edit = {name: text}
            if name == "serves" and "capacity" in cells:  # A typed capacity must not be converted by floor area.
                single_edit["capacity"] = cells["capacity"]
            if reason := self._set(row, single_edit, rescale):
                row_name = changes.row_name(self.study, self.table.name, row.key)
                self.refusals.append(f"{row_name}, {changes.label_of(self.table.name, name)}: {reason}")

    def _set(self, row: _Row, cells: Cells, rescale: bool) -> str:
        """Change cells in one row, and return the reason if that is rejected, or else an empty string."""
        assert row.key is not None
        edit = partial(changes.set_cells, table=self.table.name, key=row.key, cells=cells, rescale=rescale)
        if reason := self._try(edit):
            return reason
        key = changes.key_after(self.table.name, row.key, cells)
        self.outdated |= key != row.key or (rescale and "probability" in cells)
        self.outdated |= self.study.hazard is not None and (
            self.table.name in GENERATED_COLUMNS or bool({"lat", "lon", "zone"} & set(cells))
        )
        # The cell should show the result of a change such as +20%.
        self.outdated |= any("%" in text for text in cells.values())
        self.outdated |= "serves" in cells  # The shelter's spaces may have been converted to the other group.
        row.key = key
        row.accepted = row.accepted | cells
        return ""

    def _add(self, row: _Row, typed: Cells) -> None:
        missing = [field.label for field in self.table.fields if field.required and not typed[field.name].strip()]
        if missing:
            self.refusals.append(f"The new row still needs: {', '.join(missing)}.")
        elif reason := self._try(lambda study: changes.add_row(study, self.table.name, typed)):
            self.refusals.append(f"The new row was not added. {reason}")
        else:
            row.key = tuple(typed[name].strip() for name in self.table.key)
            row.accepted = typed

    def _try(self, edit: Callable[[Study], Change]) -> str:
        """Make an edit, and return the reason if it is rejected, or else an empty string."""
        try:
            self.study, description = edit(self.study)
        except StudyError as error:
            return changes.why_refused(error.problems)
        self._descriptions.append(description)
        return ""
