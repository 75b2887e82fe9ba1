"""Collect a command's warnings and notes, and print them in groups after its answer.

`cli.py` calls `print_all` when a command ends, whether or not it succeeded. Everything goes to standard error.
"""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from snpop_core.files.problems import Problem
    from snpop_core.present.findings import Finding

_WARNING_LABEL = "Warning"
_NOTE_LABEL = "Note"
_INDENT = "  "
_MAX_LOCATION_CAUTIONS = 12  # only this many cautions about locations are printed


@dataclass
class _Group:
    """The lines under one heading. `count` is the number of warnings that they hold, since a line can hold several."""

    count: int = 0
    lines: list[str] = field(default_factory=list)


_groups: dict[tuple[str, str], _Group] = {}  # by label (_WARNING_LABEL or _NOTE_LABEL) and heading
_seen_problems: set["Problem"] = set()  # so that no problem is printed twice


def _add(label: str, heading: str, lines: Sequence[str], count: int) -> None:
    if count:
        group = _groups.setdefault((label, heading), _Group())
        group.count += count
        group.lines += lines


def warn(heading: str, warnings: Iterable[object]) -> None:
    """Add warnings under a heading, one per line. Empty warnings are skipped."""
    lines = [str(warning) for warning in warnings if warning]
    _add(_WARNING_LABEL, heading, lines, len(lines))


def note(heading: str, notes: Iterable[str]) -> None:
    """Add notes under a heading, one per line. Notes are printed after the warnings."""
    lines = [text for text in notes if text]
    _add(_NOTE_LABEL, heading, lines, len(lines))


def warn_about_each(heading: str, statement: str, names: Sequence[str]) -> None:
    """Add a statement that is true of several things, and list their names under it."""
    _add(_WARNING_LABEL, heading, [statement, _INDENT + ", ".join(names)], len(names))


def warn_about_files(problems: Iterable["Problem"]) -> None:
    """Add the warnings from reading a study's files, skipping any that this command has already added.

    A warning that repeats on several rows of a file is given once, with the list of its rows.
    """
    heading = "Values to check in the study's files"
    same_but_for_row: dict[Problem, list[Problem]] = {}
    for problem in problems:
        if problem not in _seen_problems:
            _seen_problems.add(problem)
            same_but_for_row.setdefault(replace(problem, row=None), []).append(problem)
    for shared, repeats in same_but_for_row.items():
        if len(repeats) > 1 and all(problem.row for problem in repeats):
            warn_about_each(heading, str(shared), [f"row {problem.row}" for problem in repeats])
        else:
            warn(heading, repeats)


def warn_about_findings(findings: Iterable["Finding"]) -> None:
    """Add each finding under its own title. The finding about the study's files repeats `warn_about_files`."""
    for finding in findings:
        if finding.id != "tables":
            _add(_NOTE_LABEL if finding.level.name == "NOTE" else _WARNING_LABEL, finding.title, [str(finding)], 1)


def warn_about_locations(cautions: Sequence[str]) -> None:
    """Add the first few warnings about where sites and areas are. `snpop check` lists all of them."""
    lines = list(cautions[:_MAX_LOCATION_CAUTIONS])
    if len(cautions) > _MAX_LOCATION_CAUTIONS:
        lines.append(f"Run `snpop check STUDY` to list the other {len(cautions) - _MAX_LOCATION_CAUTIONS:,}.")
    _add(_WARNING_LABEL, "Locations to check", lines, len(cautions))


def warning_counts() -> list[int]:
    """Return the number of warnings under each heading that is waiting to be printed."""
    return [group.count for (label, _), group in _groups.items() if label == _WARNING_LABEL]


def _indented(line: str) -> str:
    """Indent a line, and wrap it on a terminal. In a log it stays on one line, so that it can be searched."""
    if not sys.stderr.isatty():
        return _INDENT + line
    indent = _INDENT * 2 if line.startswith(_INDENT) else _INDENT
    width = shutil.get_terminal_size().columns
    return textwrap.fill(
        line.strip(), width, initial_indent=indent, subsequent_indent=_INDENT * 2,
        break_long_words=False, break_on_hyphens=False,
    )  # fmt: skip


def print_all() -> None:
    """Print and forget everything that was collected: the warnings first, and then the notes."""
    groups = sorted(_groups.items(), key=lambda item: item[0][0] == _NOTE_LABEL)
    _groups.clear()
    _seen_problems.clear()
    if groups:
        sys.stdout.flush()  # This keeps the answer first when both streams go to one file.
    for (label, heading), group in groups:
        count = f" ({group.count:,})" if label == _WARNING_LABEL and group.count > 1 else ""
        print(f"\n{label}: {heading}{count}", *map(_indented, group.lines), sep="\n", file=sys.stderr)
