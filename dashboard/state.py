"""The state of one browser tab: its open study, the latest solution and any background work.

Every edit to the study goes through `Session.commit`.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from dashboard import prefetch, solve_queue, ui, users
from dashboard.background import Analysis, Answer, Options, Run, cached_answer
from snpop_core.analysis import Job
from snpop_core.present.changes import prepare_change_line
from snpop_core.solve import Plan, Progress, Solution, WarmStart
from snpop_core.solve.warm_start import memory_of
from snpop_core.sources import Imported
from snpop_core.study import Problem, Study, StudyError, example, examples, load
from snpop_core.study.completeness import missing_inputs
from snpop_core.workspace import Conflict, Draft, Version, Workspace, WorkspaceError
from snpop_core.workspace.store import unused_name

DEFAULT_EXAMPLE = "gulf-coast"
_STUDY_PARAMETERS = ("draft", "version", "example")  # the URL query parameters that can identify a study
_SLOW_SOLVE_SECONDS = 3  # After this long, the page shows the best plan that a running solve has found.
_QUICK_SOLVE_SECONDS = 1.0  # The page waits this long for a quick solve, so that it is drawn only once.

Site = tuple[str, str]  # a table's name and an id in it


class Session:
    """One browser tab's open draft, its latest answer and its running solves and analyses."""

    def __init__(self, workspace: Workspace, draft: Draft, version: Version | None = None) -> None:
        self.workspace = workspace
        self.options = Options()
        self.auto_solve = True
        self.run: Run | None = None
        self.paper_run: Run | None = None
        self.analyses: dict[str, Analysis] = {}
        self.alert = ""
        self.open_count = 0  # This counts the studies opened. Widgets put it in their keys to reset for each study.
        self.open(draft, version)

    def open(self, draft: Draft, version: Version | None = None) -> None:
        """Switch to another draft. If the draft started from a saved `version`, show that version's results."""
        solution = version.solution if version else None
        self.cancel()
        self.draft = draft
        self.version = version
        self.open_count += 1
        self.answer: Answer | None = Answer(solution) if solution else None
        self.selected: Site | None = None
        self.uploads: dict[str, tuple[str, bytes]] = {}  # the last file's name and content, by upload box
        # The complete shelter lists that were only partly imported, by file name.
        self.shelter_lists: dict[str, Imported] = {}
        self.dropped: dict[str, bytes] = {}  # the uploaded files that are waiting for review, by name
        self.flow: tuple[str, str] | None = None  # the origin and shelter of the selected trip
        self.road: str | None = None  # the road that was clicked
        self.spot: tuple[float, float] | None = None  # the empty spot on the map that was clicked
        self.note = ""  # a message about the last edit's side effects
        self.before_edit: Solution | None = None  # the solution from before the last edit
        self.run = self.paper_run = None
        self._warm = WarmStart()
        # For each storm, a warm start keeps the least-cost plan for that storm stable between edits.
        self.standards: dict[str, WarmStart] = {}
        if solution:
            memory_of(self._warm).plan = solution.plan
        if solution is None:
            self.solve()

    @property
    def study(self) -> Study:
        return self.draft.study

    @property
    def scope(self) -> str:
        """An identifier for the open study. Maps keep their position and zoom until it changes."""
        return str(self.open_count)

    @contextlib.contextmanager
    def alerting(self) -> Iterator[None]:
        """Stop the block if an edit is rejected or saving fails, and show the error as the page's alert."""
        try:
            yield
        except StudyError as error:
            self.alert = ui.without_flags(str(error.problems[0]))
        except WorkspaceError as error:
            self.alert = str(error)

    def select(self, site: Site | None = None, *, spot: tuple[float, float] | None = None) -> None:
        """Select a site, or an empty `spot` on the map (latitude and longitude), or nothing."""
        self.selected = site
        self.spot = spot

    def dismiss(self) -> None:
        """Clear the page's alert."""
        self.alert = ""

    def _unused_name(self, name: str) -> str:
        """Return `name`, with a number added if an example or a draft already has that name."""
        names_in_use = {*examples()}
        with self.alerting():
            names_in_use |= {draft.name for draft in self.workspace.drafts()}
        return unused_name(name, names_in_use)

    def _change(self, change: Callable[[], None]) -> None:
        """Apply a change to the draft, report any failure to save it, and solve again if the study changed."""
        before = self.study
        self.note = ""
        try:
            try:
                change()
            except Conflict as conflict:
                self.draft.fork(self._unused_name(self.draft.name))
                self.alert = f"{conflict} So that no work is lost, this tab's copy is now saved as “{self.draft.name}”."
        except WorkspaceError as error:
            self.alert = str(error)
            if self.study != before:
                self.alert += (
                    " Your change still applies in this tab. To keep it, open the File menu and download the study."
                )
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
        """Make `study` the open study as one step that can be undone.

        `description` names the edit in the history, and `note` tells the user about its side effects.
        """
        if study == self.study:
            return
        if not self.draft.saved_at and len(self.draft.steps) == 1:
            self.draft.name = self._unused_name(f"{self.draft.name}, edited")
        self._change(lambda: self.draft.commit(study, description))
        self.note = note

    def adopt(self, solution: Solution, description: str) -> None:
        """Make a solution's study the open one.

        The next solve starts from that solution's plan, so that it does not switch to a different plan of equal cost.
        """
        memory_of(self._warm).plan = solution.plan or Plan()
        self.commit(solution.study, description)

    def go_to(self, position: int) -> None:
        """Undo or redo edits until the step at this position in the history is the current one."""
        self._change(lambda: self.draft.go_to(position))

    def start_analysis(self, name: str, about: object, work: Callable[[Job], Any]) -> None:
        """Start an analysis in the background, and cancel any earlier one of this name.

        `about` identifies its inputs.
        """
        if name in self.analyses:
            self.analyses[name].cancel()
        self.analyses[name] = Analysis(about, work, self._time_limit)

    @property
    def _time_limit(self) -> float | None:
        """The time limit for an analysis in seconds, or None on the user's own computer."""
        return None if users.mode() == "single" else solve_queue.SHARED_TIME_LIMIT

    def file_from_queue(self, work: Callable[[Job], bytes]) -> bytes:
        """Generate a file in the server's solve queue, within the time limit, and return its content."""
        task = Analysis(None, work, self._time_limit)
        task.wait()
        if task.result is None:
            self._fail_download(task.error)
        return task.result

    def file_or_alert(self, make: Callable[[], bytes]) -> bytes:
        """Generate a file immediately. If that fails, set the page's alert and raise WorkspaceError."""
        try:
            return make()
        except StudyError as error:
            self._fail_download(str(error))

    def _fail_download(self, reason: str) -> NoReturn:
        """Set the page's alert, and raise WorkspaceError with the same message."""
        self.alert = f"The file could not be created. {reason}"
        raise WorkspaceError(self.alert)

    def _with_time_limit(self, options: Options) -> Options:
        """Return the options, with the time limit capped on a shared server."""
        if users.mode() == "single":
            return options
        return replace(
            options, time_limit=min(options.time_limit or solve_queue.SHARED_TIME_LIMIT, solve_queue.SHARED_TIME_LIMIT)
        )

    def solve(self, *, afresh: bool = False) -> None:
        """Solve in the background, canceling any earlier solve. With `afresh`, reuse nothing from earlier solves."""
        self.cancel()
        self.run = self.paper_run = None
        if missing_inputs(self.study):  # An incomplete study is not solved.
            self.answer = None
            return
        if afresh:
            self._warm = WarmStart()
        elif cached := cached_answer(self.study, self._with_time_limit(self.options)):
            self.answer = cached
            memory_of(self._warm).plan = cached.solution.plan
            return
        self.run = Run(self.study, self._with_time_limit(self.options), self._warm)
        if self.solution is not None and self.solution.seconds < 2 * _QUICK_SOLVE_SECONDS:
            self.run.wait(_QUICK_SOLVE_SECONDS)

    def compare_methods(self) -> None:
        """Solve from scratch by the chosen method and then by the paper's method, to compare their speed.

        The two solves run one after the other, so that neither slows the other down.
        """
        self.solve(afresh=True)
        options = replace(self.options, method="single-cut")
        self.paper_run = Run(self.study, self._with_time_limit(options), after=self.run, baseline=False)

    def cancel(self) -> None:
        """Cancel the running solve, the comparison solve and every analysis."""
        for run in (self.run, self.paper_run, *self.analyses.values()):
            if run:
                run.cancel()

    def __del__(self) -> None:
        self.cancel()  # Closing a tab stops its solves.

    def collect(self) -> bool:
        """Take the latest run's answer, and return whether it is new.

        A stopped solve never replaces a better answer.
        """
        answer = self.run.answer if self.run else None
        if answer is None or answer is self.answer or not _should_replace(answer.solution, self.solution):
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
        """Whether the displayed answer was solved for inputs that have since changed."""
        return self.solution is not None and self.solution.study != self.study

    @property
    def best_so_far(self) -> Progress | None:
        """The latest progress of a slow solve that is still running and has found a plan, or None."""
        run = self.run
        is_slow = (
            run and run.running and run.answer is None and run.seconds > _SLOW_SOLVE_SECONDS and run.study == self.study
        )
        return run.history[-1] if run and is_slow and run.history and run.history[-1].plan else None

    @property
    def plan(self) -> Plan | None:
        """The latest plan, without any site that is no longer a candidate site in the study."""
        latest = self.best_so_far or self.solution
        plan = latest.plan if latest else None
        if plan is None:
            return None
        shelters = self.study.shelters
        candidates = set(shelters.loc[shelters["kind"] == "candidate", "id"])
        return Plan(tuple(site for site in plan.new_shelters if site.id in candidates))

    def open_example(self, name: str) -> None:
        self.open(self.workspace.new_draft(name, example(name)))

    def open_version(self, version: Version) -> None:
        """Open a saved version. Edits go to a new draft, so the version itself never changes."""
        with self.alerting():
            self.open(self.workspace.new_draft(version.name, version.study), version)

    def open_draft(self, id: str) -> None:
        with self.alerting():
            self.open(_checked_draft(self.workspace.draft(id)))

    def rename(self, name: str) -> None:
        if name.strip() and name.strip() != self.draft.name:
            with self.alerting():
                self.draft.name = self._unused_name(name.strip())
                self.draft.save()

    def delete(self) -> None:
        """Permanently delete the open draft, and open the default example."""
        with self.alerting():
            self.draft.delete()
            self.open_example(DEFAULT_EXAMPLE)

    def add(self, name: str, study: Study) -> None:
        """Open a new study, and save it."""
        self.open(self.workspace.new_draft(self._unused_name(name), study))
        with self.alerting():
            self.draft.save()

    def attempt(self, edit: Callable[[Study], tuple[Study, str]]) -> tuple[Problem, ...]:
        """Commit an edit and return no problems, or leave the study unchanged and return why the edit was rejected."""
        try:
            self.commit(*edit(self.study))
        except StudyError as error:
            return error.problems
        return ()

    def apply(self, edit: Callable[[Study], Study], description: str) -> None:
        """Commit an edit. If the edit is rejected, show the reason as the page's alert."""
        with self.alerting():
            self.commit(edit(self.study), description)


