"""Export a solution in the format that a file's ending names."""

import threading
from pathlib import Path

from snpop_core.export.briefing import briefing_bytes
from snpop_core.export.gis import geojson_bytes, geopackage_bytes
from snpop_core.export.kmz import kmz_bytes
from snpop_core.export.picture import picture_bytes
from snpop_core.export.report import Report
from snpop_core.export.workbook import results_bytes
from snpop_core.files.disk import write_atomically
from snpop_core.files.problems import quoted, refusal
from snpop_core.solve import Solution
from snpop_core.study.storms.standards import require_storm

# The function that returns an export's bytes, by the file's extension.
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
    """Return a file ending in lowercase. Raise StudyError if it is not one of `FORMATS`."""
    if ending.lower() not in FORMATS:
        raise refusal(f"snpop cannot export a file that ends in {quoted(ending)}.", f"Use one of {', '.join(FORMATS)}.")
    return ending.lower()


def require_plan(solution: Solution) -> None:
    """Raise StudyError unless the solution has a plan."""
    if solution.infeasibility:
        first_fix = next(iter(solution.infeasibility.mends), "")
        raise refusal("There is no plan to export, because the study is infeasible.", first_fix)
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
    """Return the content of an exported file, without writing it to disk.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan, from `solve` or `evaluate`.
    ending : str
        The format, as a file ending: ".html", ".kmz", ".xlsx", ".gpkg", ".geojson" or ".png". See `export`.
    against : Solution, optional
        Another solution for the briefing (.html) to compare the plan with. By default, the briefing compares the plan
        with building nothing.
    against_name : str, default ""
        What the briefing calls `against`. By default, it uses the name of that solution's study.
    scenario : str, optional
        The id of a storm. A picture (.png) then shows that storm's flows instead of the plan. If the storm is one of
        those in `analysis.shortfall`, the briefing and the workbook lead with its deficit.
    cancel : threading.Event, optional
        Set this event from another thread to stop the export.
    how_chosen : str, default ""
        A sentence that says how the plan was chosen, if it was evaluated rather than solved. It appears where a
        solved plan's proven gap would.

    Returns
    -------
    bytes
        The whole file.

    Raises
    ------
    StudyError
        If the solution has no plan, the ending is not one of `FORMATS`, or the study has no such scenario.
    analysis.Cancelled
        If `cancel` is set before the export ends.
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
    """Write a plan and its results to a file, for people who do not use snpop.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan, from `solve` or `evaluate`.
    path : str or Path
        The file to write or replace. Its ending chooses the format:

        - .html is a briefing with maps, which opens offline and prints.
        - .xlsx is an Excel workbook of the results and the inputs, which also opens as a study.
        - .kmz holds the sites, each storm's flows and a tour, for Google Earth.
        - .gpkg (GeoPackage) and .geojson hold GIS layers in WGS 84.
        - .png is a picture of the plan's map, or of one storm's map.
    against : Solution, optional
        Another solution for the briefing (.html) to compare the plan with. By default, the briefing compares the plan
        with building nothing.
    against_name : str, default ""
        What the briefing calls `against`. By default, it uses the name of that solution's study.
    scenario : str, optional
        The id of a storm. A picture (.png) then shows that storm's flows instead of the plan. If the storm is one of
        those in `analysis.shortfall`, the briefing and the workbook lead with its deficit.

    Raises
    ------
    StudyError
        If the solution has no plan, the ending is not one of `FORMATS`, or the study has no such scenario.
    OSError
        If the file cannot be written.
    """
    path = Path(path)
    content = export_bytes(solution, path.suffix, against=against, against_name=against_name, scenario=scenario)
    write_atomically({path: content})
