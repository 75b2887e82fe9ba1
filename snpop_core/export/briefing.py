"""The briefing: one HTML file that opens offline and prints.

Its scripts and map data travel gzipped and in base 64, which keeps it small and keeps users' text out of its markup.
"""

import base64
import gzip
from dataclasses import replace
from datetime import date

from snpop_core import words
from snpop_core.analysis import busiest_roads, compare
from snpop_core.export.pages import page
from snpop_core.export.picture import picture_bytes
from snpop_core.export.report import ILLUSTRATIVE, Report
from snpop_core.geo.basemap import base_map_json
from snpop_core.present import explain
from snpop_core.present.headline import COST_ITEMS, headline, key_figures, storm_headline
from snpop_core.present.maps import runtime
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.roads import FREE_FLOW, road_title
from snpop_core.present.safety import plan_cautions
from snpop_core.present.shortfall import MEANING, in_detail_for, shortfall_rows, shortfall_sentence
from snpop_core.present.storms import families, one_of_each

MOST_STORM_BYTES, MOST_STORMS = 4_000_000, 100


def _packed(content: str | bytes) -> str:
    return base64.b64encode(
        gzip.compress(content.encode() if isinstance(content, str) else content, 6, mtime=0)
    ).decode()


def _recommendation(report: Report) -> str:
    solution, money = report.solution, words.money
    sites = solution.new_shelters().sort_values("capacity", ascending=False, kind="stable")["name"].tolist()
    storms = solution.scenario_results().query("probability > 0")
    worst, short = storms.loc[storms["cost"].idxmax()], storms[storms["unsheltered"] >= 0.5]
    where = words.listed(sites if len(sites) <= 6 else [*sites[:5], f"{len(sites) - 5} more sites"])
    count = families(report.study)["storm"][storms["scenario"]].nunique()
    sentences = [
        f"We recommend building at {where}, for {money(solution.capital)} up front."
        if sites
        else "We recommend building nothing.",
        f"Over the {words.counted(count, 'storm')} studied, a storm then costs "
        f"{money(solution.objective or 0)}, with its share of the building.",
        f"The costliest, {worst['name']}, takes {money(worst['cost'])} for {words.people(worst['evacuees'])} evacuees.",
    ]
    if short.empty:
        return " ".join([*sentences, "Everyone has a place in each of those storms."])
    chance, most = words.percent(short["probability"].sum()), words.people(short["unsheltered"].max())
    return " ".join([*sentences, f"In {chance} of storms some people have no place: at most {most}."])


def briefing_bytes(report: Report) -> bytes:
    solution, study = report.solution, report.study
    storms = solution.scenario_results().sort_values("cost", ascending=False, kind="stable")
    storms = storms[storms["scenario"].isin(one_of_each(study, "high"))]
    views = [
        {
            "name": "The plan",
            "caption": "The plan: new shelters among all sites.",
            "data": _packed(plan_map(study, solution.plan).to_json()),
        }
    ]
    for storm in storms.head(MOST_STORMS).itertuples():
        report.check()
        if sum(len(view["data"]) for view in views[1:]) < MOST_STORM_BYTES:
            caption = storm_headline(solution, storm.scenario)[0]
            views.append(
                {
                    "name": storm.name,
                    "caption": caption,
                    "data": _packed(scenario_map(solution, storm.scenario).to_json()),
                }
            )
    other = report.against or report.baseline
    comparison, resources = compare(other, solution), study.resources.set_index("id")
    stock = solution.new_stock().groupby("resource", sort=False)["amount"].sum()
    return page(
        "briefing.html",
        report=report,
        caution=ILLUSTRATIVE * study.illustrative,
        headline=headline(solution, report.baseline),
        figures=key_figures(solution, report.baseline),
        recommendation=_recommendation(report),
        cautions=plan_cautions(solution),
        shortfall=shortfall_rows(in_detail_for(report.shortfall, report.level)),
        shortfall_notes=[MEANING, *report.shortfall_notes],
        busiest=[
            (road_title(row.name, row.bridge), row.evacuees)
            for row in busiest_roads(solution, storms["scenario"].iloc[0]).head(8).itertuples()
        ],
        free_flow=FREE_FLOW,
        today=f"{date.today():%d %B %Y}".lstrip("0"),
        shortfall_sentence=shortfall_sentence(report.shortfall, report.level),
        # A WebGL canvas prints blank, so paper gets pictures of the plan and of the worst storm.
        printed=[
            (view["caption"], base64.b64encode(picture_bytes(replace(report, scenario=storm))).decode())
            for view, storm in zip(views, [None, storms["scenario"].iloc[0]], strict=False)
        ],
        views=views,
        storm_count=len(storms),
        sites=solution.new_shelters().sort_values("capacity", ascending=False, kind="stable").to_dict("records"),
        stock=[(resources.at[id, "name"], amount, resources.at[id, "unit"] or "units") for id, amount in stock.items()],
        costs=[
            (COST_ITEMS[item], cost)
            for item, cost in solution.costs().sort_values("cost", ascending=False).to_numpy()
            if cost > 0
        ],
        worst=storms.head(8).to_dict("records"),
        furthest=report.origins().dropna(subset="mean_miles").nlargest(8, "mean_miles").to_dict("records"),
        other=other,
        other_name=(report.against_name or other.study.name) if report.against else "Building nothing",
        totals=explain.total_rows(comparison),
        changes=explain.site_rows(comparison) if report.against else [],
        files={
            "deck": _packed(runtime.deck_bundle()),
            "map": _packed(runtime.map_script()),
            "base": _packed(base_map_json()),
        },
        style=runtime.map_style(),
    )
