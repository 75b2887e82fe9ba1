"""The briefing in words: the shortfall, what closes it, and what that rests on."""

import pandas as pd

from snpop_core.analysis import baselines, compare
from snpop_core.analysis.deficit_range import first_estimate
from snpop_core.analysis.standards import has_nominal_price, is_quick
from snpop_core.export.report import Report
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category
from snpop_core.present.deficit import MEANING, in_detail_for, region_name, shortfall_rows, shortfall_sentence, totals
from snpop_core.present.deficit_breakdown import everyone_leaves, without_a_car
from snpop_core.present.headline import COST_ITEMS, KeyFigure, headline, key_figures
from snpop_core.present.maps.plan import shelter_roles
from snpop_core.present.notice import county_names
from snpop_core.present.plans import what_it_does
from snpop_core.present.shelter_kinds import COUNTY_WORDS
from snpop_core.present.unsited_spaces import remainder
from snpop_core.solve import Solution
from snpop_core.sources import costs, growth
from snpop_core.sources.sites.proposals import at_a_place
from snpop_core.study.format.schema import SETTINGS
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.campuses import building_names
from snpop_core.study.storms.standards import has_planning_rates, standard_of
from snpop_core.study.storms.turnouts import families
from snpop_core.words import HALF_DOLLAR, HALF_PERSON, counted, listed, money, people, sentences

_COST_NOUNS = COST_ITEMS | {"building": "building"}
_LONGEST = 6
_MOST_LISTED = 60
_MOST_COUNTIES = 6  # named in one sentence


def has_design_storms(report: Report) -> bool:
    return has_planning_rates(report.study) and bool(report.level)


def _shortfall_in_words(report: Report) -> str:
    estimate = first_estimate(report.study, report.level)
    return shortfall_sentence(report.shortfall, report.level, estimate, region_name(report.study))


def _leads_with_shortfall(report: Report) -> bool:
    """Where no standard is met: for a storm that was asked about, or a county that has not yet chosen one."""
    asked = report.scenario is not None and report.scenario == report.level
    return not standard_of(report.study) and (asked or (has_design_storms(report) and not report.plan.ids))


def _built(report: Report) -> pd.DataFrame:
    """The plan's rows of the shelters table, each with its `building_cost`."""
    return shelter_roles(report.study, report.plan).query("role == 'new'")


def title(report: Report) -> str:
    if _leads_with_shortfall(report):
        return _shortfall_in_words(report)
    return headline(report.solution, report.baseline)


def figures(report: Report) -> list[KeyFigure]:
    if not has_design_storms(report):
        return key_figures(report.solution, report.baseline)
    row = totals(report.shortfall).loc[report.level]
    shown = [
        KeyFigure(f"Shelter demand, {row['category']}", people(row["need"]), MEANING),
        KeyFigure("Deficit today", people(row["short_today"]), MEANING),
    ]
    if report.plan.ids:
        years = costs.price_years(_built(report))
        cost_label = f"Up front, at assumed {listed(years)} prices" if years else "Up front"
        shown.append(KeyFigure("Deficit with the plan", people(row["short"]), MEANING))
        shown.append(KeyFigure(cost_label, money(report.solution.capital), "The cost to build and to retrofit."))
    return shown


def _advice(report: Report) -> str:
    if report.plan.ids:
        return f"We recommend that you {what_it_does(report.study, report.plan)}, for {money(report.solution.capital)}."
    if _leads_with_shortfall(report) and totals(report.shortfall)["short"].max() >= HALF_PERSON:
        return "No planning standard has been chosen, so this plan builds nothing and the deficit remains."
    return "We recommend building nothing."


def _what_is_assumed(report: Report) -> str:
    sites = _built(report)
    said = [growth.growth_sentence(report.study), costs.caveat(sites)]
    if is_expansion(sites).any():
        said.append("Each expansion's size is assumed: check that its campus has the land.")
    is_new = (sites["upgrades"] == "") & ~is_school(sites) & ~is_expansion(sites)
    if is_new.any() and at_a_place(sites[is_new]).any():
        said.append("A proposed new site is a neighborhood, not a parcel.")
    return sentences(*said)


def _still_to_site(report: Report) -> str:
    """Where even the best plan leaves a deficit in the leading storm."""
    left = remainder(report.study, report.level) if has_design_storms(report) and report.plan.ids else None
    return left.after(report.study, report.plan) if left else ""