def cached_in_session(name: str, about: object, make: Callable[[], Any]) -> Any:
    """Return the result of `make()`, cached for this browser tab under `name` until the value of `about` changes."""
    if st.session_state.get(name, (None,))[0] != about:
        st.session_state[name] = about, make()
    return st.session_state[name][1]


def _should_replace(new: Solution, old: Solution | None) -> bool:
    """Return whether the new solution should replace the old one.

    A finished solve always does. A stopped solve must have found a plan. For the same study, it must also have a lower
    cost, or the same cost with a tighter lower bound.
    """
    if new.status not in ("cancelled", "time_limit"):
        return True
    if new.objective is None or old is None or old.objective is None or old.study != new.study:
        return new.objective is not None
    return (new.objective, -(new.lower_bound or 0)) < (old.objective, -(old.lower_bound or 0))


def _checked_draft(draft: Draft) -> Draft:
    """Return the draft after reading its study, so that a damaged file raises WorkspaceError here and not in a page."""
    _ = draft.study
    return draft


def _resume_session(workspace: Workspace, given: Study | None, address: Mapping[str, str]) -> Session | None:
    """Open the draft, version or example that the URL names, or else the latest draft. Return None if there is none.

    If a study was `given` on the command line, only the drafts that started from that study count as the latest.
    """
    if (id := address.get("draft")) and users.mode() != "demo":
        return Session(workspace, _checked_draft(workspace.draft(id)))
    if id := address.get("version"):
        version = workspace.version(id)
        return Session(workspace, workspace.new_draft(version.name, version.study), version)
    if (name := address.get("example", "")) in examples():
        return Session(workspace, workspace.new_draft(name, example(name)))
    drafts = [draft for draft in workspace.drafts() if given is None or draft.origin == given.fingerprint]
    return Session(workspace, _checked_draft(drafts[0])) if drafts else None


