"""Apply edits to a study. Each edit returns the new study and a description for the undo history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from snpop_core.files.numbers import Kind, parse_number
from snpop_core.files.problems import Problem, refusal
from snpop_core.files.sheet import keyword
from snpop_core.present.shelter_kinds import kind_word, uses_wind_ratings
from snpop_core.sources.sites.floor_area import with_spaces_converted
from snpop_core.sources.sites.placing import after_move
from snpop_core.study import Study
from snpop_core.study.checking.columns import is_small, kind_of
from snpop_core.study.format.schema import NO_ROUTE, SETTINGS, TABLES, Field
from snpop_core.study.storms.overrides import SET_BY_YOU

Key = tuple[str, ...]  # the values of a row's key columns
Change = tuple[Study, str]  # the edited study, and a description of the edit
_MAX_DECIMALS = 4  # a number with more decimals than this is rounded for display

_STATUS_LABELS = {"auto": "Let the plan decide (auto)", "build": "Required (build)", "exclude": "Excluded (exclude)"}


def as_text(value: object) -> str:
    """Return a value as text for an editor. Parsing that text gives exactly the same value."""
    if isinstance(value, str):
        return value
    if not isinstance(value, int | float) or np.isnan(value):
        return ""
    if np.isinf(value):
        return NO_ROUTE
    return np.format_float_positional(float(value), trim="-")


def as_shown(value: object, column: str) -> str:
    """Return a value as text for an editor, rounding a computed number that has many decimals.

    The study keeps the exact number until the user types over it.
    """
    text = as_text(value)
    if not isinstance(value, float) or len(text.partition(".")[2]) <= _MAX_DECIMALS:
        return text
    if column in ("lat", "lon"):
        return as_text(round(value, 6))
    return as_text(round(value, 2) if abs(value) >= 1 else float(f"{value:.4g}"))


def number(text: str, kind: Kind, label: str = "", *, current: float | None = None, small: bool = False) -> float:
    """Parse a typed number, or raise StudyError. The error begins with the input's `label`, if one is given."""
    try:
        return parse_number(text, kind, current=current, small=small)
    except ValueError as error:
        raise refusal(f"{label}: {error}" if label else str(error), "") from None


def why_refused(problems: Sequence[Problem]) -> str:
    """Describe the first few problems without their locations, for display next to the input that caused them."""
    return " ".join(f"{problem.message} {problem.mend}".strip() for problem in problems[:3])


def typed_over(text: str, shown: str, kind: Kind) -> float:
    """Parse a number that was typed over the text `shown`. A change such as +20% applies to the number shown."""
    return number(text, kind, current=number(shown, kind) if shown else None)


def _resolved_text(field: Field, text: str, current: float | None = None) -> str:
    """Return the text that was typed for a field, with a number such as $12M or +20% converted to plain digits."""
    if field.type != "number" or not text.strip() or (field.may_be_none and keyword(text) == NO_ROUTE):
        return text
    if field.unit in ("degrees", "category"):  # A percentage change makes no sense for these units.
        current = None
    return as_text(number(text, kind_of(field), current=current, small=is_small(field)))


def _resolved_cells(
    study: Study, table: str, cells: dict[str, str], current: pd.Series | None = None
) -> dict[str, str]:
    resolved = dict(cells)
    for field in TABLES[table].in_format(study.settings.format).fields:
        if field.name in cells:
            resolved[field.name] = _resolved_text(
                field, cells[field.name], None if current is None else current.get(field.name)
            )
    return resolved


def choice_label(study: Study, field: Field, choice: str) -> str:
    """Return the words that a drop-down list shows for a stored value."""
    if field.name == "kind":
        return kind_word(study, choice)
    if field.name == "status":
        return _STATUS_LABELS[choice]
    return choice


def help_of(study: Study, field: Field) -> str:
    """Return a field's tooltip, worded for hurricane ratings if the study uses them."""
    if field.name == "kind" and uses_wind_ratings(study):
        return (
            "Whether the site is a hurricane shelter, a building not rated for major hurricanes, or a candidate site."
        )
    if field.name == "upgrades" and uses_wind_ratings(study):
        return field.help.replace("temporary shelter", "building not rated for major hurricanes")
    return field.help


def row_of(study: Study, table: str, key: Key) -> pd.Series:
    """Return the row of a table that has this key."""
    frame = study.table(table)
    matches = [(frame[column] == id).to_numpy() for column, id in zip(TABLES[table].key, key, strict=True)]
    return frame.iloc[np.flatnonzero(np.all(matches, axis=0))[0]]


def key_after(table: str, key: Key, cells: dict[str, str]) -> Key:
    """Return the key that a row will have after these cells are changed."""
    return tuple(cells.get(column, old).strip() for column, old in zip(TABLES[table].key, key, strict=True))


def row_name(study: Study, table: str, key: Key) -> str:
    """Return a row's name for messages, such as “Name (id)”."""
    name = row_of(study, table, key)["name"] if "name" in TABLES[table].columns else key[0]
    return " / ".join(key) if name == key[0] else f"{name} ({key[0]})"


def label_of(table: str, column: str) -> str:
    return TABLES[table].field(column).label if column in TABLES[table].columns else column


