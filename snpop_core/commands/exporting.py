"""The `snpop export` command, which solves a study and writes the plan to files for sharing."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import Scheduler, StudyPath, Workers
from snpop_core.commands.solving import Gap, TimeLimit, fail_if_no_plan, solve_with_progress


def export(
    study: StudyPath,
    out: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE",
            help="The file to write. Its extension sets the format: .html (briefing), .kmz (Google Earth), .xlsx "
            "(Excel), .gpkg or .geojson (GIS), or .png (map). Repeat the option for more files.",
        ),
    ],
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="STUDY",
            help="Compare with this study's plan in the briefing. The default is to compare with building nothing.",
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The id of the storm to show in a .png, or to put first in a briefing."),
    ] = None,
    gap: Gap = 1e-4,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the plan as a briefing, map, workbook or GIS file.

    The study is solved first.
    """
    from snpop_core.export import formats
    from snpop_core.present.findings import findings_of
    from snpop_core.study.storms.standards import require_storm

    for file in out:
        formats.checked_ending(file.suffix)
        if file.resolve() == study.resolve():
            common.fail(f"That would overwrite the study {study}. Write to another file.")
    loaded = common.open_study(study)
    other = common.open_study(against) if against else None
    if scenario:
        require_storm(loaded, scenario)
    options = {"gap": gap, "time_limit": time_limit, "workers": workers, "scheduler": scheduler}
    solution = solve_with_progress(loaded, **options)
    fail_if_no_plan(solution)
    notices.warn_about_findings(findings_of(solution))
    compared = solve_with_progress(other, **options) if other else None
    for file in out:
        with common.progress_line(f"Writing {file}"):
            formats.export(solution, file, against=compared, scenario=scenario)
        print(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB)")
