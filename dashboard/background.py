"""Run solves and analyses on background threads. This module does not use Streamlit, so no page waits for it."""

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

_BASELINE_WAIT_SECONDS = 1.0  # how long a new plan is held back while the cost of building nothing is computed
_MAX_CACHED_ANSWERS = 4


@dataclass(frozen=True)
class Options:
    """The solver's settings: the method, the relative optimality gap, and the time limit in seconds."""

    method: str = "auto"
    gap: float = 1e-4
    time_limit: float | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution, with the `baseline` result of building nothing once that has been computed."""

    solution: Solution
    baseline: Solution | None = None


_all_tasks: "weakref.WeakSet[Background]" = weakref.WeakSet()


@atexit.register
def stop_all() -> None:
    """Cancel all background work and wait briefly for it, because no thread may be in the solver when Python exits."""
    for task in (tasks := list(_all_tasks)):
        task.cancel()
    for task in tasks:
        task.wait(3)


class Background:
    """A task that starts immediately on its own thread. Its attributes can be read at any time."""

    noun = "solve"  # what the message for an unexpected error calls this task

    def __init__(self, work: Callable[[], object]) -> None:
        self.error = ""
        _all_tasks.add(self)
        self._started_at: float | None = None
        self._cancel = threading.Event()
        self._done = threading.Event()
        threading.Thread(target=self._run_catching_errors, args=(work,), name="snpop-background", daemon=True).start()

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    @property
    def seconds(self) -> float:
        """The seconds since the task got its turn in the solve queue, or 0 while it is still waiting."""
        return 0.0 if self._started_at is None else time.monotonic() - self._started_at

    def cancel(self) -> None:
        self._cancel.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait up to this many seconds for the task to end, and return whether it has ended."""
        return self._done.wait(seconds)

    def _run_catching_errors(self, work: Callable[[], object]) -> None:
        """Run the task, and store any failure in `error` as a message for the user."""
        try:
            work()
        except Cancelled:
            pass
        except (SolverError, StudyError, WorkspaceError) as error:
            self.error = str(error)
        except Exception as error:  # If the thread died silently, the page would appear to solve forever.
            log_fault(error)
            self.error = f"The {self.noun} failed ({type(error).__name__}). Your study is unchanged. Try again."
        finally:
            self._done.set()


class Analysis(Background):
    """A slow analysis or export. `about` identifies its inputs, so that an outdated result can be recognized."""

    def __init__(self, about: object, work: Callable[[Job], Any], seconds: float | None = None) -> None:
        self.about = about
        self.result: Any = None
        self.steps = (0, 0)
        super().__init__(lambda: self._work(work, seconds))

    def _work(self, work: Callable[[Job], Any], seconds: float | None) -> None:
        """Wait for a turn in the solve queue and run the analysis. The time limit starts when the turn does."""
        timer = threading.Timer(seconds or threading.TIMEOUT_MAX, self._stop_at_time_limit)
        timer.daemon = True
        with solve_queue.turn(self._cancel):
            self._started_at = time.monotonic()
            timer.start()
            try:
                result = work(Job(self._report, self._cancel))
                self.result = None if self.cancelled else result
            finally:
                timer.cancel()

    def _stop_at_time_limit(self) -> None:
        self.error = (
            "The analysis was stopped at this server's time limit. Use fewer storms, or run it on your own computer."
        )
        self.cancel()

    def _report(self, done: int, total: int) -> None:
        self.steps = done, total


class Run(Background):
    """One solve of a study. It starts immediately, or when the run `after` has ended."""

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
        self._solved_at = 0.0
        super().__init__(lambda: self._work(after, warm, baseline))

    @property
    def answer(self) -> Answer | None:
        """The answer, or None if it is not ready.

        A new plan is held back briefly while its baseline is computed, so that a quick solve redraws the page only
        once.
        """
        answer = self._answer
        return None if self.running and time.monotonic() - self._solved_at < _BASELINE_WAIT_SECONDS else answer

    def _work(self, after: "Run | None", warm: WarmStart | None, baseline: bool) -> None:
        if after:
            after.wait()
        with solve_queue.turn(self._cancel):
            self._started_at = time.monotonic()
            self._solve(warm, baseline)

    def _solve(self, warm: WarmStart | None, baseline: bool) -> None:
        solution = solve(
            self.study, **asdict(self.options), progress=self.history.append, cancel=self._cancel, warm=warm
        )
        self._solved_at = time.monotonic()
        self._answer = Answer(solution)
        if baseline and solution.plan is not None and not self.cancelled:
            self._answer = Answer(solution, evaluate(self.study, Plan(), cancel=self._cancel, warm=warm))
            if solution.status == "optimal" and not self.cancelled:
                _cache_answer(self.study, self.options, self._answer)


_answers: OrderedDict[tuple[str, Options], Answer] = OrderedDict()
_lock = threading.Lock()


def _cache_answer(study: Study, options: Options, answer: Answer) -> None:
    with _lock:
        _answers[study.fingerprint, options] = answer
        _answers.move_to_end((study.fingerprint, options))
        while len(_answers) > _MAX_CACHED_ANSWERS:
            _answers.popitem(last=False)


def cached_answer(study: Study, options: Options) -> Answer | None:
    """Return a recent optimal answer for exactly this study, so that a reload or an undo does not solve again."""
    with _lock:
        cached = _answers.get((study.fingerprint, options))
    # Equal studies can come from files that raised different warnings, and an answer shows its own study's warnings.
    return cached if cached and cached.solution.study.warnings == study.warnings else None
