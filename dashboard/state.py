"""What one browser tab is working on. `Session.commit` is the only way that its study is edited."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from dashboard import prefetch, solve_queue, ui, users
from dashboard.background import Analysis, Answer, Options, Run, recall
from snpop_core.analysis import Job
from snpop_core.present.changes import prepare_change_line
from snpop_core.solve import Plan, Progress, Solution, WarmStart
from snpop_core.solve.warm_start import memory_of
from snpop_core.sources import Imported
from snpop_core.study import Problem, Study, StudyError, example, examples, load
from snpop_core.study.completeness import lacking
from snpop_core.workspace import Conflict, Draft, Version, Workspace, WorkspaceError
from snpop_core.workspace.store import unused_name

DEFAULT_EXAMPLE = "gulf-coast"
_NAMING = ("draft", "version", "example")  # the keys of the address that name a study
_LONG_SECONDS = 3
_QUICK_SECONDS = 1.0  # a solve this quick is waited for, so that the page is drawn once

Site = tuple[str, str]  # a table's name and an id in it


class Session:
    """The open draft, its latest answer and the work under way."""

    def __init__(self, workspace: Workspace, draft: Draft, version: Version | None = None) -> None:
        self.workspace = workspace
        self.options = Options()
        self.auto_solve = True
        self.run: Run | None = None
        self.paper_run: Run | None = None
        self.analyses: dict[str, Analysis] = {}
        self.alert = ""
        self.openings = 0  # widgets keyed by it start afresh with each study
        self.open(draft, version)

    def open(self, draft: Draft, version: Version | None = None) -> None:
        """Turn to another draft. One begun from a version shows that version's results."""
        solution = version.solution if version else None
        self.cancel()
        self.draft = draft
        self.version = version
        self.openings += 1
        self.answer: Answer | None = Answer(solution) if solution else None
        self.selected: Site | None = None
        self.uploads: dict[str, tuple[str, bytes]] = {}  # the last file given to each step
        self.shelter_lists: dict[str, Imported] = {}  # by file, the whole of those added only in part
        self.dropped: dict[str, bytes] = {}  # by name
        self.flow: tuple[str, str] | None = None  # the origin and shelter of the selected trip
        self.road: str | None = None  # the one that was clicked
        self.spot: tuple[float, float] | None = None  # open ground that was clicked
        self.note = ""  # what else the last edit did
        self.before_edit: Solution | None = None  # the answer that the last change began from
        self.run = self.paper_run = None
        self._warm = WarmStart()
        self.standards: dict[str, WarmStart] = {}  # by storm, so that its cheapest plan holds still too
        if solution:
            memory_of(self._warm).plan = solution.plan
        if solution is None:
            self.solve()

    @property
    def study(self) -> Study:
        return self.draft.study

    @property
    def scope(self) -> str:
        """Maps keep their camera while this stays the same."""
        return str(self.openings)

    @contextlib.contextmanager
    def alerting(self) -> Iterator[None]:
        """End the block at a refused edit or a fault of saved work, and make that the page's alert."""
        try:
            yield
        except StudyError as error:
            self.alert = ui.without_flags(str(error.problems[0]))
        except WorkspaceError as error:
            self.alert = str(error)

    def select(self, site: Site | None = None, *, spot: tuple[float, float] | None = None) -> None:
        """Select a site, a spot on open ground, or nothing."""
        self.selected = site
        self.spot = spot

    def dismiss(self) -> None:
        self.alert = ""

    def _free_name(self, name: str) -> str:
        taken = {*examples()}
        with self.alerting():
            taken |= {draft.name for draft in self.workspace.drafts()}
        return unused_name(name, taken)

    def _change(self, change: Callable[[], None]) -> None:
        before = self.study
        self.note = ""
        try:
            try:
                change()
            except Conflict as conflict:
                self.draft.fork(self._free_name(self.draft.name))
                self.alert = f"{conflict} So that neither loses work, this tab carries on as “{self.draft.name}”."
        except WorkspaceError as error:
            self.alert = str(error)
            if self.study != before:
                self.alert += " The change holds in this tab. Keep it with File, Download."
        if self.study == before:
            return
        self.before_edit = self.solution
        if self.auto_solve:
            if self.solution:
                prefetch.begin(partial(prepare_change_line, self.solution, self.study))
            self.solve()
        else:
            self.cancel()

    def commit(self, study: Study, description: str, note: str = "") -> None:
        """Accept an edit: the study after it, and what it did in words."""
        if study == self.study:
            return
        if not self.draft.saved_at and len(self.draft.steps) == 1:
            self.draft.name = self._free_name(f"{self.draft.name}, edited")
        self._change(lambda: self.draft.commit(study, description))
        self.note = note

    def adopt(self, solution: Solution, description: str) -> None:
        """Make a solution's study the open one, starting from its plan, so that an equally good one is not found."""
        memory_of(self._warm).plan = solution.plan or Plan()
        self.commit(solution.study, description)

    def go_to(self, position: int) -> None:
        """Undo or redo, as far as a step."""
        self._change(lambda: self.draft.go_to(position))

    def analyse(self, name: str, about: object, work: Callable[[Job], Any]) -> None:
        if name in self.analyses:
            self.analyses[name].cancel()
        self.analyses[name] = Analysis(about, work, self._seconds)

    @property
    def _seconds(self) -> float | None:
        return None if users.mode() == "single" else solve_queue.SHARED_SECONDS

    def in_turn(self, work: Callable[[Job], bytes]) -> bytes:
        """A file that is made in the server's queue, within its time limit."""
        task = Analysis(None, work, self._seconds)
        task.wait()
        if task.result is None:
            self._not_made(task.error)
        return task.result

    def file_or_alert(self, make: Callable[[], bytes]) -> bytes:
        """A file that is made at once. A refusal becomes the page's alert."""
        try:
            return make()
        except StudyError as error:
            self._not_made(str(error))

    def _not_made(self, why: str) -> NoReturn:
        self.alert = f"The file was not made. {why}"
        raise WorkspaceError(self.alert)

    def _bounded(self, options: Options) -> Options:
        if users.mode() == "single":
            return options
        return replace(
            options, time_limit=min(options.time_limit or solve_queue.SHARED_SECONDS, solve_queue.SHARED_SECONDS)
        )

    def solve(self, *, afresh: bool = False) -> None:
        """Solve in the background, in place of any older solve. `afresh` reuses no earlier work."""
        self.cancel()
        self.run = self.paper_run = None
        if lacking(self.study):  # it gets no answer
            self.answer = None
            return
        if afresh:
            self._warm = WarmStart()
        elif known := recall(self.study, self._bounded(self.options)):
            self.answer = known
            memory_of(self._warm).plan = known.solution.plan
            return
        self.run = Run(self.study, self._bounded(self.options), self._warm)
        if self.solution is not None and self.solution.seconds < 2 * _QUICK_SECONDS:
            self.run.wait(_QUICK_SECONDS)

    def race(self) -> None:
        """Solve from cold by the chosen method and then by the paper's, so that neither slows the other."""
        self.solve(afresh=True)
        options = replace(self.options, method="single-cut")
        self.paper_run = Run(self.study, self._bounded(options), after=self.run, baseline=False)

    def cancel(self) -> None:
        for run in (self.run, self.paper_run, *self.analyses.values()):
            if run:
                run.cancel()

    def __del__(self) -> None:
        self.cancel()  # a closed tab leaves no solve behind

    def collect(self) -> bool:
        """Take up the run's answer, and say whether it is news. A stopped one replaces no better answer."""
        answer = self.run.answer if self.run else None
        if answer is None or answer is self.answer or not _improves(answer.solution, self.solution):
            return False
        self.answer = answer
        return True

    @property
    def busy(self) -> bool:
        return any(run and run.running for run in (self.run, self.paper_run))

    @property
    def solution(self) -> Solution | None:
        return self.answer.solution if self.answer else None

    @property
    def out_of_date(self) -> bool:
        """Whether the answer on show is for inputs that have since changed."""
        return self.solution is not None and self.solution.study != self.study

    @property
    def so_far(self) -> Progress | None:
        """A long solve's latest step, once it has a plan."""
        run = self.run
        slow = run and run.running and run.answer is None and run.seconds > _LONG_SECONDS and run.study == self.study
        return run.history[-1] if run and slow and run.history and run.history[-1].plan else None

    @property
    def plan(self) -> Plan | None:
        """The latest plan, less any site that is no longer a candidate of the study."""
        latest = self.so_far or self.solution
        plan = latest.plan if latest else None
        if plan is None:
            return None
        shelters = self.study.shelters
        candidates = set(shelters.loc[shelters["kind"] == "candidate", "id"])
        return Plan(tuple(site for site in plan.new_shelters if site.id in candidates))

    def open_example(self, name: str) -> None:
        self.open(self.workspace.new_draft(name, example(name)))

    def open_version(self, version: Version) -> None:
        """The version itself never changes: edits go to a new draft."""
        with self.alerting():
            self.open(self.workspace.new_draft(version.name, version.study), version)

    def open_draft(self, id: str) -> None:
        with self.alerting():
            self.open(_readable(self.workspace.draft(id)))

    def rename(self, name: str) -> None:
        if name.strip() and name.strip() != self.draft.name:
            with self.alerting():
                self.draft.name = self._free_name(name.strip())
                self.draft.save()

    def delete(self) -> None:
        """The open draft, for good."""
        with self.alerting():
            self.draft.delete()
            self.open_example(DEFAULT_EXAMPLE)

    def add(self, name: str, study: Study) -> None:
        """Open a new study, and save it."""
        self.open(self.workspace.new_draft(self._free_name(name), study))
        with self.alerting():
            self.draft.save()

    def attempt(self, edit: Callable[[Study], tuple[Study, str]]) -> tuple[Problem, ...]:
        """Commit an edit, or leave the study as it is and return the reasons."""
        try:
            self.commit(*edit(self.study))
        except StudyError as error:
            return error.problems
        return ()

    def apply(self, edit: Callable[[Study], Study], description: str) -> None:
        """Commit an edit. A refusal becomes the page's alert."""
        with self.alerting():
            self.commit(edit(self.study), description)


