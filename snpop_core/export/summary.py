"""Write the briefing's sentences and tables: the deficit, the plan that closes it, and the assumptions behind both."""

import pandas as pd

from snpop_core.analysis import baselines, compare
from snpop_core.analysis.deficit_range import first_estimate
from snpop_core.analysis.standards import has_nominal_price, is_quick
from snpop_core.export.report import Report
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category
from snpop_core.present.deficit import (
    DEFICIT_NOTE,
    deficit_headline_and_detail,
    deficit_rows,
    in_detail_for,
    range_caveat,
    region_name,
    totals,
)
from snpop_core.present.deficit_breakdown import everyone_leaves, without_a_car
from snpop_core.present.headline import COST_ITEM_LABELS, KeyFigure, demand_caveat, headline, key_figures
from snpop_core.present.maps.plan import shelter_roles
from snpop_core.present.notice import county_names
from snpop_core.present.plans import plan_work_phrase, spaces_sentence
from snpop_core.present.shelter_kinds import COUNTY_WORDS
from snpop_core.present.unsited_spaces import unsited_spaces
from snpop_core.solve import Solution
from snpop_core.sources import costs, growth
from snpop_core.sources.sites.proposals import is_at_proposed_location
from snpop_core.study.format.schema import SETTINGS
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.campuses import building_names
from snpop_core.study.storms.standards import has_planning_rates, standard_of
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import HALF_DOLLAR, HALF_PERSON, counted, listed, money, people, sentences

NEEDS_MORE_SITES = "needs more sites"  # shown in place of the cost to close a deficit that no plan can close
_COST_NOUNS = COST_ITEM_LABELS | {"building": "building"}  # the name of each cost item within a sentence
_MAX_TRIPS_LISTED = 6  # only the longest trips are listed
_MAX_SHELTERS_LISTED = 60  # With more shelters than this, the briefing leaves out the table of today's shelters.
_MAX_COUNTIES_NAMED = 6  # the most that one sentence names


def has_design_storms(report: Report) -> bool:
    """Return whether the study has design storms, whose shelter demand comes from planning rates."""
    return has_planning_rates(report.study) and bool(report.level)


def _deficit_in_words(report: Report) -> tuple[str, str]:
    """Return a headline on today's deficit, and the sentences that explain it."""
    estimate = first_estimate(report.study, report.level)
    sentence, detail = deficit_headline_and_detail(report.shortfall, report.level, estimate, region_name(report.study))
    return sentence, sentences(detail, range_caveat(estimate))


def _leads_with_deficit(report: Report) -> bool:
    """Return whether the briefing's title states the deficit instead of the plan.

    That happens only in a study with no planning standard: either the reader asked about one storm, or the study has
    design storms and the plan builds nothing.
    """
    asked = report.scenario is not None and report.scenario == report.level
    return not standard_of(report.study) and (asked or (has_design_storms(report) and not report.plan.ids))


def _chosen_sites(report: Report) -> pd.DataFrame:
    """Return the rows of `shelter_roles` for the sites that the plan builds or retrofits."""
    return shelter_roles(report.study, report.plan).query("role == 'new'")


def title(report: Report) -> str:
    if _leads_with_deficit(report):
        return _deficit_in_words(report)[0]
    return headline(report.solution, report.baseline)


def title_caveat(report: Report) -> str:
    """Return the text below the title that qualifies its figure, or "" if there is none."""
    if _leads_with_deficit(report):
        return _deficit_in_words(report)[1]
    return demand_caveat(report.solution)


def figures(report: Report) -> list[KeyFigure]:
    """Return the key figures that appear under the title."""
    if not has_design_storms(report):
        return key_figures(report.solution, report.baseline)
    row = totals(report.shortfall).loc[report.level]
    shown = [
        KeyFigure(f"Shelter demand, {row['category']}", people(row["need"]), DEFICIT_NOTE),
        KeyFigure("Deficit today (spaces)", people(row["short_today"]), DEFICIT_NOTE),
    ]
    if report.plan.ids:
        sites = _chosen_sites(report)
        cost_label = "Cost to build"
        if years := costs.price_years(sites):
            extent = "at" if costs.assumed(sites).any(axis=1).all() else "partly at"
            cost_label += f", {extent} assumed {listed(years)} prices"
        shown.append(KeyFigure("Deficit with the plan (spaces)", people(row["short"]), DEFICIT_NOTE))
        shown.append(
            KeyFigure(cost_label, money(report.solution.capital), "The one-time cost of construction and retrofits.")
        )
    return shown