def _some_counties(names: list[str]) -> str:
    """Set apart by semicolons, since each has a comma."""
    if len(names) > _MOST_COUNTIES:
        names = [*names[: _MOST_COUNTIES - 1], f"and {len(names) - _MOST_COUNTIES + 1} more"]
    return "; ".join(names)


def leaving(report: Report) -> str:
    """For a region that everyone leaves in the leading storm: where to, where the money goes, and the buses."""
    hazard = report.study.hazard
    if not (hazard and hazard.leaving and report.level and everyone_leaves(report.sums[report.level])):
        return ""
    total = report.sums[report.level]
    hosts = regions.county_labels().reindex(hazard.leaving.hosts).dropna().tolist()
    if not hosts:
        hosts = county_names(report.study.shelters[total.shelters["usable"] > 0]).unique().tolist()
    said = [f"In a {total.title}, everyone goes to other counties, and no shelter opens here."]
    if hosts:
        said.append(f"The hosts are {_some_counties(hosts)}.")
    sites = _built(report)
    if len(sites):
        spent = sites["building_cost"].groupby(county_names(sites)).sum().sort_values(ascending=False, kind="stable")
        shares = [f"{county} ({money(cost)})" for county, cost in spent.items()]
        said.append(f"The money is spent in {_some_counties(shares)}.")
    return sentences(*said, without_a_car(total))


def _left_out(solution: Solution, storms: str) -> str:
    """In how many of the storms that have a chance, at any turnout. It names them, so that it is true when quoted."""
    short = solution.scenario_results().query(f"probability > 0 and unsheltered >= {HALF_PERSON}")
    count = families(solution.study)["storm"][short["scenario"]].nunique()
    if not count:
        return f"would shelter everyone in {storms}"
    return f"would leave people unsheltered in {count:,} of {storms} (at worst {people(short['unsheltered'].max())})"


def _retrofits_alone(report: Report) -> str:
    """Where the plan also builds: its last few spaces can cost the most."""
    if not (report.level and has_planning_rates(report.study)):
        return ""
    best = baselines.retrofits_alone(report.study, report.plan, report.level, report.job)
    if best is None or not best["plan"].ids:
        return ""
    return f"Retrofits alone, for {money(best['capital'])}, would leave {people(best['left_out'])} unsheltered."


def _storms_studied(report: Report) -> str:
    solution = report.solution
    storms = solution.scenario_results().query("probability > 0")
    if has_design_storms(report) and not storms["evacuees"].any():
        return ""
    kinds = families(report.study).loc[storms["scenario"]]
    count = kinds["storm"].nunique()
    varied = kinds["turnout"].eq("high").any()
    noun = "past storm" if varied else "storm"
    those = f"those {noun}s" if count > 1 else f"that {noun}"
    studied = "We also studied" if has_design_storms(report) else "We studied"
    said = [f"{studied} {counted(count, noun)}{', up to high turnout' if varied else ''}."]
    today = _left_out(report.baseline, those) if report.baseline.plan is not None else ""
    if today:
        said.append(f"Today's shelters {today}.")
    if report.plan.ids and (planned := _left_out(solution, those)) != today:
        said.append(f"The plan {planned}.")
    if has_design_storms(report):
        said.append("Shelters are sized for a direct hit: a category's demand is not a forecast.")
    return " ".join(said)


def _against_past_storms(report: Report) -> str:
    """Why a standard may ask for more than any past storm drew."""
    study = report.study
    if not (has_design_storms(report) and design_category(report.level or "")):
        return ""
    storms = report.solution.scenario_results().query("probability > 0").set_index("scenario")
    kinds = families(study).loc[storms.index]
    if not kinds["turnout"].eq("high").any():
        return ""
    if study.hazard and study.hazard.counts is not None:
        counts = study.hazard.counts.groupby("storm")["people"].sum()
        most = counts.max()
        past = f"The most that your head counts show in shelters is {people(most)}, in {counts.idxmax()}."
    else:
        most = storms["evacuees"][kinds["turnout"] == "high"].max()
        past = (
            f"At high turnout, the largest of {counted(kinds['storm'].nunique(), 'past storm')} would bring "
            f"{people(most)} to shelters today. Big storms have drawn more than such estimates: "
            "your own head counts should replace it."
        )
    row = totals(report.shortfall).loc[report.level]
    if row["need"] <= most:
        return past
    is_official = study.hazard is not None and design_category(report.level or "") in study.hazard.need
    basis = "by the official figure" if is_official else "at planning rates"
    return (
        f"{past} The planning standard is higher because it assumes a direct hit by a {row['category']}, "
        f"when shelter demand is {people(row['need'])} {basis}."
    )


