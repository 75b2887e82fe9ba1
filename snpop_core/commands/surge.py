"""Commands for the National Hurricane Center's surge maps."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import StudyPath

if TYPE_CHECKING:
    from snpop_core.study import Study


class Levees(StrEnum):
    hold = "hold"
    fail = "fail"


def report_flooding(before: "Study", after: "Study", say: Callable[[str], object] = print) -> None:
    from snpop_core.study.storms.coverage import coverage_note, levee_note
    from snpop_core.study.storms.flooding import flooded_by_category
    from snpop_core.study.storms.location_checks import new_cautions
    from snpop_core.words import counted

    for category, people, shelters in flooded_by_category(after).to_numpy():
        say(f"  Category {category:.0f} floods the homes of {people:,.0f} people, and {counted(shelters, 'shelter')}")
    common.warn_once(after.warnings)
    common.warn(filter(None, [coverage_note(after)]))
    if question := levee_note(after):
        common.warn([f"{question} Answer with `snpop scenarios levees STUDY hold`, or fail."])
    common.caution(new_cautions(before, after))


def levees(study: StudyPath, answer: Annotated[Levees, typer.Argument(metavar="hold|fail")]) -> None:
    """Say whether the ground behind the surge map's levees stays dry."""
    from snpop_core.sources.importing.surge import with_levees

    before = common.open_study(study)
    after = with_levees(before, answer.value)
    after.save(study)
    print(f"Wrote {study}")
    report_flooding(before, after)