def spaces_note(report: Report) -> str:
    """Explain the total in the table of sites, if some of its spaces are retrofitted."""
    split = spaces_sentence(report.study, report.plan)
    if not split:
        return ""
    return f"{split} A retrofit keeps spaces open in storms that would close them today."


def _advice(report: Report) -> str:
    if report.plan.ids:
        work = plan_work_phrase(report.study, report.plan)
        return f"We recommend that you {work}, for {money(report.solution.capital)}."
    if _leads_with_deficit(report) and totals(report.shortfall)["short"].max() >= HALF_PERSON:
        return "No planning standard has been chosen, so this plan builds nothing and the deficit remains."
    return "We recommend building nothing."


def _what_is_assumed(report: Report) -> str:
    """Say which of the plan's inputs are assumptions: population growth, costs, building sizes and locations."""
    sites = _chosen_sites(report)
    parts = [growth.growth_sentence(report.study), costs.caveat(sites)]
    if is_expansion(sites).any():
        parts.append("The size of each added building is assumed, so check that its campus has enough land.")
    is_new = (sites["upgrades"] == "") & ~is_school(sites) & ~is_expansion(sites)
    if is_new.any() and is_at_proposed_location(sites[is_new]).any():
        parts.append("A new site that snpop proposed marks a neighborhood, not a parcel of land.")
    return sentences(*parts)


def _spaces_without_a_site(report: Report) -> str:
    """Say how many spaces still need a site, if even the best plan leaves a deficit in the main storm."""
    unsited = unsited_spaces(report.study, report.level) if has_design_storms(report) and report.plan.ids else None
    return unsited.after(report.study, report.plan) if unsited else ""


def _county_list(names: list[str]) -> str:
    """List the first few counties. Semicolons separate them, because each name contains a comma."""
    if len(names) > _MAX_COUNTIES_NAMED:
        names = [*names[: _MAX_COUNTIES_NAMED - 1], f"and {len(names) - _MAX_COUNTIES_NAMED + 1} more"]
    return "; ".join(names)


def full_evacuation_note(report: Report) -> str:
    """If the whole region evacuates in the main storm, name the host counties, the spending in each, and the buses."""
    hazard = report.study.hazard
    if not (hazard and hazard.leaving and report.level and everyone_leaves(report.sums[report.level])):
        return ""
    total = report.sums[report.level]
    hosts = regions.county_labels().reindex(hazard.leaving.hosts).dropna().tolist()
    if not hosts:
        hosts = county_names(report.study.shelters[total.shelters["usable"] > 0]).unique().tolist()
    parts = [f"In a {total.title}, everyone goes to other counties, and no shelter opens here."]
    if hosts:
        parts.append(f"The host counties are {_county_list(hosts)}.")
    sites = _chosen_sites(report)
    if len(sites):
        spent = sites["building_cost"].groupby(county_names(sites)).sum().sort_values(ascending=False, kind="stable")
        shares = [f"{county} ({money(cost)})" for county, cost in spent.items()]
        parts.append(f"The plan's money is spent in {_county_list(shares)}.")
    return sentences(*parts, without_a_car(total))


def _unsheltered_phrase(solution: Solution, storms: str) -> str:
    """Say in how many storms people would be unsheltered, at any level of shelter use. Design storms are not counted.

    `storms` is a phrase such as "those past storms". It is repeated so that the sentence stays true when quoted alone.
    """
    short = solution.scenario_results().query(f"probability > 0 and unsheltered >= {HALF_PERSON}")
    count = storm_families(solution.study)["storm"][short["scenario"]].nunique()
    if not count:
        return f"would shelter everyone in {storms}"
    most = counted(short["unsheltered"].max(), "person", "people")
    return f"would leave people unsheltered in {count:,} of {storms} ({most} in the worst one)"


