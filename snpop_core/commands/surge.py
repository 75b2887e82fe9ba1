"""Commands for the National Hurricane Center's surge maps."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import BAD_INPUT, StudyPath, fail

if TYPE_CHECKING:
    from snpop_core.study import Study


class Levees(StrEnum):
    hold = "hold"
    fail = "fail"


def _report(before: "Study", after: "Study") -> None:
    from snpop_core.study.storms.cautions import new_cautions
    from snpop_core.study.storms.coverage import coverage_note, levee_note
    from snpop_core.study.storms.flooding import flooded_by_category
    from snpop_core.words import counted

    for category, people, shelters in flooded_by_category(after).to_numpy():
        print(f"  Category {category:.0f} floods the homes of {people:,.0f} people, and {counted(shelters, 'shelter')}")
    common.warn_once(after.warnings)
    common.warn(filter(None, [coverage_note(after)]))
    if question := levee_note(after):
        common.warn([f"{question} Answer with `snpop scenarios levees STUDY hold`, or fail."])
    common.caution(new_cautions(before, after))


def _on_disk(file: str) -> Path:
    """A link's file is downloaded first."""
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.linked import age_caution
    from snpop_core.sources.online.links import is_link

    if not is_link(file):
        return Path(file)
    with common.progress_line("Downloading") as show:
        download = Downloader(lambda done, _: show(f"{done / 1e6:,.0f} MB")).file(file.strip())
    common.warn(filter(None, [age_caution(download)]))
    return download.path


def import_maps(files: list[str], into: Path | None, answer: Levees | None, *, dry_run: bool) -> None:
    """`snpop import surge`."""
    from snpop_core.sources.importing.surge import import_surge, with_levees

    if into is None:
        fail("Give --into STUDY: only its region is read from the surge maps.", BAD_INPUT)
    before = common.open_study(into)
    paths = [_on_disk(file) for file in files]
    with common.interruptible() as cancel, common.progress_line("Reading the surge maps") as show:
        after = import_surge(before, paths, progress=lambda done, total: show(f"{done / total:.0%}"), cancel=cancel)
    if answer:
        after = with_levees(after, answer.value)
    if not dry_run:
        after.save(into)
        print(f"Wrote {into}")
    _report(before, after)


def levees(study: StudyPath, answer: Annotated[Levees, typer.Argument(metavar="hold|fail")]) -> None:
    """Say whether the ground behind the surge map's levees stays dry."""
    from snpop_core.sources.importing.surge import with_levees

    before = common.open_study(study)
    after = with_levees(before, answer.value)
    after.save(study)
    print(f"Wrote {study}")
    _report(before, after)
