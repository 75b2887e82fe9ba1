"""Drafts: studies that are being edited, with an undo history that is saved after every edit.

The file drafts/ID.json lists the steps, and drafts/ID.STEP.zip holds the study after each step. The list is written
last, so it never names a file that is missing. Roads, tracks, zones and the surge map are large and seldom change, so
the steps share them. Each of those parts is stored once, as drafts/ID.HASH.part.
"""

import hashlib
import re
import uuid
from dataclasses import asdict, dataclass

from snpop_core.files.archives import open_zip, read_member, zipped_to_reopen
from snpop_core.study import Study, StudyError
from snpop_core.study.checking.reading import checked_parts
from snpop_core.study.storage import folder
from snpop_core.workspace.files import Shelf, WorkspaceError, now, reading, record_bytes, record_of

MAX_UNDO_STEPS = 500
_NEARBY_STEPS_IN_MEMORY = 12
# These large files rarely change, so the steps of a draft share one copy of each version of them.
_SHARED_FILES = ("roads.csv", "hazard/tracks.csv", "hazard/zones.csv", "hazard/surge.bin")


class Conflict(WorkspaceError):
    """The error that is raised when another tab or process has changed or deleted the draft that is being saved.

    Call `Draft.fork` to keep the unsaved edits as a new draft.
    """


@dataclass(frozen=True)
class Step:
    """One entry in a draft's undo history.

    Attributes
    ----------
    id : str
        The step's identifier, which `Draft.study_at` accepts.
    description : str
        What the edit changed, in words.
    """

    id: str
    description: str


def new_id() -> str:
    return uuid.uuid4().hex[:12]


def checked_id(id: str) -> str:
    """Return the id, or raise WorkspaceError if it is malformed. This keeps an id from naming another path."""
    if not re.fullmatch(r"[0-9a-f]{12}", id):
        raise WorkspaceError("There is no saved work with that id.")
    return id


