"""A study's files, from and to a folder or a zip. An archive is read in memory and never unpacked to disk."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath

from snpop_core.study import limits
from snpop_core.study.problems import Problem, refusal, suggestion
from snpop_core.study.schema import TABLES
from snpop_core.study.settings import FILE as SETTINGS_FILE

NAMES = (SETTINGS_FILE, *(table.file for table in TABLES.values()))
Files = tuple[dict[str, bytes], list[Problem]]
_DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
    OverflowError,
)


def _pick(names: Iterable[str], read: Callable[[str], bytes]) -> Files:
    """The study's files among these, in any case, and a warning for each that is nearly one."""
    names, files, warnings = sorted(names), {}, []
    for name in names:
        if (known := name.lower().strip()) in files:
            raise refusal(f"Two files are named {known}.", "Keep one.", name)
        if known in NAMES:
            files[known] = read(name)
    for name in names:
        stem, absent = (
            name.lower().partition(".")[0],
            {known.partition(".")[0]: known for known in NAMES if known not in files},
        )
        if name.lower().strip() not in NAMES and (hint := suggestion(stem, absent)):
            warnings.append(
                Problem("The file is not used.", name, mend=f"{hint}Names are {', '.join(absent.values())}.")
            )
    return files, warnings


def open_zip(data: bytes, file: str) -> tuple[zipfile.ZipFile, dict[PurePosixPath, zipfile.ZipInfo]]:
    """An archive, and its files without a Mac's or Excel's shadow copies."""
    limits.require(len(data), limits.FILE_BYTES, "bytes for a file", file)
    limits.require(data.count(b"PK\x01\x02"), limits.ARCHIVE_FILES, "files in an archive", file)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGED:
        raise refusal("This is not a zip file, or it is damaged.", "Zip the folder again.", file) from None
    limits.require(sum(info.file_size for info in archive.infolist()), limits.UNPACKED_BYTES, "bytes unpacked", file)
    members = {
        PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist() if not info.is_dir()
    }
    return archive, {
        path: info
        for path, info in members.items()
        if "__MACOSX" not in path.parts and not path.name.startswith((".", "~$"))
    }


def read_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """No more is unpacked than the size that the archive declares, which has been checked."""
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal("It is packed by an unusual method.", "Zip it again with the usual one, Deflate.", info.filename)
    try:
        with archive.open(info) as member:
            return member.read(info.file_size + 1)
    except _DAMAGED:
        raise refusal(
            "It cannot be unpacked: the zip is damaged or has a password.", "Zip the folder again.", info.filename
        ) from None


def read_file(path: Path) -> bytes:
    try:
        limits.require(path.stat().st_size, limits.FILE_BYTES, "bytes for a file", str(path))
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
        limits.require(len(data), limits.FILE_BYTES, "bytes for a file", str(path))
        return data
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", "Check its name and place.", str(path)) from None


def gunzipped(data: bytes, file: str) -> bytes:
    """The content of a gzip file; any other as it is."""
    limits.require(len(data), limits.FILE_BYTES, "bytes for a file", file)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.UNPACKED_BYTES + 1)
    except _DAMAGED:
        raise refusal("It cannot be unpacked: it is damaged.", "Download it again.", file) from None
    limits.require(len(data), limits.UNPACKED_BYTES, "bytes unpacked", file)
    return data


def is_workbook(data: bytes, file: str) -> bool:
    return PurePosixPath("xl/workbook.xml") in open_zip(data, file)[1]


def from_zip(data: bytes, file: str = "") -> Files:
    archive, members = open_zip(data, file)
    folders = {path.parent for path in members if path.name.lower() == SETTINGS_FILE}
    folders = folders or {path.parent for path in members if path.name.lower() in NAMES} or {PurePosixPath()}
    top = [folder for folder in folders if len(folder.parts) == min(len(other.parts) for other in folders)]
    if len(top) > 1:
        raise refusal(f"The zip holds {len(top)} studies.", "Zip one study's folder alone.", file)
    names = [path.name for path in members if path.parent == top[0]]
    return _pick(names, lambda name: read_member(archive, members[top[0] / name]))


def from_folder(folder: Path) -> Files:
    return _pick((file.name for file in folder.iterdir() if file.is_file()), lambda name: read_file(folder / name))


def zipped(files: Mapping[str, bytes]) -> bytes:
    """The same files always give the same bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in files.items():
            info = zipfile.ZipInfo(name)
            info.external_attr = 0o644 << 16
            archive.writestr(info, data, zipfile.ZIP_DEFLATED, 3)
    return out.getvalue()


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Each file is replaced in one step, and none until all are safely on disk."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
            with staged[path].open("xb") as out:
                out.write(data)
                out.flush()
                os.fsync(out.fileno())
        for path, part in staged.items():
            part.replace(path)
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def to_folder(files: Mapping[str, bytes], folder: Path) -> None:
    """Tables that the study no longer has are removed; other files are left alone."""
    present = {file.name.lower(): file for file in folder.iterdir()} if folder.is_dir() else {}
    write_whole({present.get(name, folder / name): data for name, data in files.items()})
    for name in (set(NAMES) - set(files)) & set(present):
        present[name].unlink()
