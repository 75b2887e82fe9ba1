"""Read and write a whole study as one Excel workbook, with a settings sheet, a sheet per table and a help sheet."""

import base64
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from snpop_core.files import limits, xlsx
from snpop_core.files.archives import open_zip, read_member, zipped_to_reopen
from snpop_core.files.problems import Problem, refusal, suggestion
from snpop_core.files.sheet import Sheet, keyword, require_csv_size
from snpop_core.study.checking.columns import known_headers
from snpop_core.study.format.schema import SETTINGS, TABLES, settings_in
from snpop_core.study.format.settings import FILE
from snpop_core.study.storage import derived, hazard_folder
from snpop_core.study.storage.contents import Contents, Unchecked, tables_to_save

_FORMAT_1_TABLES = {name: table.in_format(1) for name, table in TABLES.items() if table.since == 1}
_HAZARD_HEADER = "How the storms are made, for snpop alone"  # saved workbooks are recognized by this exact text
_CHARACTERS_PER_CELL = 32_000  # just under Excel's limit


def add_inputs(book: xlsx.Book, study: Contents | None, *, blank_sheets: bool = True) -> None:
    """Add a study's sheets to a workbook. If `study` is None, add the empty sheets of a template."""
    if study:
        values = asdict(study.settings)
        number, tables = tables_to_save(study)
    else:
        values = {name: field.default for name, field in SETTINGS.items()}
        number = 1
        tables = {name: pd.DataFrame(columns=table.columns) for name, table in _FORMAT_1_TABLES.items()}
    rows = [("format", number, "", ""), ("illustrative", str(bool(values.get("illustrative"))).lower(), "", "")]
    rows += [(name, values[name], field.unit, field.help) for name, field in settings_in(number > 1).items()]
    book.add("settings", pd.DataFrame(rows, columns=["setting", "value", "unit", "meaning"], dtype=object), wrap=True)
    for name, frame in tables.items():
        if not (blank_sheets or len(frame) or TABLES[name].required or frame.shape[1] > len(TABLES[name].fields)):
            continue
        # Format these columns as text, so that 01003 keeps its zero.
        text = {field.name: "@" for field in TABLES[name].fields if field.type == "text"}
        book.add(name, frame, text)
    if study and (files := hazard_folder.files_of(study, {}) | derived.files_of(study, {})):
        with limits.before_saving():
            for name, data in files.items():
                if name.endswith(".csv"):
                    require_csv_size(data, name)
        packed = base64.b64encode(zipped_to_reopen(files, f"The sheet {hazard_folder.FOLDER}")).decode()
        # The leading period stops a spreadsheet from reading the cell as a number or a formula.
        cells = [
            "." + packed[start : start + _CHARACTERS_PER_CELL] for start in range(0, len(packed), _CHARACTERS_PER_CELL)
        ]
        book.add(hazard_folder.FOLDER, pd.DataFrame({_HAZARD_HEADER: cells}))


def _hazard_files(sheet: Sheet, file: str) -> dict[str, bytes]:
    """Unpack the zip file that the sheet `hazard` holds as text.

    Without snpop's header, the sheet is the user's own.
    """
    if _HAZARD_HEADER not in sheet.cells:
        return {}
    try:
        archive, members = open_zip(base64.b64decode("".join(sheet.cells[_HAZARD_HEADER]).replace(".", "")), file)
        return {str(path): read_member(archive, info) for path, info in members.items()}
    except ValueError:
        fix = (
            "Restore the sheet from a backup. Or delete it, and the storms will stay as fixed tables that no "
            "longer update when you edit the study."
        )
        raise refusal(f"The sheet {hazard_folder.FOLDER} is damaged.", fix, file) from None


def workbook_bytes(study: Contents | None) -> bytes:
    """Return a study as an .xlsx file. If `study` is None, return an empty template."""
    book = xlsx.Book()
    add_inputs(book, study)
    number = study.settings.format if study else 1
    help = [
        (
            name,
            field.name,
            "required" if field.required else field.default,
            field.unit,
            f"{field.help} {', '.join(field.choices)}",
        )
        for name, table in TABLES.items()
        if table.since <= number
        for field in table.in_format(number).fields
    ]
    book.add(
        "help", pd.DataFrame(help, columns=["sheet", "column", "default", "unit", "meaning"], dtype=object), wrap=True
    )
    return book.to_bytes()


def from_workbook(data: bytes, file: str) -> Unchecked:
    """Read the study in an .xlsx file. `file` is the name to show in messages."""
    pages = {keyword(title.lower().removesuffix(".csv")): read for title, read in xlsx.sheets(data, file).items()}
    absent = [name for name in TABLES if name not in pages and TABLES[name].since == 1]
    unused = [
        Problem(f"The sheet {title} is not used.", file, mend=hint)
        for title in pages
        if title not in TABLES and (hint := suggestion(title, absent))
    ]

    def page(name: str, known: set[str], required: bool) -> Sheet:
        if name not in pages and required:
            raise refusal(
                f"There is no sheet {name}.", "Start from the template: snpop example template FILE.xlsx.", file
            )
        return pages[name](known) if name in pages else Sheet(file, pd.DataFrame())

    def settings(errors: list[Problem], _: list[Problem]) -> Mapping[str, Any]:
        cells = page("settings", {"setting", "value"}, True).cells.rename(columns=keyword)
        if not {"setting", "value"} <= set(cells.columns):
            raise refusal("The sheet settings needs the columns setting and value.", "Add both columns.", file)
        cells = cells[cells["setting"] != ""]
        errors += [
            Problem("This setting appears twice.", FILE, None, name, "Delete one of the two.")
            for name in cells["setting"][cells["setting"].duplicated()]
        ]
        return dict(zip(cells["setting"], cells["value"], strict=True))

    sheets = {name: partial(page, name, known_headers(table), table.required) for name, table in TABLES.items()}
    titles = {FILE: "settings"} | {table.file: name for name, table in TABLES.items()}
    places = {place: f"{file}, sheet {title}" for place, title in titles.items()}
    return Unchecked(settings, sheets, unused, places, _hazard_files(page(hazard_folder.FOLDER, set(), False), file))
