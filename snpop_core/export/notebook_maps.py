"""Maps of a plan or a storm that display in a notebook and can be saved to a file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from snpop_core.export.formats import require_plan
from snpop_core.export.pages import live_map_files, packed, page
from snpop_core.export.picture import notebook_png, picture_bytes, picture_subject
from snpop_core.export.report import ILLUSTRATIVE_CAUTION, Report
from snpop_core.files.disk import write_atomically
from snpop_core.files.problems import quoted, refusal
from snpop_core.present.maps import runtime
from snpop_core.present.plans import build_rows
from snpop_core.solve import Solution
from snpop_core.study.storms.standards import require_storm


@dataclass(frozen=True, eq=False)
class NotebookMap:
    """A map that displays in a notebook as a picture with its legend. `plan_map` and `storm_map` return one.

    It is a picture because the interactive map would add several megabytes to the notebook each time that it is shown.
    Call `save("map.html")` for the interactive map. Neither needs an internet connection.
    """

    _report: Report

    def save(self, path: str | Path) -> None:
        """Write the map to a file.

        Parameters
        ----------
        path : str or Path
            A name that ends in .png gives a picture. A name that ends in .html gives a page that opens offline, on
            which you can pan, zoom, hide layers and point at a symbol or a flow to read its figures.

        Raises
        ------
        StudyError
            If the name has any other ending.
        """
        path = Path(path)
        if path.suffix.lower() == ".png":
            content = picture_bytes(self._report)
        elif path.suffix.lower() == ".html":
            content = self._interactive_page()
        else:
            raise refusal(f"A map cannot be saved as {quoted(path.name)}.", "End the file's name in .png or .html.")
        write_atomically({path: content})

    @property
    def _caution(self) -> str:
        return ILLUSTRATIVE_CAUTION if self._report.study.illustrative else ""

    def _interactive_page(self) -> bytes:
        title, view = picture_subject(self._report)
        return page(
            "map_page.html",
            study=self._report.study,
            title=title,
            caution=self._caution,
            view=packed(view.to_json()),
            files=live_map_files(),
            style=runtime.map_style(),
        )

    @cached_property
    def _figure(self) -> str:
        title, view = picture_subject(self._report)
        figure = page(
            "notebook_map.html",
            title=title,
            caution=self._caution,
            view=view,
            picture=notebook_png(view),
            sites=build_rows(self._report.study, self._report.plan),
        )
        return figure.decode()

    def _repr_html_(self) -> str:
        return self._figure

    def __repr__(self) -> str:
        subject = f"storm {self._report.scenario!r}" if self._report.scenario else "the plan"
        return f"<Map of {subject} in {self._report.study.name!r}: display it in a notebook, or call .save(path)>"


def plan_map(solution: Solution) -> NotebookMap:
    """Map a plan: the sites to build or retrofit, among today's shelters, the depots and the evacuation areas.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan, from `solve` or `evaluate`.

    Returns
    -------
    NotebookMap
        A map that displays with its legend when it is the last value in a notebook cell. Its `save(path)` method
        writes a picture (.png) or an interactive page that opens offline (.html).

    Raises
    ------
    StudyError
        If the solution has no plan.
    """
    require_plan(solution)
    return NotebookMap(Report(solution))


def storm_map(solution: Solution, scenario: str) -> NotebookMap:
    """Map one storm under a plan: the flows of evacuees and supplies, how full each shelter is, and who is unsheltered.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan, from `solve` or `evaluate`.
    scenario : str
        The storm's id, from the `id` column of `solution.study.scenarios`.

    Returns
    -------
    NotebookMap
        A map that displays with its legend when it is the last value in a notebook cell. Its `save(path)` method
        writes a picture (.png) or an interactive page that opens offline (.html).

    Raises
    ------
    StudyError
        If the solution has no plan, or its study has no such storm.
    """
    require_storm(solution.study, scenario)
    require_plan(solution)
    return NotebookMap(Report(solution, scenario=scenario))