class Draft:
    """A study that is being edited, with its undo history.

    Get a draft from `Workspace.new_draft`, `Workspace.draft` or `Workspace.drafts` rather than creating one directly.
    Each change takes effect in memory and is then saved. If saving raises WorkspaceError, the change remains in memory,
    and the next save includes it.

    Parameters
    ----------
    shelf : Shelf
        The workspace's file store.
    name : str
        The draft's name.
    origin : str
        The fingerprint of the study that the draft started from.
    steps : list of Step
        The undo history.

    Attributes
    ----------
    id : str
        The draft's identifier, which `Workspace.draft` accepts.
    name : str
        The name that the dashboard shows in its list of studies.
    origin : str
        The fingerprint of the study that the draft started from.
    steps : list of Step
        The undo history, oldest first. The first step is the study as it was opened.
    position : int
        The index in `steps` of the current step.
    saved_at : str
        The UTC time of the last save in ISO 8601 format, or an empty string if the draft is not saved.
    """

    def __init__(self, shelf: Shelf, name: str, origin: str, steps: list[Step]) -> None:
        self._shelf = shelf
        self.id = new_id()
        self.name = name
        self.steps = steps
        self.origin = origin  # the fingerprint of the study that the draft started from
        self.position = 0
        self.saved_at = ""  # This also identifies the save, which is how conflicts are detected.
        self._studies: dict[str, Study] = {}
        self._parts: dict[str, list[str]] = {}  # for each step's id, the hashes of the shared parts that it uses

    @staticmethod
    def begin(shelf: Shelf, name: str, study: Study) -> "Draft":
        """Start a draft without saving it. `Workspace.new_draft` is the usual way to call this.

        Parameters
        ----------
        shelf : Shelf
            The workspace's file store.
        name : str
            The draft's name.
        study : Study
            The study to start from.

        Returns
        -------
        Draft
            A draft whose only step is the opening of `study`.
        """
        draft = Draft(shelf, name, study.fingerprint, [Step(new_id(), f"Opened {name}")])
        draft._studies[draft.steps[0].id] = study
        return draft

    @staticmethod
    def open(shelf: Shelf, id: str) -> "Draft":
        """Open a saved draft. `Workspace.draft` is the usual way to call this.

        Parameters
        ----------
        shelf : Shelf
            The workspace's file store.
        id : str
            The draft's identifier.

        Returns
        -------
        Draft
            The draft, at the step where it was last saved. Its study is read when it is first used.

        Raises
        ------
        WorkspaceError
            If the draft is missing or damaged, or was saved in a newer format.
        """
        name = f"drafts/{checked_id(id)}.json"
        with reading(name):
            record = record_of(shelf.read(name), name)
            steps = [Step(checked_id(step["id"]), str(step["description"])) for step in record["steps"]]
            draft = Draft(shelf, str(record["name"]), record["origin"], steps)
            draft.id = id
            draft.position = range(len(steps))[record["position"]]
            draft.saved_at = str(record["saved"])
            draft._parts = {
                step: [checked_id(part) for part in parts] for step, parts in record.get("parts", {}).items()
            }
        return draft

    def _zip_name(self, step: Step) -> str:
        return f"drafts/{self.id}.{step.id}.zip"

    def _study_at(self, step: Step) -> Study:
        if step.id not in self._studies:
            with reading(self._zip_name(step)):
                files: dict[str, bytes] = {}
                for file in self._file_names(step):
                    archive, members = open_zip(self._shelf.read(file) or b"", file)
                    files |= {str(path): read_member(archive, info) for path, info in members.items()}
                self._studies[step.id] = Study(*checked_parts(folder.from_files(files, files.__getitem__)))
        return self._studies[step.id]

    def _file_names(self, step: Step) -> list[str]:
        """Return the names of a step's files: its own zip first, and then the shared parts that it uses."""
        return [self._zip_name(step), *(f"drafts/{self.id}.{part}.part" for part in self._parts.get(step.id, ()))]

    def _write_step(self, step: Step, present: set[str]) -> None:
        """Write one step's study. A shared part is written only if it is not among the files already `present`."""
        files = folder.files_of(self._studies[step.id])
        large = {name: files.pop(name) for name in _SHARED_FILES if name in files}
        self._parts[step.id] = [hashlib.blake2b(data, digest_size=6).hexdigest() for data in large.values()]
        for file, (name, data) in zip(self._file_names(step)[1:], large.items(), strict=True):
            if file not in present:
                self._shelf.write(file, zipped_to_reopen({name: data}, name))
                present.add(file)
        self._shelf.write(self._zip_name(step), zipped_to_reopen(files, "The study"))

    def _write_missing(self, present: set[str]) -> None:
        """Write the steps that are not saved yet.

        A step that is too large to open again raises WorkspaceError while it is the current step. After that, it is
        dropped from the history.
        """
        current = self.steps[self.position]
        for step in list(self.steps):
            if present.issuperset(self._file_names(step)) or step.id not in self._studies:
                continue
            try:
                self._write_step(step, present)
            except StudyError as error:
                if step == current:
                    raise WorkspaceError(str(error)) from error
                self.steps.remove(step)
                self.position = self.steps.index(current)

    def study_at(self, step: str) -> Study:
        """Return the study as it was after one step of the history.

        Parameters
        ----------
        step : str
            The `id` of one of the draft's `steps`.

        Returns
        -------
        Study
            The study after that step.

        Raises
        ------
        WorkspaceError
            If the step's saved file is missing or damaged.
        """
        return self._study_at(next(known for known in self.steps if known.id == step))

    @property
    def study(self) -> Study:
        """The study after the current step.

        Raises
        ------
        WorkspaceError
            If the step's saved file is missing or damaged.
        """
        return self._study_at(self.steps[self.position])

    def commit(self, study: Study, description: str) -> None:
        """Add an edit to the history, make it the current step and save the draft.

        Any steps that were undone are discarded. The history keeps the first step and the latest 500 edits.

        Parameters
        ----------
        study : Study
            The study after the edit.
        description : str
            What the edit changed, in words.

        Raises
        ------
        Conflict
            If another tab or process has changed or deleted the saved draft.
        WorkspaceError
            If the draft cannot be saved. The edit remains in memory.
        """
        step = Step(new_id(), description)
        self._studies[step.id] = study
        self.steps = [self.steps[0], *[*self.steps[1 : self.position + 1], step][-MAX_UNDO_STEPS:]]
        self.position = len(self.steps) - 1
        self.save()

    def go_to(self, position: int) -> None:
        """Undo or redo edits until the given step is the current one, and save the draft.

        Parameters
        ----------
        position : int
            The index in `steps` to go to. An index that is out of range selects the first or the last step.

        Raises
        ------
        Conflict
            If another tab or process has changed or deleted the saved draft.
        WorkspaceError
            If that step cannot be read, or the draft cannot be saved.
        """
        position = min(max(position, 0), len(self.steps) - 1)
        self._study_at(self.steps[position])
        self.position = position
        self.save()

    def _own_files(self) -> list[str]:
        return [name for name in self._shelf.names("drafts") if name.startswith(f"drafts/{self.id}.")]

    def save(self) -> None:
        """Save the draft and its history. Nothing is written if there is a conflict.

        Raises
        ------
        Conflict
            If another tab or process has changed or deleted the saved draft.
        WorkspaceError
            If the files cannot be written, or the study is too large to open again.
        """
        shelf = self._shelf
        name = f"drafts/{self.id}.json"
        saved_at = now()
        with shelf.locked():
            if self.saved_at:
                try:
                    current = Draft.open(shelf, self.id).saved_at
                except WorkspaceError:
                    current = ""
                if current != self.saved_at:
                    raise Conflict("Another tab has changed or deleted this study.")
            present = set(self._own_files())
            self._write_missing(present)
            needed = {file for step in self.steps for file in self._file_names(step)}
            self._parts = {step.id: self._parts[step.id] for step in self.steps if self._parts.get(step.id)}
            steps = [asdict(step) for step in self.steps]
            shelf.write(
                name,
                record_bytes(
                    name=self.name,
                    origin=self.origin,
                    saved=saved_at,
                    position=self.position,
                    steps=steps,
                    parts=self._parts,
                ),
            )
            self.saved_at = saved_at
            for file in present - needed - {name}:
                shelf.delete(file)
        nearby_steps = self.steps[
            max(self.position - _NEARBY_STEPS_IN_MEMORY, 0) : self.position + _NEARBY_STEPS_IN_MEMORY
        ]
        self._studies = {step.id: self._studies[step.id] for step in nearby_steps if step.id in self._studies}

    def fork(self, name: str) -> None:
        """Turn this object into a new draft with a new id, and save it. Use this to recover from a `Conflict`.

        The original saved draft is not changed. The new draft keeps every step that is still on disk or in memory.

        Parameters
        ----------
        name : str
            The new draft's name.

        Raises
        ------
        WorkspaceError
            If the new draft cannot be saved.
        """
        current = self.steps[self.position]
        old = {step: self._file_names(step) for step in self.steps}
        self.id = new_id()
        self.name = name
        self.saved_at = ""
        surviving_steps = []
        copied = set()
        for step, files in old.items():
            for file, copy in zip(files, self._file_names(step), strict=True):
                if file not in copied and (data := self._shelf.read(file)):
                    self._shelf.write(copy, data)
                    copied.add(file)
            if copied.issuperset(files) or step.id in self._studies:
                surviving_steps.append(step)
        self.position = surviving_steps.index(current)
        self.steps = surviving_steps
        self.save()

    def delete(self) -> None:
        """Permanently delete the saved draft and its history. Named versions are not affected.

        Raises
        ------
        WorkspaceError
            If the files cannot be deleted.
        """
        with self._shelf.locked():
            for name in sorted(self._own_files(), key=lambda name: not name.endswith(".json")):
                self._shelf.delete(name)
        self.saved_at = ""