def _retrofits_alone(report: Report) -> str:
    """Say what retrofits alone would achieve, if the plan also has new buildings, which can be most of its cost."""
    if not (report.level and has_planning_rates(report.study)):
        return ""
    best = baselines.retrofits_alone(report.study, report.plan, report.level, report.job)
    if best is None or not best["plan"].ids:
        return ""
    unsheltered = counted(best["left_out"], "person", "people")
    cost = money(best["capital"])
    return f"Retrofits alone, with no new building, would cost {cost} and leave {unsheltered} unsheltered."


def _storms_studied(report: Report) -> str:
    """Say how many storms were studied, and how today's shelters and the plan would do in them."""
    solution = report.solution
    storms = solution.scenario_results().query("probability > 0")
    if has_design_storms(report) and not storms["evacuees"].any():
        return ""
    family_table = storm_families(report.study).loc[storms["scenario"]]
    count = family_table["storm"].nunique()
    has_high_use = family_table["turnout"].eq("high").any()
    noun = "past storm" if has_high_use else "storm"
    storms_phrase = f"those {noun}s" if count > 1 else f"that {noun}"
    studied = "We also studied" if has_design_storms(report) else "We studied"
    parts = [f"{studied} {counted(count, noun)}{', including high estimates of shelter use' if has_high_use else ''}."]
    today = _unsheltered_phrase(report.baseline, storms_phrase) if report.baseline.plan is not None else ""
    if today:
        parts.append(f"Today's shelters {today}.")
    if report.plan.ids and (planned := _unsheltered_phrase(solution, storms_phrase)) != today:
        parts.append(f"The plan {planned}.")
    if has_design_storms(report):
        parts.append("The shelter demand for each category assumes a direct hit. It is not a forecast.")
    return " ".join(parts)


def _against_past_storms(report: Report) -> str:
    """Compare shelter demand in the main design storm with demand in the largest past storm."""
    study = report.study
    if not (has_design_storms(report) and design_category(report.level or "")):
        return ""
    storms = report.solution.scenario_results().query("probability > 0").set_index("scenario")
    family_table = storm_families(study).loc[storms.index]
    if not family_table["turnout"].eq("high").any():
        return ""
    if study.hazard and study.hazard.counts is not None:
        counts = study.hazard.counts.groupby("storm")["people"].sum()
        most = counts.max()
        past = f"Your largest shelter head count is {people(most)} people, in {counts.idxmax()}."
        advice = ""
    else:
        most = storms["evacuees"][family_table["turnout"] == "high"].max()
        past = (
            f"If the largest of {counted(family_table['storm'].nunique(), 'past storm')} struck again, with high "
            f"shelter use, {people(most)} people would need shelter."
        )
        advice = "Major storms have exceeded estimates of shelter use, so use your own head counts if you have them."
    row = totals(report.shortfall).loc[report.level]
    if row["need"] <= most:
        return sentences(past, advice)
    is_official = study.hazard is not None and design_category(report.level or "") in study.hazard.need
    basis = "according to the official figure" if is_official else "at planning rates"
    direct_hit = (
        f"A direct hit by a {row['category']} would bring more: its shelter demand is "
        f"{people(row['need'])} people {basis}."
    )
    return sentences(past, direct_hit, advice)


def _saving_sentence(report: Report) -> str:
    """Explain that the plan builds to save money, if today's shelters already hold everyone."""
    today = report.baseline
    saved = compare(report.solution, today).cost_change or 0
    if saved < HALF_DOLLAR or today.scenario_results()["unsheltered"].max() >= HALF_PERSON:
        return ""
    return f"The reason to build is cost: after paying for the buildings, each storm costs {money(saved)} less."


def recommendation_paragraph(report: Report) -> str:
    """Return the paragraph on the first page that says what to build, and why that much is needed."""
    return sentences(
        _advice(report),
        _spaces_without_a_site(report),
        _what_is_assumed(report),
        _against_past_storms(report) or _storms_studied(report),
        _saving_sentence(report),
    )


