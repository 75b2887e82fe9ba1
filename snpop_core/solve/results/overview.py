"""Summarize a solution for a notebook and for the Python prompt."""

from snpop_core.files.html_summary import paragraph, short_list, short_table, summary_box, table
from snpop_core.solve.results.infeasibility import Infeasibility, head_count
from snpop_core.solve.results.solution import Solution
from snpop_core.words import HALF_PERSON, counted, money, people

_STATUS_MEANINGS = {
    "optimal": "No plan is cheaper by more than the gap.",
    "evaluated": "This plan was given and priced. It was not optimized.",
    "time_limit": "The solve reached its time limit, so a cheaper plan may exist.",
    "cancelled": "The solve was canceled, so a cheaper plan may exist.",
}
_NO_PLAN = "The solve stopped before it found a plan."


def solution_line(solution: Solution) -> str:
    """Return the solution's status and main figures on one line."""
    if solution.plan is None or solution.objective is None:
        result = "no plan"
    else:
        result = (
            f"{counted(len(solution.plan.ids), 'site')} chosen, {money(solution.capital)} to build, "
            f"{money(solution.objective)} per storm"
        )
    return f"<Solution of {solution.study.name!r} ({solution.status}): {result}>"


def _infeasibility_parts(solution: Solution, infeasibility: Infeasibility) -> list[str]:
    names = solution.study.scenarios.set_index("id")["name"]
    worst_first = sorted(infeasibility.shortfalls.items(), key=lambda shortfall: -shortfall[1])
    storms = [(names.get(storm, storm), head_count(count)) for storm, count in worst_first]
    return [
        paragraph(infeasibility.headline),
        short_table(storms, ["Storm", "Unsheltered"]),
        short_list("What would fix it", infeasibility.mends),
    ]


def _plan_parts(solution: Solution, objective: float) -> list[str]:
    sites = solution.new_shelters().sort_values("capacity", ascending=False, kind="stable")
    storms = solution.scenario_results()
    worst = storms.loc[storms["unsheltered"].idxmax()]
    unsheltered = f"{people(worst['unsheltered'])} ({worst['name']})" if worst["unsheltered"] >= HALF_PERSON else "0"
    chosen = f"{len(sites):,}, with {counted(sites['capacity'].sum(), 'space')} in all" if len(sites) else "None"
    cost_label = "Risk-weighted cost per storm" if solution.study.settings.risk_weight else "Expected cost per storm"
    facts = [
        ("Sites to build or retrofit", chosen),
        ("Cost to build", money(solution.capital)),
        (cost_label, f"{money(objective)}, including a share of the cost to build"),
        ("Unsheltered in the worst storm", unsheltered),
    ]
    if solution.gap is not None:
        effort = f"{counted(solution.iterations, 'iteration')} and {solution.seconds:,.1f} seconds"
        facts.append(("Gap to the proven lower bound", f"{solution.gap:.4%}, after {effort}"))
    rows = [(site.name, site.id, people(site.capacity), money(site.building_cost)) for site in sites.itertuples()]
    return [
        paragraph(_STATUS_MEANINGS[solution.status]),
        table(facts),
        short_table(rows, ["Site", "Id", "Spaces", "Cost to build"]),
    ]


def solution_html(solution: Solution) -> str:
    """Return the plan's main figures and largest sites, or else the reason why there is no plan."""
    if solution.infeasibility:
        parts = _infeasibility_parts(solution, solution.infeasibility)
    elif solution.objective is None:
        parts = [paragraph(_NO_PLAN)]
    else:
        parts = _plan_parts(solution, solution.objective)
    if solution.study.illustrative:
        parts.insert(0, paragraph("The data is illustrative, and is not for real decisions."))
    title = f"Solution of {solution.study.name}: {solution.status}"
    return summary_box(title, *parts, short_list("Warnings", solution.warnings))
