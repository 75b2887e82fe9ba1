"""Convert a sheet to one of the schema's tables: match its headers, parse its values and fill in defaults."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from snpop_core.files.cells import MAX_NUMBER, as_numbers, as_text, decimal_marks
from snpop_core.files.numbers import Kind
from snpop_core.files.problems import Problem, quoted, suggestion
from snpop_core.files.sheet import Sheet, bare_keyword, keyword
from snpop_core.study.format.schema import GENERAL, NO_ROUTE, Field, Table

_HEADER_ALIASES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
# The units of quantities that never reach the thousands (see `is_small`).
_SMALL_UNITS = ("×", "degrees", "0 to 1", "0 to below 1", "per year")
_MAX_PROBLEMS_LISTED = 100


def known_headers(table: Table) -> set[str]:
    """Return the table's column names in the normalized form that headers are compared in."""
    return {keyword(name) for name in table.columns}


def is_small(field: Field) -> bool:
    """Return whether the quantity never reaches the thousands, so that the comma in 1,219 must be a decimal mark."""
    return field.unit in _SMALL_UNITS or field.name == "probability"


def kind_of(field: Field) -> Kind:
    """Return what the field's numbers measure, which decides how they may be written (such as $5 or 5%)."""
    if field.unit.startswith("$"):
        return "money"
    if field.unit in ("×", "0 to 1", "0 to below 1") or field.name in ("probability", "discount_rate"):
        return "share"
    if field.unit in ("people", "spaces", "units", "shelters"):
        return "count"
    return "measure"


def first_problems(problems: Iterable[Problem], count: int) -> Iterator[Problem]:
    """Yield the first 100 of `count` similar problems, followed by one line that counts the rest."""
    for number, problem in enumerate(problems):
        if number == _MAX_PROBLEMS_LISTED:
            yield Problem(f"{count - number:,} more rows have the same problem.", problem.file, None, problem.column)
            return
        yield problem


def range_advice(field: Field, value: float) -> str:
    """Return how to fix a number that is outside its field's range, or "" if it is in range."""
    if field.maximum is not None and not field.minimum <= value <= field.maximum:
        swapped = " Are latitude and longitude swapped?" if field.name == "lat" and abs(value) <= 180 else ""
        return f"Give a number from {field.minimum:g} to {field.maximum:g}.{swapped}"
    if value < field.minimum:
        return "Give 0 or more."
    return f"Give at most {MAX_NUMBER:g}." if value > MAX_NUMBER else ""


