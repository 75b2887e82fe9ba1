"""Read and write a study as a set of files in a folder or a zip file."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path, PurePosixPath

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.archives import open_zip, read_member
from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import read_file, undo_broken_save, write_atomically
from snpop_core.files.problems import Problem, StudyError, refusal, suggestion
from snpop_core.files.sheet import Sheet, read_csv, require_csv_size
from snpop_core.files.temporary_files import clear_leftovers
from snpop_core.memo import cached_by_content
from snpop_core.study.checking.columns import known_headers
from snpop_core.study.format.schema import TABLES, Table
from snpop_core.study.format.settings import FILE as SETTINGS_FILE
from snpop_core.study.format.settings import read_toml, settings_of, toml_bytes
from snpop_core.study.places.road_network import Roads, roads_in
from snpop_core.study.storage import derived, hazard_folder
from snpop_core.study.storage.contents import Contents, Unchecked, tables_to_save

FILE_NAMES = (SETTINGS_FILE, *(table.file for table in TABLES.values()))
_FORMAT_1_FILE_NAMES = (SETTINGS_FILE, *(table.file for table in TABLES.values() if table.since == 1))


def _unchecked(found: Mapping[str, bytes], warnings: list[Problem]) -> Unchecked:
    """Wrap the bytes of a study's files, by name, as contents that are ready to be checked."""

    def content(file: str) -> bytes:
        if file not in found:
            raise refusal(
                "The file is missing.",
                "Every study needs this file. Run `snpop example` to get a study that you can copy.",
                file,
            )
        return found[file]

    def sheet(table: Table) -> Sheet:
        if not table.required and table.file not in found:
            return Sheet(table.file, pd.DataFrame())
        found_sheet = read_csv(content(table.file), table.file, known_headers(table))
        if not found_sheet.cells.shape[1]:
            empty = Problem("The file is empty, and has no header row.", table.file, mend="Export the file again.")
            if table.required:
                raise StudyError([empty])
            found_sheet.warnings.append(empty)
        return found_sheet

    sheets = {name: partial(sheet, table) for name, table in TABLES.items()}
    return Unchecked(
        lambda errors, notes: read_toml(content(SETTINGS_FILE), errors, notes), sheets, warnings, hazard_files=found
    )


def from_files(names: Iterable[str], read: Callable[[str], bytes]) -> Unchecked:
    """Read the study's files among `names`, ignoring case. Warn about each name that looks like a misspelling."""
    names = sorted(names)
    files = {}
    warnings = []
    for name in names:
        if (known := name.lower().strip()) in files:
            raise refusal(f"Two files are named {known}.", "Delete or rename one of them.", name)
        if known in (*FILE_NAMES, *hazard_folder.FILE_NAMES, *derived.FILE_NAMES):
            files[known] = read(name)
    absent = {known.partition(".")[0]: known for known in _FORMAT_1_FILE_NAMES if known not in files}
    for name in names:
        stem = name.lower().partition(".")[0]
        if "/" not in name and name.lower().strip() not in FILE_NAMES and (hint := suggestion(stem, absent)):
            warnings.append(
                Problem(
                    "The file is not used.",
                    name,
                    mend=f"{hint}The study has no file with these standard names: {', '.join(absent.values())}.",
                )
            )
    return _unchecked(files, warnings)


def from_zip(data: bytes, file: str = "") -> Unchecked:
    """Read the study in a zip file. The study may be inside a folder, and the outermost one is used."""
    archive, members = open_zip(data, file)
    folders = {path.parent for path in members if path.name.lower() == SETTINGS_FILE}
    folders = folders or {path.parent for path in members if path.name.lower() in FILE_NAMES} or {PurePosixPath()}
    top = [folder for folder in folders if len(folder.parts) == min(len(other.parts) for other in folders)]
    if len(top) > 1:
        raise refusal(f"The zip holds {len(top)} studies.", "Make a zip file that holds only one study's folder.", file)
    folders = {top[0], top[0] / hazard_folder.FOLDER, top[0] / derived.FOLDER}
    names = [str(path.relative_to(top[0])) for path in members if path.parent in folders]
    return from_files(names, lambda name: read_member(archive, members[top[0] / name]))