def _saving(report: Report) -> str:
    """Why build, where nobody is unsheltered today."""
    today = report.baseline
    saved = compare(report.solution, today).cost_change or 0
    if saved < HALF_DOLLAR or today.scenario_results()["unsheltered"].max() >= HALF_PERSON:
        return ""
    return f"The reason to build is cost: after paying for the buildings, each storm costs {money(saved)} less."


def reason(report: Report) -> str:
    """The first page's few sentences: what to do, and why that much."""
    return sentences(
        _advice(report),
        _still_to_site(report),
        _what_is_assumed(report),
        _against_past_storms(report) or _storms_studied(report),
        _saving(report),
    )


def recommendation(report: Report) -> str:
    """The rest of the case, after the first page."""
    solution = report.solution
    said = []
    if not _leads_with_shortfall(report):
        said.append(_shortfall_in_words(report))
    said.append(_retrofits_alone(report))
    if _against_past_storms(report):
        said.append(_storms_studied(report))
    items = [_COST_NOUNS[item].lower() for item in solution.costs().query("cost > 0")["item"]]
    if items and not has_design_storms(report):
        said.append(
            f"Spread over the storms, the cost is {money(solution.objective or 0)} each, for {listed(items)} alone."
        )
    return sentences(*said)


def _cost_to_close(report: Report, storm: str) -> str:
    """Price the cheapest plan that leaves nobody unsheltered in this storm."""
    if totals(report.shortfall)["short_today"][storm] < HALF_PERSON:
        return "–"
    best = baselines.fewest_unsheltered(report.study, storm, report.job)
    if best is not None and best["left_out"] < HALF_PERSON:
        return money(best["capital"]) if best["proven"] else f"at most {money(best['capital'])}"
    return "too few sites" if best is not None and best["proven"] else "not found in time"


def shortfall_table(report: Report) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """With what each design storm would cost to meet, where that is quickly found."""
    table = in_detail_for(report.shortfall, report.level)
    header, rows = shortfall_rows(table)
    if not (has_design_storms(report) and is_quick(report.study)):
        return header, rows
    costs = {storm: _cost_to_close(report, storm) for storm in table["scenario"].unique()}
    return (*header, "Cost to close it"), [
        (*row, costs.pop(id, "")) for row, id in zip(rows, table["scenario"], strict=True)
    ]


def longest_trips(report: Report, storm: str) -> list[tuple[str, str, float, float]]:
    """From, to, people and miles."""
    flows = report.solution.evacuee_flows(storm).query(f"evacuees >= {HALF_PERSON}").nlargest(_LONGEST, "miles")
    homes = report.names("origins")
    shelters = building_names(report.study)
    return [(homes[flow.origin], shelters[flow.shelter], flow.evacuees, flow.miles) for flow in flows.itertuples()]


def shelters_today(report: Report) -> list[tuple[str, str, float, float]]:
    """For a county: each one's name, how it is taken to be built, its spaces, and those left in the leading storm."""
    study = report.study
    standing = study.shelters.query("kind != 'candidate' and status != 'exclude'").sort_values("name")
    if not has_design_storms(report) or len(standing) > _MOST_LISTED:
        return []
    left = study.outages[study.outages["scenario"] == report.level].set_index("site")["available"]
    names = building_names(study)
    return [
        (names[site.id], COUNTY_WORDS[site.kind], site.capacity, site.capacity * left.get(site.id, 1))
        for site in standing.itertuples()
    ]


def assumptions(report: Report) -> list[tuple[str, str]]:
    """Without the settings that are not in use."""
    settings = report.study.settings
    unused = [name for name in SETTINGS if getattr(settings, name) is None]
    if not settings.risk_weight:
        unused += ["risk_weight", "risk_level"]
    if has_nominal_price(report.study):
        unused.append("unsheltered")
    return report.assumptions(without=unused)


def limits(report: Report) -> str:
    hazard = report.study.hazard
    said = []
    if hazard and hazard.has_fitted_history:
        said.append("Turnout in a past storm is fitted, and is typically off by a factor of 2 or more.")
    if hazard and hazard.zones:
        said.append("How many people live in each zone is estimated, and may be off by a fifth or more.")
    if has_nominal_price(report.study):
        said.append("The plan does not depend on a price for an unsheltered person.")
    return " ".join(said)