def _one_letter_apart(first: str, second: str) -> bool:
    """Return whether two words differ by at most one added, dropped or changed letter, or two swapped letters."""
    same = next(
        (n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(len(first), len(second))
    )
    a, b = first[same:], second[same:]
    return a[1:] == b or a == b[1:] or a[1:] == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


def means_a_column(table: Table, header: str) -> bool:
    """Return whether a header would be read as one of the table's columns, or as a misspelling of one."""
    bare = bare_keyword(header)
    return bare in _HEADER_ALIASES or any(
        _one_letter_apart(word, own) for word in (bare, keyword(header)) for own in known_headers(table)
    )


def _match_headers(table: Table, sheet: Sheet, errors: list[Problem], warnings: list[Problem]) -> dict[str, str]:
    """Return the sheet's header for each schema column that it has, and report missing or misspelled columns."""
    names = {keyword(name): name for name in table.columns}
    found: dict[str, str] = {}
    for header in sheet.cells.columns:
        if (name := names.get(keyword(header))) in found:
            errors.append(Problem("Two columns have this name.", sheet.file, None, str(name), "Rename or delete one."))
        elif name:
            found[name] = header
    for header in sheet.cells.columns:
        bare = bare_keyword(header)
        if (name := names.get(_HEADER_ALIASES.get(bare, bare))) and name not in found:
            found[name] = header
    others = [header for header in sheet.cells.columns if header not in found.values()]
    for field in (field for field in table.fields if field.name not in found):
        similar = next((header for header in others if _one_letter_apart(keyword(header), keyword(field.name))), None)
        rename = f"Rename {quoted(similar)} to {field.name}." if similar else ""
        if field.required and len(sheet.cells):
            errors.append(
                Problem(
                    "The column is missing.", sheet.file, None, field.name, rename or f"Add the column. {field.help}"
                )
            )
        elif similar:
            message = (
                "This column is kept but not used. "
                f"Its name is one letter away from {field.name}, which is left at its default."
            )
            warnings.append(
                Problem(message, sheet.file, None, similar, f"{rename} Ignore this warning if the column is your own.")
            )
    return found


def _are_valid_numbers(field: Field, cells: pd.Series) -> bool:
    """Return whether the cells are already numbers in the field's range, with no blank to report or fill in.

    This is true of the columns that an edit leaves alone, so they do not need to be parsed again.
    """
    if cells.dtype != float:
        return False
    values = cells.to_numpy()
    blank = np.isnan(values)
    if blank.any() and (field.required or field.default is not None):
        return False
    given = values[~blank]
    maximum = MAX_NUMBER if field.maximum is None else field.maximum
    return bool(((field.minimum <= given) & (given <= maximum)).all())


def _says_no_route(cell: object) -> bool:
    return cell == math.inf or (isinstance(cell, str) and keyword(cell) == NO_ROUTE)


def _number_column(field: Field, cells: pd.Series, mark: str | None) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    """Parse a number column, in which `mark` is the decimal mark.

    Return the values and the problems. Each entry of the problems pairs the messages, by row, with their fix.
    """
    if _are_valid_numbers(field, cells):
        return cells + 0.0, []  # adding turns -0 into 0
    no_route = pd.Series(False, cells.index)
    if field.may_be_none:
        no_route = cells.isin([cell for cell in cells.unique() if _says_no_route(cell)])
    if no_route.any():
        cells = cells.mask(no_route, 0.0 if cells.dtype == float else "0")
    values, unreadable = as_numbers(cells, mark, small=is_small(field), kind=kind_of(field))
    blank = values.isna() & ~values.index.isin(unreadable.index)
    maximum = MAX_NUMBER if field.maximum is None else field.maximum
    outside = values[(values < field.minimum) | (values > maximum)]
    problems = [
        (unreadable, "" if field.required else "You may also leave it blank."),
        (outside.map(lambda value: f"{value:g} is out of range. {range_advice(field, value)}"), ""),
    ]
    if field.required:
        problems.append((blank[blank].map(lambda _: "The cell is blank."), f"Give a number. {field.help}"))
    default = math.nan if field.default is None else float(field.default)
    return values.mask(no_route, math.inf).mask(blank, default) + 0.0, problems


def _joined_groups(cell: str) -> str:
    """Return a cell's group names in lowercase, without repeats, and joined by +."""
    return "+".join(dict.fromkeys(word.strip() for word in re.split("[+,;]", cell.casefold()) if word.strip()))


def _choice(field: Field, cell: str) -> str:
    """Return the allowed choice that a cell spells, or the cell itself. A spreadsheet may write 3 as 3.0."""
    word = keyword(re.sub(r"[.,]0+$", "", cell))
    if word in field.choices and not re.match(r"-\d|0?[.,]\d", cell):
        return word
    return cell


def _normalized_choices(field: Field, text: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    """Return the cells spelled exactly as the field's choices, and the problems for cells that match no choice."""
    allowed = [*field.choices, ""]
    if set(text.unique()) <= set(allowed):
        return text, []
    text = text.map({cell: _choice(field, cell) for cell in text.unique()}).astype(str)
    wrong = text[~text.isin(allowed)]
    words = {
        cell: f"{quoted(cell)} is not a valid value for {field.name}. {suggestion(cell, field.choices)}".strip()
        for cell in wrong.unique()[:500]
    }
    messages = wrong.map(words).fillna(f"This is not a valid value for {field.name}.")
    return text, [(messages, f"Use one of {', '.join(field.choices)}.")]


def _normalized_groups(field: Field, text: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    """Return the cells as normalized group names, and the problems for cells that are not valid names."""
    if set(text.unique()) <= {GENERAL, ""}:
        return text, []
    if field.name == "serves":
        pattern = r"(\w[\w-]*(\+\w[\w-]*)*)?"
        fix = "Use one word per group and join them with +, such as general+pets+special."
    else:
        pattern = r"(\w[\w-]*)?"
        fix = "Use a single word, and give each group its own row."
    text = text.map({cell: _joined_groups(cell) for cell in text.unique()}).astype(str)
    wrong = text[~text.str.fullmatch(pattern)]
    return text, [(wrong.map(lambda cell: f"{quoted(cell)} is not a valid group name."), fix)]


def _text_column(field: Field, cells: pd.Series) -> tuple[pd.Series, list[tuple[pd.Series, str]]]:
    """Clean a text column and fill in its default. Return the values and the problems, as `_number_column` does."""
    text = as_text(cells)
    problems = []
    if field.required and (blank := text == "").any():
        problems.append((text[blank].map(lambda _: "The cell is blank."), f"Fill it in. {field.help}"))
    if field.choices:
        text, wrong = _normalized_choices(field, text)
        problems += wrong
    if field.default == GENERAL:
        text, wrong = _normalized_groups(field, text)
        problems += wrong
    if field.default:
        text = text.mask(text == "", field.default)
    return text, problems


def blank_column(field: Field, index: pd.Index) -> pd.Series:
    """Return a column in which every cell has the field's default."""
    if field.type == "text":
        return pd.Series(field.default or "", index, str)
    return pd.Series(math.nan if field.default is None else field.default, index, float)


def typed_table(table: Table, sheet: Sheet, errors: list[Problem], warnings: list[Problem]) -> pd.DataFrame:
    """Return the sheet as a parsed table, indexed by row number. Problems are added to `errors` and `warnings`."""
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
            columns[field.name], problems = _text_column(field, given)
        else:
            columns[field.name], problems = _number_column(field, given, marks[field.name])
        for messages, fix in problems:
            errors += first_problems(
                (Problem(text, sheet.file, row, field.name, fix) for row, text in messages.items()), len(messages)
            )
    if "name" in columns and table.name != "roads":
        columns["name"] = columns["name"].mask(columns["name"] == "", columns["id"])
    others = {header: as_text(cells[header]) for header in cells.columns if header not in found.values()}
    return pd.DataFrame(columns | others, index=cells.index)
