"""A study being edited, with its undo history, saved at every step.

drafts/ID.json lists the steps, and drafts/ID.STEP.zip is the study after each. The list is written last.
Roads, tracks, zones and the surge map are large and seldom change, so steps share them: each is kept once,
as drafts/ID.HASH.part.
"""

import hashlib
import re
import uuid
from dataclasses import asdict, dataclass

from snpop_core.files.archives import open_zip, read_member, zipped_to_reopen
from snpop_core.study import Study, StudyError
from snpop_core.study.checking.reading import checked
from snpop_core.study.storage import folder
from snpop_core.workspace.files import Shelf, WorkspaceError, now, reading, record_bytes, record_of

MOST_STEPS = 500
_KEPT_IN_MEMORY = 12
_SHARED = ("roads.csv", "hazard/tracks.csv", "hazard/zones.csv", "hazard/surge.bin")


class Conflict(WorkspaceError):
    """Someone else has changed or deleted the saved draft."""


@dataclass(frozen=True)
class Step:
    id: str
    description: str


def new_id() -> str:
    return uuid.uuid4().hex[:12]


def checked_id(id: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{12}", id):
        raise WorkspaceError("There is no saved work with that id.")
    return id


class Draft:
    """`steps[0]` is the study as it was opened, and `position` is the step in force.

    A change takes effect in memory and is then saved. Where that raises WorkspaceError the change still holds,
    and the next save includes it.
    """

    def __init__(self, shelf: Shelf, name: str, origin: str, steps: list[Step]) -> None:
        self._shelf = shelf
        self.id = new_id()
        self.name = name
        self.steps = steps
        self.origin = origin  # the fingerprint of the study that it began as
        self.position = 0
        self.saved_at = ""  # also tells one save from another
        self._studies: dict[str, Study] = {}
        self._parts: dict[str, list[str]] = {}  # the hashes of each step's parts

    @staticmethod
    def begin(shelf: Shelf, name: str, study: Study) -> "Draft":
        draft = Draft(shelf, name, study.fingerprint, [Step(new_id(), f"Opened {name}")])
        draft._studies[draft.steps[0].id] = study
        return draft

    @staticmethod
    def open(shelf: Shelf, id: str) -> "Draft":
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

    def _file(self, step: Step) -> str:
        return f"drafts/{self.id}.{step.id}.zip"

    def _study_at(self, step: Step) -> Study:
        if step.id not in self._studies:
            with reading(self._file(step)):
                files: dict[str, bytes] = {}
                for file in self._files(step):
                    archive, members = open_zip(self._shelf.read(file) or b"", file)
                    files |= {str(path): read_member(archive, info) for path, info in members.items()}
                self._studies[step.id] = Study(*checked(folder.from_files(files, files.__getitem__)))
        return self._studies[step.id]

    def _files(self, step: Step) -> list[str]:
        return [self._file(step), *(f"drafts/{self.id}.{part}.part" for part in self._parts.get(step.id, ()))]

    def _write(self, step: Step, present: set[str]) -> None:
        files = folder.files_of(self._studies[step.id])
        large = {name: files.pop(name) for name in _SHARED if name in files}
        self._parts[step.id] = [hashlib.blake2b(data, digest_size=6).hexdigest() for data in large.values()]
        for file, (name, data) in zip(self._files(step)[1:], large.items(), strict=True):
            if file not in present:
                self._shelf.write(file, zipped_to_reopen({name: data}, name))
                present.add(file)
        self._shelf.write(self._file(step), zipped_to_reopen(files, "The study"))

    def _write_missing(self, present: set[str]) -> None:
        """A step that is too large to open again leaves the history once another is in force."""
        current = self.steps[self.position]
        for step in list(self.steps):
            if present.issuperset(self._files(step)) or step.id not in self._studies:
                continue
            try:
                self._write(step, present)
            except StudyError as error:
                if step == current:
                    raise WorkspaceError(str(error)) from error
                self.steps.remove(step)
                self.position = self.steps.index(current)

    def study_at(self, step: str) -> Study:
        """The study after the step with this id."""
        return self._study_at(next(known for known in self.steps if known.id == step))

    @property
    def study(self) -> Study:
        return self._study_at(self.steps[self.position])

    def commit(self, study: Study, description: str) -> None:
        """Take an edit. Steps that were undone are dropped, and so are the oldest past MOST_STEPS but the first."""
        step = Step(new_id(), description)
        self._studies[step.id] = study
        self.steps = [self.steps[0], *[*self.steps[1 : self.position + 1], step][-MOST_STEPS:]]
        self.position = len(self.steps) - 1
        self.save()

    def go_to(self, position: int) -> None:
        """Undo or redo, as far as a step."""
        position = min(max(position, 0), len(self.steps) - 1)
        self._study_at(self.steps[position])
        self.position = position
        self.save()

    def _own_files(self) -> list[str]:
        return [name for name in self._shelf.names("drafts") if name.startswith(f"drafts/{self.id}.")]

    def save(self) -> None:
        """Raises Conflict, and writes nothing, where the saved draft is not the one that this last saw."""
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
            wanted = {file for step in self.steps for file in self._files(step)}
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
            for file in present - wanted - {name}:
                shelf.delete(file)
        near = self.steps[max(self.position - _KEPT_IN_MEMORY, 0) : self.position + _KEPT_IN_MEMORY]
        self._studies = {step.id: self._studies[step.id] for step in near if step.id in self._studies}

    def fork(self, name: str) -> None:
        """Carry on as a new draft, with as much of the history as still exists."""
        current = self.steps[self.position]
        old = {step: self._files(step) for step in self.steps}
        self.id = new_id()
        self.name = name
        self.saved_at = ""
        kept = []
        copied = set()
        for step, files in old.items():
            for file, copy in zip(files, self._files(step), strict=True):
                if file not in copied and (data := self._shelf.read(file)):
                    self._shelf.write(copy, data)
                    copied.add(file)
            if copied.issuperset(files) or step.id in self._studies:
                kept.append(step)
        self.position = kept.index(current)
        self.steps = kept
        self.save()

    def delete(self) -> None:
        with self._shelf.locked():
            for name in sorted(self._own_files(), key=lambda name: not name.endswith(".json")):
                self._shelf.delete(name)
        self.saved_at = ""
