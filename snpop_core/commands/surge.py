"""The `snpop scenarios levees` command, and the report on what the National Hurricane Center's surge maps flood."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import StudyPath

if TYPE_CHECKING:
    from snpop_core.study import Study


class Levees(StrEnum):
    hold = "hold"
    fail = "fail"


def report_flooding(before: "Study", after: "Study", print_line: Callable[[str], object] = print) -> None:
    """Print the homes and shelters that each category floods, and collect the warnings about the surge maps."""
    from snpop_core.study.storms.coverage import coverage_note, levee_note
    from snpop_core.study.storms.flooding import flooded_by_category
    from snpop_core.study.storms.location_checks import new_cautions
    from snpop_core.words import counted

    for category, people, shelters in flooded_by_category(after).to_numpy():
        print_line(
            f"  Category {category:.0f} floods the homes of {people:,.0f} people, and {counted(shelters, 'shelter')}"
        )
    notices.warn_about_files(after.warnings)
    notices.warn("The flood maps do not cover the whole region", [coverage_note(after)])
    if question := levee_note(after):
        advice = "To answer, run `snpop scenarios levees STUDY hold` or `snpop scenarios levees STUDY fail`."
        notices.warn("Levees", [f"{question} {advice}"])
    notices.warn_about_locations(new_cautions(before, after))


def levees(
    study: StudyPath,
    answer: Annotated[
        Levees,
        typer.Argument(metavar="hold|fail", help="hold keeps the ground behind the levees dry, and fail floods it."),
    ],
) -> None:
    """Set whether the levees on the surge map hold or fail."""
    from snpop_core.sources.importing.surge import with_levees

    before = common.open_study(study)
    after = with_levees(before, answer.value)
    after.save(study)
    print(f"Wrote {study}")
    report_flooding(before, after)