def kept_in_session(name: str, about: object, make: Callable[[], Any]) -> Any:
    """The result of `make()`, which this tab keeps under `name` until `about` changes."""
    if st.session_state.get(name, (None,))[0] != about:
        st.session_state[name] = about, make()
    return st.session_state[name][1]


def _improves(new: Solution, old: Solution | None) -> bool:
    """A stopped solve needs a plan and, for the same study, a lower cost or the same cost with a tighter bound."""
    if new.status not in ("cancelled", "time_limit"):
        return True
    if new.objective is None or old is None or old.objective is None or old.study != new.study:
        return new.objective is not None
    return (new.objective, -(new.lower_bound or 0)) < (old.objective, -(old.lower_bound or 0))


def _readable(draft: Draft) -> Draft:
    """Raises WorkspaceError now, and not in a view, where its study is damaged."""
    _ = draft.study
    return draft


def _resumed(workspace: Workspace, given: Study | None, address: Mapping[str, str]) -> Session | None:
    """What the address names, or else the latest draft: of the study given on the command line, if one was."""
    if (id := address.get("draft")) and users.mode() != "demo":
        return Session(workspace, _readable(workspace.draft(id)))
    if id := address.get("version"):
        version = workspace.version(id)
        return Session(workspace, workspace.new_draft(version.name, version.study), version)
    if (name := address.get("example", "")) in examples():
        return Session(workspace, workspace.new_draft(name, example(name)))
    drafts = [draft for draft in workspace.drafts() if given is None or draft.origin == given.fingerprint]
    return Session(workspace, _readable(drafts[0])) if drafts else None


