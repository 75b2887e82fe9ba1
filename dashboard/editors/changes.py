"""Edits to a study, each returned with its description in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from snpop_core.files.numbers import Kind, parse_number
from snpop_core.files.problems import Problem, refusal
from snpop_core.files.sheet import keyword
from snpop_core.present.shelter_kinds import goes_by_ratings, kind_word
from snpop_core.sources.sites.floor_area import with_spaces_converted
from snpop_core.sources.sites.placing import after_move
from snpop_core.study import Study
from snpop_core.study.checking.columns import is_small, kind_of
from snpop_core.study.format.schema import NO_ROUTE, SETTINGS, TABLES, Field
from snpop_core.study.storms.overrides import SET_BY_YOU

Key = tuple[str, ...]
Change = tuple[Study, str]
_MOST_DECIMALS = 4


def as_text(value: object) -> str:
    """A value as an editor shows it. Reading that text back gives the same value."""
    if isinstance(value, str):
        return value
    if not isinstance(value, int | float) or np.isnan(value):
        return ""
    if np.isinf(value):
        return NO_ROUTE
    return np.format_float_positional(float(value), trim="-")


def as_shown(value: object, column: str) -> str:
    """The same, without the long tail of a number that was worked out. The study keeps it until it is typed over."""
    text = as_text(value)
    if not isinstance(value, float) or len(text.partition(".")[2]) <= _MOST_DECIMALS:
        return text
    if column in ("lat", "lon"):
        return as_text(round(value, 6))
    return as_text(round(value, 2) if abs(value) >= 1 else float(f"{value:.4g}"))


def number(text: str, kind: Kind, label: str = "", *, current: float | None = None, small: bool = False) -> float:
    """Read a typed number. A refusal begins with the label of its box, where one is given."""
    try:
        return parse_number(text, kind, current=current, small=small)
    except ValueError as error:
        raise refusal(f"{label}: {error}" if label else str(error), "") from None


def why_refused(problems: Sequence[Problem]) -> str:
    """Word the first few problems for the box or cell that caused them, where their place needs no mention."""
    return " ".join(f"{problem.message} {problem.mend}".strip() for problem in problems[:3])


def typed_over(text: str, shown: str, kind: Kind) -> float:
    """Read a number that was typed over another, which a change such as +20% applies to."""
    return number(text, kind, current=number(shown, kind) if shown else None)


def _plain(field: Field, text: str, current: float | None = None) -> str:
    """What was typed for a field, with a number such as $12M or +20% worked out."""
    if field.type != "number" or not text.strip() or (field.may_be_none and keyword(text) == NO_ROUTE):
        return text
    if field.unit in ("degrees", "category"):  # these cannot grow by a percentage
        current = None
    return as_text(number(text, kind_of(field), current=current, small=is_small(field)))


def _plain_cells(study: Study, table: str, cells: dict[str, str], current: pd.Series | None = None) -> dict[str, str]:
    plain = dict(cells)
    for field in TABLES[table].in_format(study.settings.format).fields:
        if field.name in cells:
            plain[field.name] = _plain(field, cells[field.name], None if current is None else current.get(field.name))
    return plain


def choice_label(study: Study, field: Field, choice: str) -> str:
    return kind_word(study, choice) if field.name == "kind" else choice


def help_of(study: Study, field: Field) -> str:
    if field.name == "kind" and goes_by_ratings(study):
        return "A hurricane shelter, a building not rated for major hurricanes, or a candidate to build."
    if field.name == "upgrades" and goes_by_ratings(study):
        return field.help.replace("temporary shelter", "building not rated for major hurricanes")
    return field.help


def row_of(study: Study, table: str, key: Key) -> pd.Series:
    frame = study.table(table)
    matches = [(frame[column] == id).to_numpy() for column, id in zip(TABLES[table].key, key, strict=True)]
    return frame.iloc[np.flatnonzero(np.all(matches, axis=0))[0]]


def key_after(table: str, key: Key, cells: dict[str, str]) -> Key:
    return tuple(cells.get(column, old).strip() for column, old in zip(TABLES[table].key, key, strict=True))


def row_name(study: Study, table: str, key: Key) -> str:
    name = row_of(study, table, key)["name"] if "name" in TABLES[table].columns else key[0]
    return " / ".join(key) if name == key[0] else f"{name} ({key[0]})"


def label_of(table: str, column: str) -> str:
    return TABLES[table].field(column).label if column in TABLES[table].columns else column


def _upgrade_stays_or_goes(study: Study, site: str, cells: dict[str, str]) -> Change:
    """An upgrade is excluded with its building, wherever it stands, and goes once that needs no hardening."""
    shelters = study.shelters
    for id, status in shelters.loc[shelters["upgrades"] == site, ["id", "status"]].to_numpy():
        if cells.get("kind") == "existing":
            return study.without("shelters", id), ", and its retrofit deleted"
        if "status" in cells and (cells["status"] == "exclude") != (status == "exclude"):
            wanted = "exclude" if cells["status"] == "exclude" else "auto"
            return study.with_values("shelters", id, status=wanted), ", with its retrofit"
    return study, ""


def set_cells(study: Study, table: str, key: Key, cells: dict[str, str], *, rescale: bool = False) -> Change:
    """Change cells of one row. With `rescale`, the other storms make room for a new probability."""
    before = row_of(study, table, key)
    rest = _plain_cells(study, table, cells, before)
    edited = study
    tail = ""
    if rescale and table == "scenarios" and "probability" in rest:
        edited = study.with_probability(key[0], rest.pop("probability"), rescale=True)
        tail = ", others rescaled"
    if table == "shelters":
        typed = {name: cell.strip().lower() for name, cell in cells.items()}
        edited, tail = _upgrade_stays_or_goes(edited, key[0], typed)
    unedited = edited
    if rest:
        edited = edited.with_values(table, _given(key), **rest)
    if table != "scenarios" and {"lat", "lon"} & rest.keys() and "lat" in TABLES[table].columns:
        moved = row_of(edited, table, key_after(table, key, cells))
        if moved[["lat", "lon"]].tolist() != before[["lat", "lon"]].tolist():
            edited, notes = after_move(edited, table, moved["id"])
            tail = "".join(f". {note.removesuffix('.')}" for note in notes)
    if table == "shelters" and "serves" in rest:
        row = edited.shelters["id"].tolist().index(key_after(table, key, cells)[0])
        edited, converted = with_spaces_converted(unedited, edited, row, rest)
        tail += f". {converted.removesuffix('.')}" if converted else ""
    if SET_BY_YOU in cells:  # the rule may now have no such row
        return (
            edited,
            f"{row_name(study, table, key)}: {'set by you' if cells[SET_BY_YOU].strip() else 'given back to the rule'}",
        )
    after = row_of(edited, table, key_after(table, key, cells))
    moves = "; ".join(
        f"{label_of(table, name)} {_move(study, name, before.get(name), after.get(name))}" for name in cells
    )
    return edited, f"{row_name(study, table, key)}: {moves}{tail}"


def set_setting(study: Study, name: str, text: str) -> Change:
    edited = study.with_settings(**{name: _plain(SETTINGS[name], text, getattr(study.settings, name))})
    move = _move(study, name, getattr(study.settings, name), getattr(edited.settings, name))
    return edited, "Notes changed" if name == "notes" else f"{SETTINGS[name].label} {move}"


def add_row(study: Study, table: str, cells: dict[str, str]) -> Change:
    edited = study.with_row(table, **_plain_cells(study, table, cells))
    key = tuple(cells[column].strip() for column in TABLES[table].key)
    return edited, f"Added {row_name(edited, table, key)} to {TABLES[table].label}"


def _their_upgrades(study: Study, table: str, keys: list[Key]) -> list[str]:
    """Left behind, one would be a new building at the price of hardening."""
    if table != "shelters":
        return []
    shelters = study.shelters
    ids = [key[0] for key in keys]
    return list(shelters["id"][shelters["upgrades"].isin(ids) & ~shelters["id"].isin(ids)])


def delete_rows(study: Study, table: str, keys: list[Key]) -> Change:
    edited = study.without(table, *map(_given, keys), *_their_upgrades(study, table, keys))
    what = row_name(study, table, keys[0]) if len(keys) == 1 else f"{len(keys):,} rows"
    lost = {other: len(study.table(other)) - len(edited.table(other)) for other in TABLES if other != table}
    also = "".join(f", and {count:,} from {TABLES[other].label}" for other, count in lost.items() if count > 0)
    return edited, f"Deleted {what} from {TABLES[table].label}{also}"


def _given(key: Key) -> str | Key:
    return key[0] if len(key) == 1 else key


def _move(study: Study, column: str, before: object, after: object) -> str:
    def said(value: object) -> str:
        text = as_shown(value, column)
        if isinstance(value, str):
            return (kind_word(study, text) if column == "kind" else text) or "blank"
        if text in ("", NO_ROUTE):
            return text or "blank"
        return f"{float(text):,.10g}"

    return f"from {said(before)} to {said(after)}"
