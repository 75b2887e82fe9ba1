"""The formats, by their files' endings."""

import threading
from pathlib import Path

from snpop_core.export.briefing import briefing_bytes
from snpop_core.export.gis import geojson_bytes, geopackage_bytes
from snpop_core.export.kmz import kmz_bytes
from snpop_core.export.picture import picture_bytes
from snpop_core.export.report import Report
from snpop_core.export.workbook import results_bytes
from snpop_core.files.disk import write_whole
from snpop_core.files.problems import quoted, refusal
from snpop_core.solve import Solution
from snpop_core.study.storms.standards import require_storm

_WRITERS = {
    ".html": briefing_bytes,
    ".kmz": kmz_bytes,
    ".xlsx": results_bytes,
    ".gpkg": geopackage_bytes,
    ".geojson": geojson_bytes,
    ".png": picture_bytes,
}
FORMATS = tuple(_WRITERS)


def checked_ending(ending: str) -> str:
    if ending.lower() not in FORMATS:
        raise refusal(f"There is no export that ends in {quoted(ending)}.", f"Use one of {', '.join(FORMATS)}.")
    return ending.lower()


def require_plan(solution: Solution) -> None:
    """Raise StudyError unless the solution has a plan."""
    if solution.infeasibility:
        raise refusal("There is no plan to export, because the study is infeasible.", *solution.infeasibility.mends[:1])
    if solution.plan is None:
        raise refusal("There is no plan to export.", "Solve the study first.")


def export_bytes(
    solution: Solution,
    ending: str,
    *,
    against: Solution | None = None,
    against_name: str = "",
    scenario: str | None = None,
    cancel: threading.Event | None = None,
    how_chosen: str = "",
) -> bytes:
    """One of FORMATS. The briefing compares the plan with `against`, or else with building nothing.

    A picture shows the plan, or the `scenario` with that id. Setting `cancel` raises Cancelled.
    For a plan that was evaluated and not solved, `how_chosen` is a sentence that takes the place of the proven gap.
    """
    if scenario:
        require_storm(solution.study, scenario)
    require_plan(solution)
    report = Report(solution, against, against_name, scenario, cancel, how_chosen)
    content = _WRITERS[checked_ending(ending)](report)
    report.check()
    return content


def export(
    solution: Solution,
    path: str | Path,
    *,
    against: Solution | None = None,
    against_name: str = "",
    scenario: str | None = None,
) -> None:
    """Write the format that the file's ending names."""
    write_whole(
        {
            Path(path): export_bytes(
                solution, Path(path).suffix, against=against, against_name=against_name, scenario=scenario
            )
        }
    )
