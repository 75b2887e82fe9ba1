"""A sheet's columns as one of the schema's tables: headers matched, values typed, defaults filled in."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from snpop_core.files.cells import LARGEST, as_numbers, as_text, decimal_marks
from snpop_core.files.numbers import Kind
from snpop_core.files.problems import Problem, quoted, suggestion
from snpop_core.files.sheet import Sheet, bare_keyword, keyword
from snpop_core.study.format.schema import GENERAL, NO_ROUTE, Field, Table

_ALIASES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_SMALL_UNITS = ("×", "degrees", "0 to 1", "0 to below 1", "a year")
_MOST_LISTED = 100


def known_headers(table: Table) -> set[str]:
    return {keyword(name) for name in table.columns}


def is_small(field: Field) -> bool:
    """Whether the quantity never runs to thousands, so that 1,219 can only be a fraction."""
    return field.unit in _SMALL_UNITS or field.name == "probability"


def kind_of(field: Field) -> Kind:
    """What the field's numbers stand for, which decides how they may be written."""
    if field.unit.startswith("$"):
        return "money"
    if field.unit in ("×", "0 to 1", "0 to below 1") or field.name in ("probability", "discount_rate"):
        return "share"
    if field.unit in ("people", "spaces", "units", "shelters"):
        return "count"
    return "measure"


def listed(problems: Iterable[Problem], count: int) -> Iterator[Problem]:
    """The first of `count` like problems, and a line for the rest."""
    for number, problem in enumerate(problems):
        if number == _MOST_LISTED:
            yield Problem(f"{count - number:,} more rows have the same problem.", problem.file, None, problem.column)
            return
        yield problem


def range_fault(field: Field, value: float) -> str:
    """The mend for a number outside its field's range, or nothing."""
    if field.maximum is not None and not field.minimum <= value <= field.maximum:
        swapped = " Are latitude and longitude swapped?" if field.name == "lat" and abs(value) <= 180 else ""
        return f"Give a number from {field.minimum:g} to {field.maximum:g}.{swapped}"
    if value < field.minimum:
        return "Give 0 or more."
    return f"Give at most {LARGEST:g}." if value > LARGEST else ""


