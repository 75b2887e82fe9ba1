"""Code that the commands share: options, exit statuses, printing and the progress line."""

import json
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from snpop_core.commands import notices

if TYPE_CHECKING:
    import pandas as pd

    from snpop_core.analysis import Job
    from snpop_core.study import Study

# The program's exit statuses: the input was rejected, no plan is possible, or the work failed or was canceled.
BAD_INPUT = 2
INFEASIBLE = 3
FAILED = 4
_LOG_INTERVAL_SECONDS = 3  # the time between progress lines when standard error is not a terminal

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study: a folder, a .zip or an .xlsx workbook.")]
PLAN_FILE_HELP = (
    "The plan to use: the summary.json that `snpop solve --out` writes, or any JSON file with the same new_shelters "
    "list."
)
PlanFile = Annotated[Path | None, typer.Option(metavar="PLAN.json", help=PLAN_FILE_HELP)]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the result as one JSON object. Messages go to standard error.")
]
OutFolder = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write summary.json and the result tables (CSV) to this folder.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on the workers of the Dask scheduler at this address.")
]
Workers = Annotated[int | None, typer.Option(min=1, help="The number of threads. The default is one per core.")]


def print_to_stderr(*lines: object) -> None:
    """Print lines to standard error now. Warnings go through `notices` instead, so that they follow the answer."""
    sys.stdout.flush()  # This keeps the lines in order when both streams go to one file.
    for line in lines:
        print(line, file=sys.stderr)


def fail(message: str, status: int = BAD_INPUT) -> NoReturn:
    """Print an error message, and end the program with this exit status."""
    print_to_stderr(message)
    sys.exit(status)


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], alignments: str, indent: str = "") -> None:
    """Print rows in columns. `alignments` has one character per column: < to align it left, or > to align it right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True)]
        print(indent + "   ".join(cells).replace("−", "-").rstrip())


def start_without_arrow() -> None:
    """Import pandas without Arrow, to start faster.

    pandas loads Arrow whenever it is installed, which takes a sixth of the time to check or solve a small study.
    """
    if "pyarrow" in sys.modules:
        return
    sys.modules["pyarrow"] = None  # type: ignore[assignment]
    try:
        import_module("pandas")
    finally:
        del sys.modules["pyarrow"]


def caution_if_illustrative(study: "Study") -> None:
    """Say on standard error that a study is only an example, if it is one."""
    if study.illustrative:
        print_to_stderr("This study is illustrative: some of its data is made up, so do not use it for real decisions.")


def open_study(path: Path) -> "Study":
    """Load a study, say whether it is illustrative, and collect the warnings about its files."""
    from snpop_core.study import load

    study = load(path)
    caution_if_illustrative(study)
    notices.warn_about_files(study.warnings)
    return study


def open_tracks(file: str | None) -> "pd.DataFrame":
    """Read storm tracks or a forecast, and collect the reader's warnings."""
    from snpop_core.sources import read_tracks

    fixes = read_tracks(file)
    notices.warn("Values to check in the storm file", fixes.attrs.get("warnings", ()))
    return fixes


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets. A second Ctrl-C ends the program at once."""
    cancel = threading.Event()

    def stop(*_: object) -> None:
        cancel.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    previous_handler = signal.signal(signal.SIGINT, stop)
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous_handler)


@contextmanager
def progress_line(title: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows progress: on one live line in a terminal, or else on a new line every few seconds."""
    last_printed = 0.0

    def log(text: str) -> None:
        nonlocal last_printed
        if time.monotonic() - last_printed > _LOG_INTERVAL_SECONDS:
            last_printed = time.monotonic()
            print_to_stderr(f"{title}: {text}")

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(title)) as status:
        yield lambda text: status.update(Text(f"{title}: {text}"))


@contextmanager
def running_job(title: str, workers: int | None = None, scheduler: str | None = None) -> Iterator["Job"]:
    """Yield a job that shows an analysis's progress. Ctrl-C cancels the job and ends the command."""
    from snpop_core.analysis import Cancelled, Job

    with interruptible() as cancel, progress_line(title) as show:
        try:
            yield Job(lambda done, total: show(f"{done} of {total} solves"), cancel, workers, scheduler)
        except Cancelled:
            fail("Canceled.", FAILED)


def parse_dollars(text: str) -> float:
    """Return a typed amount such as 12M in dollars, or end the command if it is negative or not a number."""
    from snpop_core.files.numbers import parse_number

    try:
        amount = parse_number(text, "money")
    except ValueError as error:
        fail(str(error))
    if not amount >= 0:
        fail(f"The amount {text} is negative. Give an amount of $0 or more.")
    return amount
