"""What if this shelter is closed? First with the plan held as it is, then planned again."""

from dashboard import ui
from dashboard.state import Session
from dashboard.views import common
from dashboard.views.compare import differences
from snpop_core import analysis
from snpop_core.present import explain
from snpop_core.present.maps.plan import shelter_roles
from snpop_core.solve import Solution


def stands(solution: Solution, site: str) -> bool:
    """Whether the shelter is in use under the plan."""
    return shelter_roles(solution.study, solution.plan).set_index("id").at[site, "role"] not in ("candidate", "out")


def held_fixed(work: Session, solution: Solution, site: str) -> None:
    found = common.analysed(work, "closed", (solution, site), lambda job: analysis.close_site(solution, site, job=job))
    if found:
        name = solution.study.shelters.set_index("id").at[site, "name"]
        ui.notice("info", f"With {name} closed and nothing else changed, {explain.closure(found)}.")
        if found.after.plan is not None:
            differences(found, ("Open", "Closed"))
