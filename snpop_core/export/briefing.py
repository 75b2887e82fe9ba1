"""The briefing: one HTML file that opens offline and prints.

Its scripts and map data travel gzipped and in base 64, which keeps it small and keeps users' text out of its markup.
"""

from datetime import date

import pandas as pd

from snpop_core.analysis import busiest_roads, compare
from snpop_core.analysis.shortfall import net_places
from snpop_core.analysis.supplies import purchase_list
from snpop_core.export import summary
from snpop_core.export.pages import live_map_files, packed, page
from snpop_core.export.picture import printed_map
from snpop_core.export.report import ILLUSTRATIVE, Report
from snpop_core.hazard.assumptions import design_category
from snpop_core.present import explain, supplies
from snpop_core.present.deficit import own_deficits_sentence, table_note
from snpop_core.present.deficit_breakdown import Line, group_lines, lines_of, part_rows, parts_of, without_a_car
from snpop_core.present.findings.trust import stated_in_trust_line
from snpop_core.present.headline import COST_ITEMS, storm_headline
from snpop_core.present.maps import runtime
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.plans import build_rows
from snpop_core.present.storms import one_of_each
from snpop_core.present.traffic import FREE_FLOW, road_title
from snpop_core.study.fetched import TITLES, fetched, other_notes
from snpop_core.study.storms.standards import levels, standard_of

MOST_STORM_BYTES = 4_000_000
MOST_STORMS = 100
MOST_PARTS = 200  # of one line of the sum; the workbook has them all
_PLAN_CAPTION = "The plan: new shelters among all sites."
_MOST_ON_FIRST_PAGE = 10  # rows of sites


def _on_first_page(count: int) -> int:
    """Where not all fit, the last row sums up the rest."""
    return count if count <= _MOST_ON_FIRST_PAGE else _MOST_ON_FIRST_PAGE - 1


def _sum_lines(report: Report) -> list[tuple[Line, list[tuple[str, str, str]]]]:
    """The leading storm's sum, each line with what makes it up."""
    if report.level is None:
        return []
    total = report.sums[report.level]
    return [(line, part_rows(parts_of(total, line.name), MOST_PARTS)) for line in lines_of(total)]


def _purchase_tables(report: Report, coverage: supplies.Coverage | None) -> list[tuple[str, object, str]]:
    """Return the title, rows and note of each list of supplies that is not empty."""
    lists = [("Buy to cover the standard", coverage.to_add, supplies.WHY_MORE_THAN_SHORT)] if coverage else []
    lists.append(("Keep at new shelters", purchase_list(report.solution), supplies.WHY_THIS_STOCK))
    return [(title, supplies.purchase_lines(table), note) for title, table, note in lists if len(table)]


def _views(report: Report, plan: MapView, storms: pd.DataFrame) -> list[dict[str, str]]:
    """The maps to choose from: the plan, and then as many of these storms as fit."""
    views = [{"name": "The plan", "caption": _PLAN_CAPTION, "data": packed(plan.to_json())}]
    for storm in storms.head(MOST_STORMS).itertuples():
        report.check()
        if sum(len(view["data"]) for view in views[1:]) < MOST_STORM_BYTES:
            caption = storm_headline(report.solution, storm.scenario)[0]
            data = packed(scenario_map(report.solution, storm.scenario).to_json())
            views.append({"name": storm.name, "caption": caption, "data": data})
    return views


def briefing_bytes(report: Report) -> bytes:
    solution = report.solution
    study = report.study
    storms = solution.scenario_results().sort_values("cost", ascending=False, kind="stable")
    storms = storms[storms["scenario"].isin(one_of_each(study, "high"))]
    plan = plan_map(study, solution.plan)
    designed = report.scenario or standard_of(study) or summary.has_design_storms(report)
    leading = report.level if designed and report.level else storms["scenario"].iloc[0]
    other = report.against or report.baseline
    compares = report.against is not None or not summary.has_design_storms(report)
    comparison = compare(other, solution)
    coverage = supplies.standard_coverage(solution)
    sites = build_rows(study, report.plan)
    return page(
        "briefing.html",
        report=report,
        illustrative=ILLUSTRATIVE,
        headline=summary.title(report),
        figures=summary.figures(report),
        recommendation=summary.recommendation(report),
        reason=summary.reason(report),
        leaving=summary.leaving(report),
        trust=report.trust,
        findings=report.findings,
        stated_in_trust_line=stated_in_trust_line(report.findings),
        shortfall=summary.shortfall_table(report),
        shortfall_notes=[table_note(study, report.shortfall), *report.shortfall_notes],
        sum_lines=_sum_lines(report),
        group_lines=group_lines(report.sums[report.level]) if report.level else ((), []),
        own_deficits=own_deficits_sentence(report.shortfall, report.level),
        without_a_car=without_a_car(report.sums[report.level]) if report.level else "",
        assumptions=summary.assumptions(report),
        sources=[(TITLES.get(what, what), said) for what, said in fetched(study).items()],
        notes=other_notes(study),
        limits=summary.limits(report),
        busiest=[
            (road_title(row.name, row.bridge), row.evacuees)
            for row in busiest_roads(solution, leading).head(8).itertuples()
        ],
        leading=report.names("scenarios")[leading],
        free_flow=FREE_FLOW,
        today=f"{date.today():%B} {date.today().day}, {date.today().year}",
        # A WebGL canvas prints blank, so paper gets pictures of the plan and of the leading storm.
        printed=[
            (_PLAN_CAPTION, printed_map(plan)),
            (storm_headline(solution, leading)[0], printed_map(scenario_map(solution, leading))),
        ],
        views=_views(report, plan, storms),
        storm_count=len(storms),
        sites=sites,
        first_sites=_on_first_page(len(sites)),
        coverage=coverage,
        purchases=_purchase_tables(report, coverage),
        yearly_cost_note=supplies.YEARLY_COST_NOTE,
        costs=[
            (COST_ITEMS[item], cost)
            for item, cost in solution.costs().sort_values("cost", ascending=False).to_numpy()
            if cost > 0
        ],
        worst=storms.query("probability > 0 and evacuees > 0").head(6).to_dict("records"),
        longest=summary.longest_trips(report, leading),
        standing=summary.shelters_today(report),
        is_design_storm=bool(design_category(report.level)),
        level=levels(study).get(report.level or "", ""),
        other=other,
        compares=compares,
        replaced=round(report.plan.places - net_places(study, report.plan)),
        other_name=(report.against_name or other.study.name) if report.against else "Building nothing",
        totals=explain.total_rows(comparison) if compares else [],
        changes=explain.site_rows(comparison) if report.against else [],
        files=live_map_files(),
        style=runtime.map_style(),
    )