def _sync_retrofit(study: Study, site: str, cells: dict[str, str]) -> Change:
    """Update a building's retrofit candidate to match an edit to the building.

    The retrofit is excluded or restored along with its building, and is deleted if the building becomes a hurricane
    shelter. The text that is returned is a phrase to add to the edit's description.
    """
    shelters = study.shelters
    for id, status in shelters.loc[shelters["upgrades"] == site, ["id", "status"]].to_numpy():
        if cells.get("kind") == "existing":
            return study.without("shelters", id), ", and its retrofit deleted"
        if "status" in cells and (cells["status"] == "exclude") != (status == "exclude"):
            wanted = "exclude" if cells["status"] == "exclude" else "auto"
            return study.with_values("shelters", id, status=wanted), ", along with its retrofit"
    return study, ""


def set_cells(study: Study, table: str, key: Key, cells: dict[str, str], *, rescale: bool = False) -> Change:
    """Change cells in one row. With `rescale`, a new probability rescales the other storms so that the total is 1."""
    before = row_of(study, table, key)
    new_cells = _resolved_cells(study, table, cells, before)
    edited = study
    side_effects = ""
    if rescale and table == "scenarios" and "probability" in new_cells:
        edited = study.with_probability(key[0], new_cells.pop("probability"), rescale=True)
        side_effects = ", with the other storms rescaled"
    if table == "shelters":
        typed = {name: cell.strip().lower() for name, cell in cells.items()}
        edited, side_effects = _sync_retrofit(edited, key[0], typed)
    unedited = edited
    if new_cells:
        edited = edited.with_values(table, _study_key(key), **new_cells)
    if table != "scenarios" and {"lat", "lon"} & new_cells.keys() and "lat" in TABLES[table].columns:
        moved = row_of(edited, table, key_after(table, key, cells))
        if moved[["lat", "lon"]].tolist() != before[["lat", "lon"]].tolist():
            edited, notes = after_move(edited, table, moved["id"])
            side_effects = "".join(f". {note.removesuffix('.')}" for note in notes)
    if table == "shelters" and "serves" in new_cells:
        row = edited.shelters["id"].tolist().index(key_after(table, key, cells)[0])
        edited, converted = with_spaces_converted(unedited, edited, row, new_cells)
        side_effects += f". {converted.removesuffix('.')}" if converted else ""
    if SET_BY_YOU in cells:  # The row may no longer exist once it is calculated automatically again.
        return (
            edited,
            f"{row_name(study, table, key)}: "
            f"{'set by you' if cells[SET_BY_YOU].strip() else 'calculated automatically again'}",
        )
    after = row_of(edited, table, key_after(table, key, cells))
    descriptions = "; ".join(
        f"{label_of(table, name)} {_describe_change(study, name, before.get(name), after.get(name))}" for name in cells
    )
    return edited, f"{row_name(study, table, key)}: {descriptions}{side_effects}"


def set_setting(study: Study, name: str, text: str) -> Change:
    edited = study.with_settings(**{name: _resolved_text(SETTINGS[name], text, getattr(study.settings, name))})
    description = _describe_change(study, name, getattr(study.settings, name), getattr(edited.settings, name))
    return edited, "Notes changed" if name == "notes" else f"{SETTINGS[name].label} {description}"


def add_row(study: Study, table: str, cells: dict[str, str]) -> Change:
    edited = study.with_row(table, **_resolved_cells(study, table, cells))
    key = tuple(cells[column].strip() for column in TABLES[table].key)
    return edited, f"Added {row_name(edited, table, key)} to {TABLES[table].label}"


def _retrofits_of(study: Study, table: str, keys: list[Key]) -> list[str]:
    """Return the ids of the retrofit candidates that must be deleted with these shelters.

    If a retrofit outlived its building, it would act as a new building at the price of a retrofit.
    """
    if table != "shelters":
        return []
    shelters = study.shelters
    ids = [key[0] for key in keys]
    return list(shelters["id"][shelters["upgrades"].isin(ids) & ~shelters["id"].isin(ids)])


def delete_rows(study: Study, table: str, keys: list[Key]) -> Change:
    edited = study.without(table, *map(_study_key, keys), *_retrofits_of(study, table, keys))
    deleted = row_name(study, table, keys[0]) if len(keys) == 1 else f"{len(keys):,} rows"
    rows_lost = {other: len(study.table(other)) - len(edited.table(other)) for other in TABLES if other != table}
    other_tables = "".join(
        f", and {count:,} from {TABLES[other].label}" for other, count in rows_lost.items() if count > 0
    )
    return edited, f"Deleted {deleted} from {TABLES[table].label}{other_tables}"


def _study_key(key: Key) -> str | Key:
    """Return a key in the form that Study's methods take: a single id, or a tuple for a key with several columns."""
    return key[0] if len(key) == 1 else key


def _describe_change(study: Study, column: str, before: object, after: object) -> str:
    """Describe a changed value, as in “from 100 to 120”."""

    def formatted(value: object) -> str:
        text = as_shown(value, column)
        if isinstance(value, str):
            return (kind_word(study, text) if column == "kind" else text) or "blank"
        if text in ("", NO_ROUTE):
            return text or "blank"
        return f"{float(text):,.10g}"

    return f"from {formatted(before)} to {formatted(after)}"