def _begin(workspace: Workspace, address: Mapping[str, str], given: Study | None = None) -> Session:
    path = os.environ.get("SNPOP_STUDY")
    if path and given is None:
        given = load(path)
    alert = ""
    try:
        if resumed := _resumed(workspace, given, address):
            return resumed
    except WorkspaceError as error:
        alert = str(error)
    name = unused_name(Path(path).name, examples()) if path else DEFAULT_EXAMPLE
    work = Session(workspace, workspace.new_draft(name, given or example(name)))
    work.alert = alert
    return work


def usual_session(given: Study | None) -> Session:
    """What a single user's tab shows when its address names nothing."""
    return _begin(users.workspace_of(""), {}, given)


def _address_of(work: Session) -> dict[str, str]:
    """What names the session's study in the page's address."""
    draft = work.draft
    if draft.saved_at:
        return {"draft": draft.id}
    if work.version:
        return {"version": work.version.id}
    if draft.name in examples():
        return {"example": draft.name}
    return {}


def _first_session(user: str, prepared: Session | None) -> Session:
    address = {name: value for name, value in st.query_params.to_dict().items() if name in _NAMING}
    if prepared and address in ({}, _address_of(prepared)):
        return prepared
    if prepared:
        prepared.cancel()
    return _begin(users.workspace_of(user), address)


def session(take_prepared: Callable[[], Session | None]) -> Session:
    """This tab's session. The address is kept pointing at what it has open."""
    user = users.identity()
    if st.session_state.get("user") != user:
        st.session_state["session"] = _first_session(user, take_prepared())
        st.session_state["user"] = user
    work: Session = st.session_state["session"]
    address = _address_of(work)
    for name in _NAMING:
        value = address.get(name)
        if value and st.query_params.get(name) != value:
            st.query_params[name] = value
        elif not value and name in st.query_params:
            del st.query_params[name]
    return work