def supporting_evidence(report: Report) -> str:
    """Return the paragraph that supports the recommendation, after the first page."""
    solution = report.solution
    parts: list[str] = []
    if not _leads_with_deficit(report):
        parts += _deficit_in_words(report)
    parts.append(_retrofits_alone(report))
    if _against_past_storms(report):
        parts.append(_storms_studied(report))
    items = [_COST_NOUNS[item].lower() for item in solution.costs().query("cost > 0")["item"]]
    if items and not has_design_storms(report):
        cost = money(solution.objective or 0)
        parts.append(f"Spread over the storms, the plan costs {cost} per storm. That counts only {listed(items)}.")
    return sentences(*parts)


def _cost_to_close(report: Report, storm: str) -> str:
    """Price the cheapest plan that leaves nobody unsheltered in this storm."""
    if totals(report.shortfall)["short_today"][storm] < HALF_PERSON:
        return "–"
    best = baselines.fewest_unsheltered(report.study, storm, report.job)
    if best is not None and best["left_out"] < HALF_PERSON:
        return money(best["capital"]) if best["proven"] else f"at most {money(best['capital'])}"
    return NEEDS_MORE_SITES if best is not None and best["proven"] else "not calculated in time"


def shortfall_table(report: Report) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return the deficit table's header and rows, with the cost to close each deficit if that is quick to find."""
    table = in_detail_for(report.shortfall, report.level)
    header, rows = deficit_rows(table)
    if not (has_design_storms(report) and is_quick(report.study)):
        return header, rows
    costs = {storm: _cost_to_close(report, storm) for storm in table["scenario"].unique()}
    return (*header, "Cost to close the deficit"), [
        (*row, costs.pop(id, "")) for row, id in zip(rows, table["scenario"], strict=True)
    ]


def longest_trips(report: Report, storm: str) -> list[tuple[str, str, float, float]]:
    """Return the area, the shelter, the number of people and the miles of each of a storm's longest trips."""
    flows = (
        report.solution.evacuee_flows(storm).query(f"evacuees >= {HALF_PERSON}").nlargest(_MAX_TRIPS_LISTED, "miles")
    )
    homes = report.names("origins")
    shelters = building_names(report.study)
    return [(homes[flow.origin], shelters[flow.shelter], flow.evacuees, flow.miles) for flow in flows.itertuples()]


def shelters_today(report: Report) -> list[tuple[str, str, float, float]]:
    """Return each current shelter's name, kind, spaces, and spaces that stay open in the main storm.

    The list is empty if the study has no design storms, or too many shelters to print.
    """
    study = report.study
    shelters = study.shelters.query("kind != 'candidate' and status != 'exclude'").sort_values("name")
    if not has_design_storms(report) or len(shelters) > _MAX_SHELTERS_LISTED:
        return []
    share_open = study.outages[study.outages["scenario"] == report.level].set_index("site")["available"]
    names = building_names(study)
    return [
        (names[site.id], COUNTY_WORDS[site.kind], site.capacity, site.capacity * share_open.get(site.id, 1))
        for site in shelters.itertuples()
    ]


def assumptions(report: Report) -> list[tuple[str, str]]:
    """Return the title and value of each setting that affects this plan."""
    settings = report.study.settings
    unused = [name for name in SETTINGS if getattr(settings, name) is None]
    if not settings.risk_weight:
        unused += ["risk_weight", "risk_level"]
    if has_nominal_price(report.study):
        unused.append("unsheltered")
    return report.assumptions(without=unused)


def limits(report: Report) -> str:
    """Return the sentences on the limits of this particular study."""
    hazard = report.study.hazard
    parts = []
    if hazard and hazard.has_fitted_history:
        parts.append("Shelter use in past storms is estimated, and is typically off by a factor of 2 or more.")
    if hazard and hazard.zones:
        parts.append("The population of each evacuation zone is estimated, and may be off by 20% or more.")
    if has_nominal_price(report.study):
        parts.append("The plan does not depend on putting a dollar cost on each unsheltered person.")
    return " ".join(parts)
