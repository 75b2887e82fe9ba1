"""A whole study as one Excel workbook: a sheet of settings, a sheet for each table, and one of help."""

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
from snpop_core.study.storage.contents import Contents, Unchecked, to_save

_FIRST = {name: table.in_format(1) for name, table in TABLES.items() if table.since == 1}
_HAZARD_HEADER = "How the storms are made, for snpop alone"
_CHUNK = 32_000  # characters in a cell


def add_inputs(book: xlsx.Book, study: Contents | None, *, blank_sheets: bool = True) -> None:
    """A study's sheets, or with None empty ones to fill in."""
    if study:
        values = asdict(study.settings)
        number, tables = to_save(study)
    else:
        values = {name: field.default for name, field in SETTINGS.items()}
        number = 1
        tables = {name: pd.DataFrame(columns=table.columns) for name, table in _FIRST.items()}
    rows = [("format", number, "", ""), ("illustrative", str(bool(values.get("illustrative"))).lower(), "", "")]
    rows += [(name, values[name], field.unit, field.help) for name, field in settings_in(number > 1).items()]
    book.add("settings", pd.DataFrame(rows, columns=["setting", "value", "unit", "meaning"], dtype=object), wrap=True)
    for name, frame in tables.items():
        if not (blank_sheets or len(frame) or TABLES[name].required or frame.shape[1] > len(TABLES[name].fields)):
            continue
        # As text, so that 01003 keeps its zero.
        text = {field.name: "@" for field in TABLES[name].fields if field.type == "text"}
        book.add(name, frame, text)
    if study and (files := hazard_folder.files_of(study, {}) | derived.files_of(study, {})):
        with limits.before_saving():
            for name, data in files.items():
                if name.endswith(".csv"):
                    require_csv_size(data, name)
        packed = base64.b64encode(zipped_to_reopen(files, f"The sheet {hazard_folder.FOLDER}")).decode()
        # The point keeps a cell text.
        cells = ["." + packed[start : start + _CHUNK] for start in range(0, len(packed), _CHUNK)]
        book.add(hazard_folder.FOLDER, pd.DataFrame({_HAZARD_HEADER: cells}))


def _hazard_files(sheet: Sheet, file: str) -> dict[str, bytes]:
    """The sheet holds the folder's zip, as text. Any other of that name is the user's own."""
    if _HAZARD_HEADER not in sheet.cells:
        return {}
    try:
        archive, members = open_zip(base64.b64decode("".join(sheet.cells[_HAZARD_HEADER]).replace(".", "")), file)
        return {str(path): read_member(archive, info) for path, info in members.items()}
    except ValueError:
        mend = "Put it back, or delete it to keep the storms as plain tables."
        raise refusal(f"The sheet {hazard_folder.FOLDER} is damaged.", mend, file) from None


def workbook_bytes(study: Contents | None) -> bytes:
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
            raise refusal("The sheet settings needs the columns setting and value.", "Add them.", file)
        cells = cells[cells["setting"] != ""]
        errors += [
            Problem("It is set twice.", FILE, None, name, "Keep one.")
            for name in cells["setting"][cells["setting"].duplicated()]
        ]
        return dict(zip(cells["setting"], cells["value"], strict=True))

    sheets = {name: partial(page, name, known_headers(table), table.required) for name, table in TABLES.items()}
    titles = {FILE: "settings"} | {table.file: name for name, table in TABLES.items()}
    places = {place: f"{file}, sheet {title}" for place, title in titles.items()}
    return Unchecked(settings, sheets, unused, places, _hazard_files(page(hazard_folder.FOLDER, set(), False), file))