def _one_letter_apart(first: str, second: str) -> bool:
    """One letter added, dropped or changed, or two swapped."""
    same = next(
        (n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(len(first), len(second))
    )
    a, b = first[same:], second[same:]
    return a[1:] == b or a == b[1:] or a[1:] == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


def means_a_column(table: Table, header: str) -> bool:
    """Whether a header would be taken for one of the table's own, or for a misspelling of one."""
    bare = bare_keyword(header)
    return bare in _ALIASES or any(
        _one_letter_apart(word, own) for word in (bare, keyword(header)) for own in known_headers(table)
    )


def _match_headers(table: Table, sheet: Sheet, errors: list[Problem], warnings: list[Problem]) -> dict[str, str]:
    """The sheet's header for each of the table's columns that it has."""
    names = {keyword(name): name for name in table.columns}
    found: dict[str, str] = {}
    for header in sheet.cells.columns:
        if (name := names.get(keyword(header))) in found:
            errors.append(Problem("Two columns have this name.", sheet.file, None, str(name), "Rename or delete one."))
        elif name:
            found[name] = header
    for header in sheet.cells.columns:
        bare = bare_keyword(header)
        if (name := names.get(_ALIASES.get(bare, bare))) and name not in found:
            found[name] = header
    others = [header for header in sheet.cells.columns if header not in found.values()]
    for field in (field for field in table.fields if field.name not in found):
        near = next((header for header in others if _one_letter_apart(keyword(header), keyword(field.name))), None)
        rename = f"Rename {quoted(near)} to {field.name}." if near else ""
        if field.required and len(sheet.cells):
            errors.append(
                Problem("The column is missing.", sheet.file, None, field.name, rename or f"Add it. {field.help}")
            )
        elif near:
            message = f"It is kept but not used, and is one letter from {field.name}, which is left at its default."
            warnings.append(Problem(message, sheet.file, None, near, f"If that was meant: {rename}"))
    return found


def _are_sound_numbers(field: Field, cells: pd.Series) -> bool:
    """Whether they need no work, as in the columns that an edit leaves alone."""
    if cells.dtype != float:
        return False
    values = cells.to_numpy()
    blank = np.isnan(values)
    if blank.any() and (field.required or field.default is not None):
        return False
    given = values[~blank]
    most = LARGEST if field.maximum is None else field.maximum
    return bool(((field.minimum <= given) & (given <= most)).all())


def _says_no_route(cell: object) -> bool:
    return cell == math.inf or (isinstance(cell, str) and keyword(cell) == NO_ROUTE)


def _number_column(field: Field, cells: pd.Series, mark: str | None) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    if _are_sound_numbers(field, cells):
        return cells + 0.0, []  # adding turns -0 into 0
    none = pd.Series(False, cells.index)
    if field.may_be_none:
        none = cells.isin([cell for cell in cells.unique() if _says_no_route(cell)])
    if none.any():
        cells = cells.mask(none, 0.0 if cells.dtype == float else "0")
    values, unreadable = as_numbers(cells, mark, small=is_small(field), kind=kind_of(field))
    blank = values.isna() & ~values.index.isin(unreadable.index)
    most = LARGEST if field.maximum is None else field.maximum
    outside = values[(values < field.minimum) | (values > most)]
    faults = [
        (unreadable, "" if field.required else "You may also leave it blank."),
        (outside.map(lambda value: f"{value:g} is out of range. {range_fault(field, value)}"), ""),
    ]
    if field.required:
        faults.append((blank[blank].map(lambda _: "The cell is blank."), f"Give a number. {field.help}"))
    default = math.nan if field.default is None else float(field.default)
    return values.mask(none, math.inf).mask(blank, default) + 0.0, faults


def _group_words(cell: str) -> str:
    return "+".join(dict.fromkeys(word.strip() for word in re.split("[+,;]", cell.casefold()) if word.strip()))


def _choice(field: Field, cell: str) -> str:
    """The choice that a cell spells, or else the cell. A spreadsheet may write 3 as 3.0."""
    word = keyword(re.sub(r"[.,]0+$", "", cell))
    if word in field.choices and not re.match(r"-\d|0?[.,]\d", cell):
        return word
    return cell


def _spelt_as_choices(field: Field, text: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    allowed = [*field.choices, ""]
    if set(text.unique()) <= set(allowed):
        return text, []
    text = text.map({cell: _choice(field, cell) for cell in text.unique()}).astype(str)
    wrong = text[~text.isin(allowed)]
    words = {
        cell: f"{quoted(cell)} is no {field.name}. {suggestion(cell, field.choices)}".strip()
        for cell in wrong.unique()[:500]
    }
    messages = wrong.map(words).fillna(f"This is no {field.name}.")
    return text, [(messages, f"Use one of {', '.join(field.choices)}.")]


def _spelt_as_groups(field: Field, text: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    if set(text.unique()) <= {GENERAL, ""}:
        return text, []
    if field.name == "serves":
        pattern = r"(\w[\w-]*(\+\w[\w-]*)*)?"
        mend = "Join single words by +, such as general+pets+special."
    else:
        pattern = r"(\w[\w-]*)?"
        mend = "Give one word, and each group its own row."
    text = text.map({cell: _group_words(cell) for cell in text.unique()}).astype(str)
    wrong = text[~text.str.fullmatch(pattern)]
    return text, [(wrong.map(lambda cell: f"{quoted(cell)} names no group."), mend)]


def _text_column(field: Field, cells: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    text = as_text(cells)
    faults = []
    if field.required and (blank := text == "").any():
        faults.append((text[blank].map(lambda _: "The cell is blank."), f"Fill it in. {field.help}"))
    if field.choices:
        text, wrong = _spelt_as_choices(field, text)
        faults += wrong
    if field.default == GENERAL:
        text, wrong = _spelt_as_groups(field, text)
        faults += wrong
    if field.default:
        text = text.mask(text == "", field.default)
    return text, faults


def blank_column(field: Field, index: pd.Index) -> pd.Series:
    if field.type == "text":
        return pd.Series(field.default or "", index, str)
    return pd.Series(math.nan if field.default is None else field.default, index, float)


def typed_table(table: Table, sheet: Sheet, errors: list[Problem], warnings: list[Problem]) -> pd.DataFrame:
    """The table, still indexed by row number. What is wrong is added to the lists."""
    cells = sheet.cells
    found = _match_headers(table, sheet, errors, warnings)
    numeric = {
        f.name: (cells[found[f.name]], is_small(f)) for f in table.fields if f.type == "number" and f.name in found
    }
    marks = decimal_marks(numeric, sheet.delimiter)
    columns = {}
    for field in table.fields:
        if field.name not in found:
            columns[field.name] = blank_column(field, cells.index)
            continue
        given = cells[found[field.name]]
        if field.type == "text":
            columns[field.name], faults = _text_column(field, given)
        else:
            columns[field.name], faults = _number_column(field, given, marks[field.name])
        for messages, mend in faults:
            errors += listed(
                (Problem(text, sheet.file, row, field.name, mend) for row, text in messages.items()), len(messages)
            )
    if "name" in columns and table.name != "roads":
        columns["name"] = columns["name"].mask(columns["name"] == "", columns["id"])
    others = {header: as_text(cells[header]) for header in cells.columns if header not in found.values()}
    return pd.DataFrame(columns | others, index=cells.index)
