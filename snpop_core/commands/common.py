"""What the commands share: arguments, exit statuses, messages and the progress line."""

import json
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    import pandas as pd

    from snpop_core.analysis import Job
    from snpop_core.present.findings import Finding
    from snpop_core.study import Study

BAD_INPUT = 2
INFEASIBLE = 3
FAILED = 4
_QUIET_SECONDS = 3  # between progress lines, where there is no terminal

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's folder, zip or workbook.")]
PlanFile = Annotated[Path | None, typer.Option(metavar="PLAN.json", help="A summary, or a file with its new_shelters.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OutFolder = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write the summary and the flows here.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the work.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Threads; by default one for each core.")]
_told: set[str] = set()


def tell(*lines: object) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def warn(warnings: Iterable[object]) -> None:
    tell(*(f"Warning: {warning}" for warning in warnings))


def warn_once(warnings: Iterable[object]) -> None:
    """Those that were not given when the study was opened."""
    fresh = [text for text in map(str, warnings) if text not in _told]
    _told.update(fresh)
    warn(fresh)


def warn_of(findings: Iterable["Finding"]) -> None:
    """The worst first. Doubts about the study's tables were given when it was opened."""
    for finding in findings:
        if finding.id != "tables":
            tell(f"{'Note' if finding.level.name == 'NOTE' else 'Warning'}: {finding}")


def caution(sentences: list[str], most: int = 12) -> None:
    warn(sentences[:most])
    if len(sentences) > most:
        tell(f"And {len(sentences) - most:,} more: `snpop check` lists them.")


def fail(message: str, status: int = BAD_INPUT) -> NoReturn:
    tell(message)
    sys.exit(status)


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], sides: str, indent: str = "") -> None:
    """Print rows in columns. `sides` has a < for each column that is aligned left, and a > for each aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)]
        print(indent + "   ".join(cells).replace("−", "-").rstrip())


def start_without_arrow() -> None:
    """pandas loads Arrow wherever it is installed, which is a sixth of the wait for a small study's check or solve."""
    if "pyarrow" in sys.modules:
        return
    sys.modules["pyarrow"] = None  # type: ignore[assignment]
    try:
        import_module("pandas")
    finally:
        del sys.modules["pyarrow"]


def open_study(path: Path) -> "Study":
    from snpop_core.study import load

    study = load(path)
    _told.clear()
    warn_once(study.warnings)
    return study


def open_tracks(file: str | None) -> "pd.DataFrame":
    """Read storm tracks or a forecast, and print the reader's warnings."""
    from snpop_core.sources import read_tracks

    fixes = read_tracks(file)
    warn(fixes.attrs.get("warnings", ()))
    return fixes


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """An event that Ctrl-C sets. A second Ctrl-C ends the program at once."""
    cancel = threading.Event()

    def stop(*_: object) -> None:
        cancel.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def progress_line(title: str) -> Iterator[Callable[[str], None]]:
    """A live line on a terminal; elsewhere, a plain one every few seconds."""
    last_told = 0.0

    def log(text: str) -> None:
        nonlocal last_told
        if time.monotonic() - last_told > _QUIET_SECONDS:
            last_told = time.monotonic()
            tell(f"{title}: {text}")

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(title)) as status:
        yield lambda text: status.update(Text(f"{title}: {text}"))


@contextmanager
def running_job(title: str, workers: int | None = None, scheduler: str | None = None) -> Iterator["Job"]:
    """Give an analysis a job that shows its progress. Ctrl-C cancels it, and ends the command."""
    from snpop_core.analysis import Cancelled, Job

    with interruptible() as cancel, progress_line(title) as show:
        try:
            yield Job(lambda done, total: show(f"{done} of {total} solves"), cancel, workers, scheduler)
        except Cancelled:
            fail("Canceled.", FAILED)


def money(text: str) -> float:
    from snpop_core.files.numbers import parse_number

    try:
        amount = parse_number(text, "money")
    except ValueError as error:
        fail(str(error))
    if not amount >= 0:
        fail("An amount cannot be negative.")
    return amount
