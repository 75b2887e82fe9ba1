"""Reading a file within the limits, and writing files whole."""

import os
from collections.abc import Mapping
from pathlib import Path

from snpop_core.files import limits
from snpop_core.files.problems import refusal


def read_file(path: Path) -> bytes:
    try:
        limits.require(path.stat().st_size, limits.FILE_BYTES, "bytes for a file", str(path))
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
        limits.require(len(data), limits.FILE_BYTES, "bytes for a file", str(path))
        return data
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", "Check its name and place.", str(path)) from None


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
