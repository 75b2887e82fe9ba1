"""A table being edited in a grid, kept in step with the study.

The grid reports all that was typed since it was drawn, as changes to the rows that it was first given. It
is not redrawn after each edit, so it keeps its scroll position, and a refused value stays in its cell to
be mended. `Sheet` works out which of the reported changes are new.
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
from snpop_core.study.storms.updating import RULED

Cells = dict[str, str]


@dataclass
class _Row:
    key: Key | None  # None until a new row is accepted
    accepted: Cells
    typed: Cells


class Sheet:
    """`frame` is given to the grid, `study` has every accepted edit, and `refusals` explains the rest."""

    def __init__(self, study: Study, table: Table, rows: pd.DataFrame) -> None:
        self.study = study
        self.table = table
        shown = {name: rows[name].map(partial(changes.as_shown, column=name)) for name in rows.columns}
        self.frame = pd.DataFrame(shown).astype(str).reset_index(drop=True)
        self.refusals: list[str] = []
        self.outdated = False  # an edit reached rows other than its own, so the grid needs redrawing
        self._edited: dict[int, _Row] = {}
        self._added: list[_Row] = []
        self._deleted: set[int] = set()
        self._undeleted = False  # the grid has dropped rows that the study keeps
        self._done: list[str] = []

    @property
    def pending(self) -> bool:
        """Whether the grid holds typing that is not in the study, which a redraw would lose."""
        return bool(self.refusals) and not self._undeleted

    def apply(self, report: Mapping[str, Any], *, rescale: bool = False) -> str:
        """Take in the grid's report, and describe what was accepted."""
        self.refusals = []
        self._done = []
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
        more = f"; and {len(self._done) - 3:,} more changes" if len(self._done) > 3 else ""
        return "; ".join(self._done[:3]) + more

    def _texts(self, cells: Mapping[str, object]) -> Cells:
        return {name: changes.as_text(value) for name, value in cells.items() if name in self.frame.columns}

    def _row(self, position: int) -> _Row:
        if position not in self._edited:
            cells = self.frame.iloc[position].to_dict()
            self._edited[position] = _Row(tuple(cells[name] for name in self.table.key), cells, {})
        return self._edited[position]

    def _delete(self, deleted: set[int], added: list[Cells]) -> None:
        gone = [self._row(position) for position in sorted(deleted - self._deleted)]
        kept = self._added
        if len(added) < len(self._added):  # new rows have no number: the survivors are told by their cells
            kept = []
            for row in self._added:
                if len(kept) < len(added) and row.typed == added[len(kept)]:
                    kept.append(row)
                else:
                    gone.append(row)
        self._added = kept
        keys = [row.key for row in gone if row.key]
        if not keys:
            return
        if why := self._try(lambda study: changes.delete_rows(study, self.table.name, keys)):
            self.refusals.append(f"Not deleted. {why}")
            self._undeleted = True
        else:
            self._deleted = deleted
        self.outdated = True

    def _update(self, row: _Row, typed: Cells, rescale: bool) -> None:
        if row.key is None:
            self._add(row, typed)
            return
        cells = {name: text for name, text in typed.items() if text != row.accepted[name]}
        # Together first, since some values are right only with another; then each on its own merits.
        if len(cells) > 1 and not self._set(row, cells, rescale):
            return
        for name, text in cells.items():
            alone = {name: text}
            if name == "serves" and "capacity" in cells:  # a typed capacity is not converted by floor area
                alone["capacity"] = cells["capacity"]
            if why := self._set(row, alone, rescale):
                place = changes.row_name(self.study, self.table.name, row.key)
                self.refusals.append(f"{place}, {changes.label_of(self.table.name, name)}: {why}")

    def _set(self, row: _Row, cells: Cells, rescale: bool) -> str:
        assert row.key is not None
        edit = partial(changes.set_cells, table=self.table.name, key=row.key, cells=cells, rescale=rescale)
        if why := self._try(edit):
            return why
        key = changes.key_after(self.table.name, row.key, cells)
        self.outdated |= key != row.key or (rescale and "probability" in cells)
        self.outdated |= self.study.hazard is not None and (
            self.table.name in RULED or bool({"lat", "lon", "zone"} & set(cells))
        )
        self.outdated |= any("%" in text for text in cells.values())  # the cell should show what +20% came to
        self.outdated |= "serves" in cells  # its spaces may have been converted
        row.key = key
        row.accepted = row.accepted | cells
        return ""

    def _add(self, row: _Row, typed: Cells) -> None:
        missing = [field.label for field in self.table.fields if field.required and not typed[field.name].strip()]
        if missing:
            self.refusals.append(f"The new row still needs: {', '.join(missing)}.")
        elif why := self._try(lambda study: changes.add_row(study, self.table.name, typed)):
            self.refusals.append(f"The new row: {why}")
        else:
            row.key = tuple(typed[name].strip() for name in self.table.key)
            row.accepted = typed

    def _try(self, edit: Callable[[Study], Change]) -> str:
        """Make an edit, or return why not."""
        try:
            self.study, description = edit(self.study)
        except StudyError as error:
            return changes.why_refused(error.problems)
        self._done.append(description)
        return ""
