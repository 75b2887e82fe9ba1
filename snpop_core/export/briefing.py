"""Write the briefing: one HTML file that explains a plan to decision makers, opens offline and prints.

The briefing's sentences are in summary.py, and its layout is in briefing.html.
"""

from datetime import date

import pandas as pd

from snpop_core.analysis import busiest_roads, compare
from snpop_core.analysis.supplies import purchase_list
from snpop_core.export import summary
from snpop_core.export.pages import live_map_files, packed, page
from snpop_core.export.picture import printed_map
from snpop_core.export.report import ILLUSTRATIVE_CAUTION, Report
from snpop_core.hazard.assumptions import design_category
from snpop_core.present import explain, supplies
from snpop_core.present.deficit import own_deficits_sentence, table_note
from snpop_core.present.deficit_breakdown import Line, group_lines, lines_of, part_rows, parts_of, without_a_car
from snpop_core.present.findings.trust import stated_in_trust_line
from snpop_core.present.headline import COST_ITEM_LABELS, storm_headline
from snpop_core.present.maps import runtime
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.plans import build_rows
from snpop_core.present.storms import one_scenario_per_storm
from snpop_core.present.traffic import NO_TRAFFIC_NOTE, road_title
from snpop_core.study.fetched import DOWNLOAD_TITLES, fetched, other_notes
from snpop_core.study.storms.standards import standard_of, storms_by_strength

MAX_STORM_BYTES = 4_000_000  # for all of the storms' maps together
MAX_STORM_MAPS = 100
MAX_PARTS = 200  # areas or shelters under one line of the deficit calculation; the workbook has them all
_MAX_SITES_ON_FIRST_PAGE = 10  # rows in the first page's table of sites


def _plan_caption(report: Report) -> str:
    if report.plan.ids:
        return "The numbered sites are the ones that this plan builds or retrofits."
    return "This plan builds nothing, so the map shows today's shelters."


def _sites_on_first_page(count: int) -> int:
    """Return how many of `count` sites the first page lists. If some do not fit, the last row totals the rest."""
    return count if count <= _MAX_SITES_ON_FIRST_PAGE else _MAX_SITES_ON_FIRST_PAGE - 1


def _calculation_lines(report: Report) -> list[tuple[Line, list[tuple[str, str, str]]]]:
    """Return each line of the main storm's deficit calculation, with the areas or shelters that make it up."""
    if report.level is None:
        return []
    total = report.sums[report.level]
    return [(line, part_rows(parts_of(total, line.name), MAX_PARTS)) for line in lines_of(total)]


def _purchase_tables(report: Report, coverage: supplies.Coverage | None) -> list[tuple[str, object, str]]:
    """Return the title, rows and note of each list of supplies that is not empty."""
    lists = [("Buy to meet the planning standard", coverage.to_add, coverage.explanation)] if coverage else []
    lists.append((supplies.PLAN_STOCK_TITLE, purchase_list(report.solution), supplies.WHY_THIS_STOCK))
    return [(title, supplies.purchase_lines(table), note) for title, table, note in lists if len(table)]


def _views(report: Report, plan: MapView, storms: pd.DataFrame) -> list[dict[str, str]]:
    """Return the interactive maps that a reader can choose from: the plan, then as many of `storms` as fit."""
    views = [{"name": "The plan", "caption": _plan_caption(report), "data": packed(plan.to_json())}]
    for storm in storms.head(MAX_STORM_MAPS).itertuples():
        report.check()
        if sum(len(view["data"]) for view in views[1:]) < MAX_STORM_BYTES:
            caption = storm_headline(report.solution, storm.scenario)[0]
            data = packed(scenario_map(report.solution, storm.scenario).to_json())
            views.append({"name": storm.name, "caption": caption, "data": data})
    return views


def briefing_bytes(report: Report) -> bytes:
    """Return the briefing as an HTML page."""
    solution = report.solution
    study = report.study
    storms = solution.scenario_results().sort_values("cost", ascending=False, kind="stable")
    storms = storms[storms["scenario"].isin(one_scenario_per_storm(study, "high"))]
    plan = plan_map(study, solution.plan)
    leads_with_deficit_storm = report.scenario or standard_of(study) or summary.has_design_storms(report)
    main_storm = report.level if leads_with_deficit_storm and report.level else storms["scenario"].iloc[0]
    other = report.against or report.baseline
    shows_comparison = report.against is not None or not summary.has_design_storms(report)
    comparison = compare(other, solution)
    coverage = supplies.standard_coverage(solution)
    sites = build_rows(study, report.plan)
    return page(
        "briefing.html",
        report=report,
        illustrative=ILLUSTRATIVE_CAUTION,
        headline=summary.title(report),
        headline_caveat=summary.title_caveat(report),
        figures=summary.figures(report),
        supporting_evidence=summary.supporting_evidence(report),
        recommendation=summary.recommendation_paragraph(report),
        full_evacuation_note=summary.full_evacuation_note(report),
        trust=report.trust,
        findings=report.findings,
        stated_in_trust_line=stated_in_trust_line(report.findings),
        shortfall=summary.shortfall_table(report),
        needs_more_sites=summary.NEEDS_MORE_SITES,
        shortfall_notes=[table_note(study, report.shortfall), *report.shortfall_notes],
        calculation_lines=_calculation_lines(report),
        group_lines=group_lines(report.sums[report.level]) if report.level else ((), []),
        own_deficits=own_deficits_sentence(report.shortfall, report.level),
        without_a_car=without_a_car(report.sums[report.level]) if report.level else "",
        assumptions=summary.assumptions(report),
        sources=[(DOWNLOAD_TITLES.get(kind, kind), credit) for kind, credit in fetched(study).items()],
        notes=other_notes(study),
        limits=summary.limits(report),
        busiest=[
            (road_title(row.name, row.bridge), row.evacuees)
            for row in busiest_roads(solution, main_storm).head(8).itertuples()
        ],
        main_storm=report.names("scenarios")[main_storm],
        free_flow=NO_TRAFFIC_NOTE,
        today=f"{date.today():%B} {date.today().day}, {date.today().year}",
        # A WebGL canvas prints blank, so the printed page uses pictures of the plan and the main storm.
        printed=[
            (_plan_caption(report), printed_map(plan)),
            (storm_headline(solution, main_storm)[0], printed_map(scenario_map(solution, main_storm))),
        ],
        views=_views(report, plan, storms),
        storm_count=len(storms),
        sites=sites,
        spaces_note=summary.spaces_note(report),
        first_sites=_sites_on_first_page(len(sites)),
        coverage=coverage,
        purchases=_purchase_tables(report, coverage),
        yearly_cost_note=supplies.YEARLY_COST_NOTE,
        costs=[
            (COST_ITEM_LABELS[item], cost)
            for item, cost in solution.costs().sort_values("cost", ascending=False).to_numpy()
            if cost > 0
        ],
        costliest_storms=storms.query("probability > 0 and evacuees > 0").head(6).to_dict("records"),
        longest=summary.longest_trips(report, main_storm),
        shelters_today=summary.shelters_today(report),
        is_design_storm=bool(design_category(report.level)),
        level=storms_by_strength(study).get(report.level or "", ""),
        other=other,
        shows_comparison=shows_comparison,
        other_name=(report.against_name or other.study.name) if report.against else "Building nothing",
        totals=explain.total_rows(comparison) if shows_comparison else [],
        changes=explain.site_rows(comparison) if report.against else [],
        files=live_map_files(),
        style=runtime.map_style(),
    )
