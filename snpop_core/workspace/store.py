"""The workspace, which lists, opens and saves one user's drafts and versions."""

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
from snpop_core.workspace.versions import Version, renamed_zip, version_zip

T = TypeVar("T", Draft, Version)


def data_folder() -> Path:
    """Return the folder that the SNPOP_HOME environment variable names, or else the user's data folder."""
    return Path(os.environ.get("SNPOP_HOME") or platformdirs.user_data_path("snpop", appauthor=False))


def unused_name(name: str, names_in_use: Collection[str]) -> str:
    """Return `name`, with a number such as “ (2)” added if the name is already taken."""
    names = itertools.chain([name], (f"{name} ({copy})" for copy in itertools.count(2)))
    return next(name for name in names if name not in names_in_use)


class Workspace:
    """A folder of one user's saved work: drafts with their undo history, and named versions with their results.

    The lists of drafts and versions skip any file that cannot be read, and `damaged` reports those files.

    Parameters
    ----------
    folder : str or pathlib.Path, optional
        The folder to keep the work in. The default is the folder that the dashboard uses, which is the one that the
        SNPOP_HOME environment variable names, or else the user's data folder.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        self._shelf: Shelf = DiskShelf(Path(folder) if folder else data_folder())

    @staticmethod
    def in_memory() -> "Workspace":
        """Create an empty workspace that writes nothing to disk.

        Returns
        -------
        Workspace
            A workspace whose drafts and versions last only as long as the object does.
        """
        workspace = Workspace()
        workspace._shelf = MemoryShelf()
        return workspace

    def _read_all(self, folder: str, ending: str, read: Callable[[str], T]) -> tuple[list[T], list[str]]:
        """Read the drafts or versions in a folder, and return them newest first with the errors of unreadable ones."""
        found = []
        errors = []
        for name in (name for name in self._shelf.names(folder) if name.endswith(ending)):
            try:
                found.append(read(Path(name).stem))
            except WorkspaceError as error:
                errors.append(str(error))
        return sorted(found, key=lambda item: item.saved_at, reverse=True), errors

    def damaged(self) -> list[str]:
        """List the drafts and versions that cannot be read.

        Returns
        -------
        list of str
            One error message for each unreadable file.
        """
        return self._read_all("drafts", ".json", self.draft)[1] + self._read_all("versions", ".zip", self.version)[1]

    def drafts(self) -> list[Draft]:
        """List the saved drafts.

        Returns
        -------
        list of Draft
            The readable drafts, with the most recently saved first.

        Raises
        ------
        WorkspaceError
            If the workspace's folder cannot be read.
        """
        return self._read_all("drafts", ".json", self.draft)[0]

    def draft(self, id: str) -> Draft:
        """Open a saved draft.

        Parameters
        ----------
        id : str
            The draft's identifier.

        Returns
        -------
        Draft
            The draft, at the step where it was last saved.

        Raises
        ------
        WorkspaceError
            If the draft is missing or damaged, or was saved in a newer format.
        """
        return Draft.open(self._shelf, id)

    def new_draft(self, name: str, study: Study) -> Draft:
        """Start a draft of a study. The draft is not saved until its first edit, or until `Draft.save` is called.

        Parameters
        ----------
        name : str
            The name to show in the dashboard's list of studies.
        study : Study
            The study to start from.

        Returns
        -------
        Draft
            The new draft.
        """
        return Draft.begin(self._shelf, name, study)

    def versions(self) -> list[Version]:
        """List the saved versions.

        Returns
        -------
        list of Version
            The readable versions, with the most recently saved first.

        Raises
        ------
        WorkspaceError
            If the workspace's folder cannot be read.
        """
        return self._read_all("versions", ".zip", self.version)[0]

    def version(self, id: str) -> Version:
        """Open a saved version.

        Parameters
        ----------
        id : str
            The version's identifier.

        Returns
        -------
        Version
            The version, with its study and any saved results.

        Raises
        ------
        WorkspaceError
            If the version is missing or damaged, or was saved in a newer format.
        """
        return Version.read(id, self._shelf.read(f"versions/{checked_id(id)}.zip"))

    def _write_version(self, id: str, name: str, content: Callable[[str], bytes]) -> Version:
        """Save a version. `content` takes the final name, which is numbered if it is in use, and returns the zip."""
        if not name.strip():
            raise WorkspaceError("Give the version a name.")
        with self._shelf.locked():
            data = content(unused_name(name.strip(), {other.name for other in self.versions() if other.id != id}))
            self._shelf.write(f"versions/{id}.zip", data)
        return Version.read(id, data)

    def save_version(self, name: str, study: Study, solution: Solution | None = None) -> Version:
        """Save a study and its results as a named version. An existing version is never overwritten.

        Parameters
        ----------
        name : str
            The version's name. If another version has this name, a number such as “ (2)” is added.
        study : Study
            The study to save.
        solution : Solution, optional
            The results to save. They are ignored if they belong to a different study. By default, none are saved.

        Returns
        -------
        Version
            The saved version.

        Raises
        ------
        WorkspaceError
            If the name is blank, or the file cannot be written.
        StudyError
            If the version would be too large to open again.
        """
        solution = solution if solution and solution.study == study else None
        return self._write_version(new_id(), name, lambda name: version_zip(name, study, solution))

    def rename_version(self, id: str, name: str) -> Version:
        """Rename a saved version.

        Parameters
        ----------
        id : str
            The version's identifier.
        name : str
            The new name. If another version has this name, a number such as “ (2)” is added.

        Returns
        -------
        Version
            The renamed version, which keeps its id.

        Raises
        ------
        WorkspaceError
            If the name is blank, the version is missing or damaged, or the file cannot be written.
        """
        return self._write_version(id, name, lambda name: renamed_zip(self.version(id), name))

    def copy_version(self, id: str) -> Version:
        """Save a copy of a version.

        Parameters
        ----------
        id : str
            The identifier of the version to copy.

        Returns
        -------
        Version
            The copy, which has a new id and the original's name followed by “copy”.

        Raises
        ------
        WorkspaceError
            If the version is missing or damaged, or the copy cannot be written.
        """
        return self._write_version(
            new_id(), f"{self.version(id).name} copy", lambda name: renamed_zip(self.version(id), name)
        )

    def delete_version(self, id: str) -> None:
        """Permanently delete a saved version. Nothing happens if the version has already been deleted.

        Parameters
        ----------
        id : str
            The version's identifier.

        Raises
        ------
        WorkspaceError
            If the id is malformed, or the file cannot be deleted.
        """
        self._shelf.delete(f"versions/{checked_id(id)}.zip")
