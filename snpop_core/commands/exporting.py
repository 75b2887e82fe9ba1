"""`snpop export`."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import Scheduler, StudyPath, Workers
from snpop_core.commands.solving import Gap, TimeLimit, solved, stop_without_plan


def export(
    study: StudyPath,
    out: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="A .html, .kmz, .xlsx, .gpkg, .geojson or .png. Repeat it for more."),
    ],
    against: Annotated[
        Path | None,
        typer.Option(metavar="STUDY", help="For the briefing to compare with, in place of building nothing."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="The storm that a .png shows, or a briefing leads with.")
    ] = None,
    gap: Gap = 1e-4,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve, and write a briefing, Google Earth file, workbook, GIS file or picture."""
    from snpop_core.export import formats
    from snpop_core.present.findings import findings_of
    from snpop_core.study.storms.standards import require_storm

    for file in out:
        formats.checked_ending(file.suffix)
        if file.resolve() == study.resolve():
            common.fail(f"That would overwrite the study {study}. Write to another file.")
    opened = common.open_study(study)
    other = common.open_study(against) if against else None
    if scenario:
        require_storm(opened, scenario)
    options = {"gap": gap, "time_limit": time_limit, "workers": workers, "scheduler": scheduler}
    solution = solved(opened, **options)
    stop_without_plan(solution)
    common.warn_of(findings_of(solution))
    compared = solved(other, **options) if other else None
    for file in out:
        with common.progress_line(f"Writing {file}"):
            formats.export(solution, file, against=compared, scenario=scenario)
        print(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB)")
