"""One user's drafts and versions."""

import itertools
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

import platformdirs

from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.workspace.drafts import Draft, checked_id, new_id
from snpop_core.workspace.files import DiskShelf, MemoryShelf, Shelf, WorkspaceError
from snpop_core.workspace.versions import Version, packed, renamed

T = TypeVar("T", Draft, Version)


def data_folder() -> Path:
    """SNPOP_HOME, or else the user's data folder."""
    return Path(os.environ.get("SNPOP_HOME") or platformdirs.user_data_path("snpop", appauthor=False))


def unused_name(name: str, taken: Collection[str]) -> str:
    names = itertools.chain([name], (f"{name} ({copy})" for copy in itertools.count(2)))
    return next(name for name in names if name not in taken)


class Workspace:
    """`Workspace()` is the dashboard's own. Lists leave out what cannot be read, and `damaged()` names it."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self._shelf: Shelf = DiskShelf(Path(folder) if folder else data_folder())

    @staticmethod
    def in_memory() -> "Workspace":
        workspace = Workspace()
        workspace._shelf = MemoryShelf()
        return workspace

    def _listed(self, folder: str, ending: str, read: Callable[[str], T]) -> tuple[list[T], list[str]]:
        found = []
        faults = []
        for name in (name for name in self._shelf.names(folder) if name.endswith(ending)):
            try:
                found.append(read(Path(name).stem))
            except WorkspaceError as error:
                faults.append(str(error))
        return sorted(found, key=lambda item: item.saved_at, reverse=True), faults

    def damaged(self) -> list[str]:
        return self._listed("drafts", ".json", self.draft)[1] + self._listed("versions", ".zip", self.version)[1]

    def drafts(self) -> list[Draft]:
        """The latest first."""
        return self._listed("drafts", ".json", self.draft)[0]

    def draft(self, id: str) -> Draft:
        return Draft.open(self._shelf, id)

    def new_draft(self, name: str, study: Study) -> Draft:
        """It is saved with its first edit, or by its `save`."""
        return Draft.begin(self._shelf, name, study)

    def versions(self) -> list[Version]:
        """The latest first."""
        return self._listed("versions", ".zip", self.version)[0]

    def version(self, id: str) -> Version:
        return Version.read(id, self._shelf.read(f"versions/{checked_id(id)}.zip"))

    def _put(self, id: str, name: str, content: Callable[[str], bytes]) -> Version:
        """A name that another version has gets a number, so that nothing is overwritten."""
        if not name.strip():
            raise WorkspaceError("Give the version a name.")
        with self._shelf.locked():
            data = content(unused_name(name.strip(), {other.name for other in self.versions() if other.id != id}))
            self._shelf.write(f"versions/{id}.zip", data)
        return Version.read(id, data)

    def save_version(self, name: str, study: Study, solution: Solution | None = None) -> Version:
        """The solution is kept where it is this study's."""
        solution = solution if solution and solution.study == study else None
        return self._put(new_id(), name, lambda name: packed(name, study, solution))

    def rename_version(self, id: str, name: str) -> Version:
        return self._put(id, name, lambda name: renamed(self.version(id), name))

    def copy_version(self, id: str) -> Version:
        return self._put(new_id(), f"{self.version(id).name} copy", lambda name: renamed(self.version(id), name))

    def delete_version(self, id: str) -> None:
        self._shelf.delete(f"versions/{checked_id(id)}.zip")
