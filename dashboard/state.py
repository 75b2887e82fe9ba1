"""What one browser tab is working on. `Workspace.commit` is the only way that its study is edited."""

import os
from collections.abc import Callable
from pathlib import Path

import streamlit as st

from dashboard.running import Answer, Options, Run, recall
from snpop_core.solve import Plan, Solution, WarmStart
from snpop_core.study import Problem, Study, StudyError, example, examples, load

DEFAULT_EXAMPLE = "gulf-coast"

Site = tuple[str, str]  # a table's name and an id in it


class Workspace:
    """The open study, its latest answer and the solves under way."""

    def __init__(self, source: str, study: Study) -> None:
        self.options = Options()
        self.run: Run | None = None
        self.paper_run: Run | None = None
        self.studies: dict[str, Study] = {}  # each study opened in this tab, with its edits, by source
        self.openings = 0  # widgets keyed by it start afresh with each study
        self.open(source, study)

    def open(self, source: str, study: Study) -> None:
        """Turn to another study. The one being left keeps its edits in `studies`."""
        self.source = source
        self.studies[source] = study
        self.openings += 1
        self.answer: Answer | None = None
        self.changes: list[str] = []
        self.selected: Site | None = None
        self._warm = WarmStart()
        self.solve()

    @property
    def study(self) -> Study:
        return self.studies[self.source]

    def commit(self, study: Study, description: str) -> None:
        """Accept an edit: the study after it, and what it did in words."""
        if study == self.study:
            return
        self.studies[self.source] = study
        self.changes.append(description)
        self.solve()

    def solve(self, *, afresh: bool = False) -> None:
        """Solve in the background, in place of any older solve. `afresh` reuses no earlier work."""
        self.cancel()
        self.run = self.paper_run = None
        if afresh:
            self._warm = WarmStart()
        elif known := recall(self.study, self.options):
            self.answer = known
            return
        self.run = Run(self.study, self.options, self._warm)

    def race(self) -> None:
        """Solve from cold by the chosen method and then by the paper's, so that neither slows the other."""
        self.solve(afresh=True)
        options = Options("single-cut", self.options.gap, self.options.time_limit)
        self.paper_run = Run(self.study, options, after=self.run, baseline=False)

    def cancel(self) -> None:
        for run in (self.run, self.paper_run):
            if run:
                run.cancel()

    def __del__(self) -> None:
        self.cancel()  # a closed tab leaves no solve behind

    def collect(self) -> bool:
        """Take up the run's answer, and say whether it is news. One stopped with no plan replaces nothing."""
        answer = self.run.answer if self.run else None
        if answer is None or answer is self.answer:
            return False
        if answer.solution.plan is None and answer.solution.infeasibility is None:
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
    def plan(self) -> Plan | None:
        """The latest plan, less any site that is no longer a candidate of the study."""
        if self.solution is None or self.solution.plan is None:
            return None
        shelters = self.study.shelters
        candidates = set(shelters.loc[shelters["kind"] == "candidate", "id"])
        return Plan(tuple(site for site in self.solution.plan.new_shelters if site.id in candidates))

    def sources(self) -> list[str]:
        return list(dict.fromkeys([*examples(), *self.studies]))

    def switch(self, source: str) -> None:
        self.open(source, self.studies[source] if source in self.studies else example(source))

    def add(self, name: str, study: Study) -> None:
        """Open a study from a file, under a name that hides no other."""
        self.open(_unused(name, self.sources()), study)

    def attempt(self, edit: Callable[[Study], tuple[Study, str]]) -> tuple[Problem, ...]:
        """Commit an edit, or leave the study as it is and return the reasons."""
        try:
            self.commit(*edit(self.study))
        except StudyError as error:
            return error.problems
        return ()


def _unused(name: str, taken: list[str]) -> str:
    names = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def workspace() -> Workspace:
    """This tab's workspace. At first it holds the study at SNPOP_STUDY, or else the paper's case."""
    if "workspace" not in st.session_state:
        if path := os.environ.get("SNPOP_STUDY"):
            source, study = _unused(Path(path).resolve().name, list(examples())), load(path)
        else:
            source, study = DEFAULT_EXAMPLE, example(DEFAULT_EXAMPLE)
        st.session_state["workspace"] = Workspace(source, study)
    return st.session_state["workspace"]