def _start_session(workspace: Workspace, address: Mapping[str, str], given: Study | None = None) -> Session:
    """Start a session with the user's saved work, or else with the command line's study or the default example."""
    path = os.environ.get("SNPOP_STUDY")
    if path and given is None:
        given = load(path)
    alert = ""
    try:
        if resumed := _resume_session(workspace, given, address):
            return resumed
    except WorkspaceError as error:
        alert = str(error)
    name = unused_name(Path(path).name, examples()) if path else DEFAULT_EXAMPLE
    work = Session(workspace, workspace.new_draft(name, given or example(name)))
    work.alert = alert
    return work


def default_session(given: Study | None) -> Session:
    """Return the session that a single user's tab shows when its URL names no study."""
    return _start_session(users.workspace_of(""), {}, given)


def _address_of(work: Session) -> dict[str, str]:
    """Return the URL query parameters that identify the session's study."""
    draft = work.draft
    if draft.saved_at:
        return {"draft": draft.id}
    if work.version:
        return {"version": work.version.id}
    if draft.name in examples():
        return {"example": draft.name}
    return {}


def _first_session(user: str, prepared: Session | None) -> Session:
    """Return a new tab's session. The one that was `prepared` at startup is used unless the URL names another study."""
    address = {name: value for name, value in st.query_params.to_dict().items() if name in _STUDY_PARAMETERS}
    if prepared and address in ({}, _address_of(prepared)):
        return prepared
    if prepared:
        prepared.cancel()
    return _start_session(users.workspace_of(user), address)


def session(take_prepared: Callable[[], Session | None]) -> Session:
    """Return this tab's session, and keep the URL pointing at the study that is open."""
    user = users.identity()
    if st.session_state.get("user") != user:
        st.session_state["session"] = _first_session(user, take_prepared())
        st.session_state["user"] = user
    work: Session = st.session_state["session"]
    address = _address_of(work)
    for name in _STUDY_PARAMETERS:
        value = address.get(name)
        if value and st.query_params.get(name) != value:
            st.query_params[name] = value
        elif not value and name in st.query_params:
            del st.query_params[name]
    return work
