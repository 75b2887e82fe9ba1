"""Work on background threads, such as solves. Nothing here touches Streamlit, so the page never waits for it."""

import atexit
import threading
import time
import weakref
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from dashboard import solve_queue
from dashboard.faults import log_fault
from snpop_core.analysis import Cancelled, Job
from snpop_core.solve import Plan, Progress, Solution, SolverError, WarmStart, evaluate, solve
from snpop_core.study import Study, StudyError
from snpop_core.workspace import WorkspaceError

_BASELINE_PATIENCE = 1.0  # seconds that a plan waits for the price of building nothing before it is shown
_REMEMBERED = 4


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    gap: float = 1e-4
    time_limit: float | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution, and the same study with nothing built where that is known."""

    solution: Solution
    baseline: Solution | None = None


_all: "weakref.WeakSet[Background]" = weakref.WeakSet()


@atexit.register
def stop_all() -> None:
    """A thread must not be inside the solver when the interpreter goes."""
    for task in (tasks := list(_all)):
        task.cancel()
    for task in tasks:
        task.wait(3)


class Background:
    """Work that starts at once, on a thread of its own. Its attributes may be read at any time."""

    noun = "solve"  # what the message for an unexpected fault calls the work

    def __init__(self, work: Callable[[], object]) -> None:
        self.error = ""
        _all.add(self)
        self._began: float | None = None
        self._cancel = threading.Event()
        self._done = threading.Event()
        threading.Thread(target=self._guarded, args=(work,), name="snpop-background", daemon=True).start()

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    @property
    def seconds(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    def cancel(self) -> None:
        self._cancel.set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._done.wait(seconds)

    def _guarded(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Cancelled:
            pass
        except (SolverError, StudyError, WorkspaceError) as error:
            self.error = str(error)
        except Exception as error:  # a thread that died in silence would leave the page solving for ever
            log_fault(error)
            self.error = f"The {self.noun} failed ({type(error).__name__}). Your study is unchanged; try again."
        finally:
            self._done.set()


class Analysis(Background):
    """A long question, or an export. `about` says what was asked, so that a stale result is known."""

    def __init__(self, about: object, work: Callable[[Job], Any], seconds: float | None = None) -> None:
        self.about = about
        self.result: Any = None
        self.steps = (0, 0)
        super().__init__(lambda: self._work(work, seconds))

    def _work(self, work: Callable[[Job], Any], seconds: float | None) -> None:
        """The time limit counts from its turn."""
        timer = threading.Timer(seconds or threading.TIMEOUT_MAX, self._time_up)
        timer.daemon = True
        with solve_queue.turn(self._cancel):
            self._began = time.monotonic()
            timer.start()
            try:
                result = work(Job(self._report, self._cancel))
                self.result = None if self.cancelled else result
            finally:
                timer.cancel()

    def _time_up(self) -> None:
        self.error = "It was stopped at this server's time limit. Use fewer storms, or run it on your own computer."
        self.cancel()

    def _report(self, done: int, total: int) -> None:
        self.steps = done, total


class Run(Background):
    """One solve, started at once or when the run `after` ends."""

    def __init__(
        self,
        study: Study,
        options: Options,
        warm: WarmStart | None = None,
        *,
        after: "Run | None" = None,
        baseline: bool = True,
    ) -> None:
        self.study = study
        self.options = options
        self.history: list[Progress] = []
        self._answer: Answer | None = None
        self._solved = 0.0
        super().__init__(lambda: self._work(after, warm, baseline))

    @property
    def answer(self) -> Answer | None:
        """Held back briefly until its baseline is in, so that a quick solve redraws the page once."""
        answer = self._answer
        return None if self.running and time.monotonic() - self._solved < _BASELINE_PATIENCE else answer

    def _work(self, after: "Run | None", warm: WarmStart | None, baseline: bool) -> None:
        if after:
            after.wait()
        with solve_queue.turn(self._cancel):
            self._began = time.monotonic()
            self._solve(warm, baseline)

    def _solve(self, warm: WarmStart | None, baseline: bool) -> None:
        solution = solve(
            self.study, **asdict(self.options), progress=self.history.append, cancel=self._cancel, warm=warm
        )
        self._solved = time.monotonic()
        self._answer = Answer(solution)
        if baseline and solution.plan is not None and not self.cancelled:
            self._answer = Answer(solution, evaluate(self.study, Plan(), cancel=self._cancel, warm=warm))
            if solution.status == "optimal" and not self.cancelled:
                _remember(self.study, self.options, self._answer)


_answers: OrderedDict[tuple[str, Options], Answer] = OrderedDict()
_lock = threading.Lock()


def _remember(study: Study, options: Options, answer: Answer) -> None:
    with _lock:
        _answers[study.fingerprint, options] = answer
        _answers.move_to_end((study.fingerprint, options))
        while len(_answers) > _REMEMBERED:
            _answers.popitem(last=False)


def recall(study: Study, options: Options) -> Answer | None:
    """A recent optimum of exactly this study, so that a reload or a step back needs no solve."""
    with _lock:
        known = _answers.get((study.fingerprint, options))
    # Equal studies can come from files that raised different warnings, and an answer shows its own study's.
    return known if known and known.solution.study.warnings == study.warnings else None
