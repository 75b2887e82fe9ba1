"""Copies of the tables that have derived rows, by which an edit of a source outside snpop is told."""

from collections.abc import Mapping

import pandas as pd

from snpop_core.files.csvout import csv_bytes
from snpop_core.files.problems import Problem, StudyError
from snpop_core.files.sheet import read_csv
from snpop_core.study.checking.columns import typed_table
from snpop_core.study.derived.updating import tables_with_derived_rows
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storage.contents import Contents, to_save

FOLDER = "snpop-saved"
_FILES = {name: f"{FOLDER}/{name}.csv" for name in ("origins", "shelters", "distances")}
NAMES = tuple(_FILES.values())


def files_of(study: Contents, written: Mapping[str, bytes]) -> dict[str, bytes]:
    """`written` has CSVs to reuse."""
    tables = to_save(study)[1]
    return {
        _FILES[name]: written.get(TABLES[name].file) or csv_bytes(tables[name])
        for name in tables_with_derived_rows(tables, study.settings)
    }


def as_last_saved(files: Mapping[str, bytes], format: int) -> dict[str, pd.DataFrame]:
    """The tables that may have changed since. A copy that is damaged tells nothing, and is passed over."""
    saved = {}
    for name, file in _FILES.items():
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
