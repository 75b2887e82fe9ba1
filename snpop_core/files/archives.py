"""Read and write zip and gzip archives. Archives are read in memory and are never unpacked to disk."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import PurePosixPath

from snpop_core.files import limits
from snpop_core.files.problems import refusal

_DAMAGED_ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
    OverflowError,
)


def open_zip(data: bytes, file: str) -> tuple[zipfile.ZipFile, dict[PurePosixPath, zipfile.ZipInfo]]:
    """Open a zip archive within the size limits, and return it with its files by path.

    Hidden files and the temporary files that macOS and Excel add are skipped. `file` names the archive in errors.
    """
    limits.require(len(data), limits.MAX_FILE_BYTES, "bytes for a file", file)
    limits.require(data.count(b"PK\x01\x02"), limits.MAX_ARCHIVE_FILES, "files in an archive", file)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGED_ARCHIVE_ERRORS:
        raise refusal("This is not a zip file, or it is damaged.", "Zip the folder again.", file) from None
    limits.require(
        sum(info.file_size for info in archive.infolist()), limits.MAX_UNPACKED_BYTES, "bytes unpacked", file
    )
    members = {
        PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist() if not info.is_dir()
    }
    return archive, {
        path: info
        for path, info in members.items()
        if "__MACOSX" not in path.parts and not path.name.startswith((".", "~$"))
    }


def read_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """Return the content of one file in a zip archive.

    Reading stops at the size that the archive declares, which `open_zip` has already checked against the limits.
    """
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal(
            "The file uses an unsupported compression method.",
            "Zip it again with the standard method, Deflate.",
            info.filename,
        )
    try:
        with archive.open(info) as member:
            return member.read(info.file_size + 1)
    except _DAMAGED_ARCHIVE_ERRORS:
        raise refusal(
            "The file cannot be unpacked, because the zip is damaged or has a password.",
            "Zip the folder again.",
            info.filename,
        ) from None


def gunzipped(data: bytes, file: str) -> bytes:
    """Return the content of a gzip file. Data that is not gzip is returned unchanged."""
    limits.require(len(data), limits.MAX_FILE_BYTES, "bytes for a file", file)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_UNPACKED_BYTES + 1)
    except _DAMAGED_ARCHIVE_ERRORS:
        raise refusal("The file cannot be unpacked, because it is damaged.", "Download it again.", file) from None
    limits.require(len(data), limits.MAX_UNPACKED_BYTES, "bytes unpacked", file)
    return data


def is_workbook(data: bytes, file: str) -> bool:
    """Return whether this zip archive is an Excel workbook."""
    return PurePosixPath("xl/workbook.xml") in open_zip(data, file)[1]


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Return a zip archive of these files. It has no timestamps, so the same files always give the same bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in files.items():
            info = zipfile.ZipInfo(name)
            info.external_attr = 0o644 << 16
            archive.writestr(info, data, zipfile.ZIP_DEFLATED, 3)
    return out.getvalue()


def zipped_to_reopen(files: Mapping[str, bytes], file: str) -> bytes:
    """Return a zip archive of these files, or raise StudyError if it would be too large to open again."""
    data = zipped(files)
    with limits.before_saving():
        open_zip(data, file)
    return data
