"""Read and write the folder snpop-saved, which holds snpop's own records about a study.

The folder lists the public sources of downloaded data. It also has copies of the tables with derived rows, so that
snpop can detect edits made outside it.
"""

import contextlib
import json
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from snpop_core.files.csvout import csv_bytes
from snpop_core.files.problems import Problem, StudyError
from snpop_core.files.sheet import read_csv
from snpop_core.study.checking.columns import typed_table
from snpop_core.study.derived.groups import SHARE_OF_PLACE_COLUMN
from snpop_core.study.derived.updating import tables_with_derived_rows
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import Settings
from snpop_core.study.storage.contents import Contents, tables_to_save

FOLDER = "snpop-saved"
_TABLE_FILES = {name: f"{FOLDER}/{name}.csv" for name in ("origins", "shelters", "distances")}
_CREDITS_FILE = f"{FOLDER}/fetched.json"
FILE_NAMES = (*_TABLE_FILES.values(), _CREDITS_FILE)


def files_of(study: Contents, written: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the folder's files by name. `written` holds CSV files that are already encoded and can be reused."""
    tables = tables_to_save(study)[1]
    files = {
        _TABLE_FILES[name]: written.get(TABLES[name].file) or csv_bytes(tables[name])
        for name in tables_with_derived_rows(tables, study.settings)
    }
    if study.settings.fetched:
        files[_CREDITS_FILE] = json.dumps(dict(study.settings.fetched), indent=1).encode()
    return files


def _download_credits(files: Mapping[str, bytes], notes: str) -> tuple[tuple[str, str], ...]:
    """Return the kind and credit of each download, from fetched.json or else from the study's notes."""
    with contextlib.suppress(KeyError, ValueError, AttributeError, RecursionError):  # a missing or damaged file
        return tuple((kind, str(credit)) for kind, credit in json.loads(files[_CREDITS_FILE]).items())
    return tuple(re.findall(r"^Fetched (\w+): (.*)$", notes, re.MULTILINE))


def with_saved_facts(settings: Settings, files: Mapping[str, bytes], origins: pd.DataFrame) -> Settings:
    """Add to the settings which data was downloaded, and whether snpop generated the study's group rows.

    This runs when a study is opened. Earlier releases recorded these facts only in the notes, and this is the only code
    that reads them from there.
    """
    has_groups = _TABLE_FILES["origins"] in files or re.search("^Groups: ", settings.notes, re.MULTILINE)
    if has_groups and SHARE_OF_PLACE_COLUMN not in origins:
        settings = replace(settings, derived=("origins",))
    return replace(settings, fetched=settings.fetched or _download_credits(files, settings.notes))


def last_saved_tables(files: Mapping[str, bytes], format: int) -> dict[str, pd.DataFrame]:
    """Return the saved copy of each table that may have been edited since. A damaged copy is skipped."""
    saved = {}
    for name, file in _TABLE_FILES.items():
        if file not in files or files[file] == files.get(TABLES[name].file):
            continue
        errors: list[Problem] = []
        try:
            table = typed_table(TABLES[name].in_format(format), read_csv(files[file], file), errors, [])
        except StudyError:
            continue
        if not errors and not table.duplicated(list(TABLES[name].key)).any():
            saved[name] = table.reset_index(drop=True)
    return saved