def from_folder(folder: Path) -> Unchecked:
    """Read the study in a folder, after recovering from any save that was interrupted."""
    undo_broken_save(folder)
    clear_leftovers(folder)
    clear_leftovers(folder / hazard_folder.FOLDER)
    clear_leftovers(folder / derived.FOLDER)
    names = [file.name for file in folder.iterdir()] + [*hazard_folder.FILE_NAMES, *derived.FILE_NAMES]
    return from_files((name for name in names if (folder / name).is_file()), lambda name: read_file(folder / name))


@cached_by_content(1)
def _road_bytes(roads: Roads) -> bytes:
    return csv_bytes(roads.table)


def _user_files(present: Mapping[str, Path]) -> list[str]:
    """Return the files that have format 2 names, such as roads.csv, but that belong to the user.

    These names mean nothing to snpop in a folder that holds a format 1 study, or no study.
    """
    names = [table.file for table in TABLES.values() if table.since > 1 and table.file in present]
    with contextlib.suppress(StudyError, KeyError):
        if names and settings_of(read_toml(read_file(present[SETTINGS_FILE]), [], []), []).format > 1:
            return []
    return names


@cached_by_content(len(TABLES))
def _table_bytes(frame: pd.DataFrame) -> bytes:
    """Encode a table as CSV. The result is cached, because an edit leaves most tables unchanged."""
    return csv_bytes(frame)


def files_of(study: Contents) -> dict[str, bytes]:
    """Return the study's files by name, or raise StudyError if they would be too large to open again.

    An optional table is omitted if it has no rows and none of the user's own columns.
    """
    number, tables = tables_to_save(study)
    frames = {TABLES[name].in_format(number): frame for name, frame in tables.items()}
    written = {
        table.file: _road_bytes(roads_in(frame)) if table.name == "roads" and len(frame) else _table_bytes(frame)
        for table, frame in frames.items()
        if table.required or len(frame) or frame.shape[1] > len(table.fields)
    }
    files = {SETTINGS_FILE: toml_bytes(study.settings, number), **written, **hazard_folder.files_of(study, written)}
    files |= derived.files_of(study, written)
    with limits.before_saving():
        for table, frame in frames.items():
            if table.file in files:
                limits.require_table(len(frame), frame.shape[1], table.file)
        for name, data in files.items():
            if name.endswith(".csv"):
                require_csv_size(data, name)
    return files


def to_folder(study: Contents, folder: Path) -> None:
    """Save the study in a folder. The files of tables that it no longer has are deleted, and other files are kept."""
    files = files_of(study)
    with limits.before_saving():
        for name, data in files.items():
            limits.require(len(data), limits.MAX_FILE_BYTES, "bytes for a file", name)
    undo_broken_save(folder)
    present = {file.name.lower(): file for file in folder.iterdir()} if folder.is_dir() else {}
    present |= {name: folder / name for name in derived.FILE_NAMES if (folder / name).is_file()}
    if hazard_folder.has_snpop_recipe(folder):
        present |= {name: folder / name for name in hazard_folder.FILE_NAMES if (folder / name).is_file()}
    elif user_files := [name for name in hazard_folder.FILE_NAMES if name in files and (folder / name).exists()]:
        raise refusal(f"Saving would overwrite your own {user_files[0]}.", "Rename that folder.", str(folder))
    renamed_user_files = {}
    for name in _user_files(present):
        if tables_to_save(study)[0] == 1:
            del present[name]
            continue
        copies = (folder / f"{'my ' * count}{name}" for count in itertools.count(1))
        renamed_user_files[next(path for path in copies if not path.exists())] = present[name].read_bytes()
    deleted = {
        present[name]: None
        for name in ({*FILE_NAMES, *hazard_folder.FILE_NAMES, *derived.FILE_NAMES} - set(files)) & set(present)
    }
    write_atomically(
        {**renamed_user_files, **{present.get(name, folder / name): data for name, data in files.items()}, **deleted},
        folder,
    )
