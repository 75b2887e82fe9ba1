"""Show the plans that reduce the deficit: the cheapest one for the planning standard, or the best one for a budget."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.navigation import go_to
from dashboard.shared import common
from dashboard.state import Session, cached_in_session
from dashboard.views import share
from snpop_core import analysis
from snpop_core.analysis.standards import has_nominal_price, is_least_cost, is_quick, nominal_price
from snpop_core.present.charts import unsheltered_chart
from snpop_core.present.deficit import price_sentence, unsheltered_groups_clause
from snpop_core.present.plans import BuildRow, build_rows, cost_caveat, plan_work_phrase, spaces_sentence
from snpop_core.present.unsited_spaces import unsited_spaces
from snpop_core.solve import Plan, Solution, WarmStart, evaluate
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.sources import starting_values
from snpop_core.study import Study
from snpop_core.study.places.groups import has_groups, has_special_needs
from snpop_core.study.storms.coverage import coverage_note, surge_note
from snpop_core.study.storms.standards import standard_of, storms_by_strength, with_standard
from snpop_core.words import HALF_PERSON, money, people

_MAX_SITES_LISTED = 7
_MAX_EDITS_SEARCHED = 20  # how many earlier edits are searched for the price that the planning standard replaced


def _start_label(study: Study) -> str:
    """Return the label of the button that starts a slow search, or "" if the search is quick enough to start itself."""
    return "" if is_quick(study) else "Find the cheapest plan"


def _evaluate_without_standard(study: Study, plan: Plan, budget: float | None) -> Solution:
    """Evaluate a plan without the planning standard, so that it has results even if it leaves people unsheltered."""
    return evaluate(with_standard(study, None).with_settings(budget=budget, unsheltered=nominal_price(study)), plan)


def _how_chosen(study: Study, storm: str, budget: float | None, proven: bool) -> str:
    """Return a sentence saying that a plan leaves the fewest people unsheltered, and whether that is proven."""
    within = "" if budget is None else f" within {money(budget)}"
    claim = (
        f"No other plan{within} leaves" if proven else f"The search ran out of time, so another plan{within} may leave"
    )
    priority = ", once people with special needs are sheltered first" if has_special_needs(study).any() else ""
    return f"{claim} fewer people unsheltered ({storms_by_strength(study)[storm]}){priority}."


def _sites_and_briefing(
    work: Session, storm: str, plan: Plan, budget: float | None, *, proven: bool, wide: bool
) -> None:
    study = work.study
    with st.popover("List of sites"):
        list_sites(study, plan, "Sites of the closest plan" if wide else "Sites for the budget")
    name = "fewest-left-out" if wide else f"within-{money(budget or 0).removeprefix('$')}"
    how_chosen = _how_chosen(study, storm, budget, proven)
    share.briefing_button(
        work, lambda: _evaluate_without_standard(study, plan, budget), storm, name, wide=wide, how_chosen=how_chosen
    )


def _sum_row(label: str, sites: list[BuildRow]) -> tuple[str, str, str]:
    return label, people(sum(site.spaces for site in sites)), money(sum(site.cost for site in sites))


def list_sites(study: Study, plan: Plan, name: str) -> None:
    """Show a plan's sites, numbered as on the map, with their spaces and costs.

    A long list shows the largest sites and one row that sums the rest, so that the rows add up to the total. The
    rest are listed in an expander. `name` is the table's name for screen readers.
    """
    sites = build_rows(study, plan)
    rows = [(f"{site.number}. {site.label}", people(site.spaces), money(site.cost)) for site in sites]
    header = ("Site", "Spaces", "Cost to build")
    shown = len(rows) if len(rows) <= _MAX_SITES_LISTED + 1 else _MAX_SITES_LISTED
    subtotal = [_sum_row(f"{len(sites) - shown:,} other sites", sites[shown:])] if sites[shown:] else []
    ui.table(header, [*rows[:shown], *subtotal, _sum_row("Total", sites)], name=name, total=True)
    if note := spaces_sentence(study, plan):
        ui.note(note)
    if rows[shown:]:
        with st.expander(f"The other {len(rows) - shown:,} sites"):
            ui.table(header, rows[shown:], name=f"{name}, continued")
    if caveat := cost_caveat(study, plan):
        ui.note(caveat)


def next_steps(study: Study) -> None:
    """Show buttons that lead to ways of finding more candidate sites."""

    def step(label: str, help: str, page: str) -> None:
        st.button(label, help=help, width="stretch", on_click=go_to, args=(page,))

    with st.container(horizontal=True, gap="xsmall", key="next-steps"):
        if surge_note(study) or coverage_note(study):
            help = "Surge maps and evacuation zones may show more dry ground, where snpop can then propose sites."
            step("Get flood maps", help, "Your files")
        step("Add a site", "Add a candidate site by clicking the map.", "Edit on the map")
        help = "Plan to shelter the county's evacuees in other counties."
        step("Use host counties", help, "Full evacuation")


def _show_closest_plan(work: Session, storm: str, infeasibility: Infeasibility) -> None:
    """When no plan meets the standard, show the closest plan, the spaces that still need a site, and next steps."""
    study = work.study
    plan = infeasibility.closest or Plan()
    unsited = (
        cached_in_session("remainder", (study, storm), lambda: unsited_spaces(study, storm))
        if infeasibility.shortfalls
        else None
    )
    sentences = []
    if plan.ids:
        cost = sum(cost for *_, cost in build_rows(study, plan))
        sentences.append(f"{infeasibility.closest_title} is to {plan_work_phrase(study, plan)}, for {money(cost)}.")
    if unsited and set(infeasibility.rules) == {"capacity"}:
        if study.settings.budget is None and study.settings.max_new_shelters is None:
            sentences.append(f"Beyond that, {unsited}" if plan.ids else str(unsited))
        else:
            sentences.append(
                f"That leaves {people(max(infeasibility.shortfalls.values()))} people unsheltered. Even with no limit "
                f"on the budget or the number of new shelters, {unsited}"
            )
        ui.notice("warning", " ".join([*sentences, cost_caveat(study, plan) or unsited.caveat]))
    else:
        deficit = people(max(infeasibility.shortfalls.values(), default=0))
        ui.notice(
            "error",
            f"No plan shelters everyone: {deficit} people remain unsheltered."
            if infeasibility.shortfalls
            else infeasibility.headline,
        )
        if sentences:
            ui.note(" ".join([*sentences, cost_caveat(study, plan)]))
        ui.notice("info", "What would fix it:", infeasibility.mends)
    if unsited:
        next_steps(study)
    if plan.ids:
        with st.container(horizontal=True, wrap=False, gap="xsmall", key="closest"):
            _sites_and_briefing(
                work, storm, plan, study.settings.budget, proven=infeasibility.closest_proven, wide=True
            )


def show_cheapest_plan(work: Session, storm: str) -> None:
    """Show the cheapest plan that shelters everyone in this storm, with buttons for its briefing and to adopt it."""
    study = work.study
    # Reuse the current solution if it qualifies, because a new solve could return a different plan of equal cost.
    solution: Solution | None = work.solution
    if not (solution and is_least_cost(solution, storm)):
        plan_for = partial(analysis.least_cost_plan, study, storm, warm=work.standards.setdefault(storm, WarmStart()))
        solution = common.analysis_result(
            work, "least-cost", (study, storm), lambda job: plan_for(job=job), ask=_start_label(study)
        )
    if solution is None:
        return
    if solution.infeasibility:
        _show_closest_plan(work, storm, solution.infeasibility)
        return
    plan = solution.plan or Plan()
    if not plan.ids:
        ui.notice("info", "There is no deficit, so nothing needs to be built.")
        share.briefing_button(work, lambda: solution, storm, "cheapest")
        return
    advice = (
        f"The cheapest way to shelter everyone is to {plan_work_phrase(study, plan)}, for {money(solution.capital)}."
    )
    if spaces_sentence(study, plan):  # Without retrofits, the advice already gives the spaces.
        advice += f" That provides {people(plan.places)} spaces."
    ui.notice("info", f"{advice} {cost_caveat(study, plan)}".strip())
    buttons = st.container(horizontal=True, wrap=False, gap="xsmall", key="cheapest")
    with buttons:
        share.briefing_button(work, lambda: solution, storm, "cheapest")
    if solution.study == study:
        is_current = work.solution and work.solution.plan == solution.plan
        with buttons:
            ui.note("This is the current plan." if is_current else "The other pages show an unfinished solve.")
        return
    buttons.button(
        "Make this the plan",
        type="primary",
        on_click=work.adopt,
        args=(solution, f"Planning standard: {storms_by_strength(study)[storm]}, at the lowest cost"),
        help="Make sheltering everyone in this storm the planning standard, and show this plan on the other pages. "
        "The standard replaces any assumed cost per unsheltered person.",
    )


def _remove_standard(work: Session) -> None:
    """Remove the planning standard, and restore the cost per unsheltered person that the standard replaced."""
    study = with_standard(work.study, None)
    if has_nominal_price(study):
        steps = work.draft.steps[: work.draft.position][-_MAX_EDITS_SEARCHED:]
        earlier = (work.draft.study_at(step.id) for step in reversed(steps))
        prices = (each.settings.unsheltered for each in earlier if not (standard_of(each) and has_nominal_price(each)))
        study = study.with_settings(unsheltered=next(prices, starting_values.SETTINGS["unsheltered"]))
    work.commit(study, "Removed the planning standard")


def remove_standard_button(work: Session) -> None:
    if standard_of(work.study):
        st.button("Remove the planning standard", type="tertiary", on_click=_remove_standard, args=(work,))


def show_unsheltered_price(work: Session, solution: Solution, storm: str | None) -> None:
    """Explain the assumed cost per unsheltered person, if the plan depends on one, and offer to test its effect."""
    study = solution.study
    if (amount := study.settings.unsheltered) is None or solution.plan is None or has_nominal_price(study):
        return
    with st.expander("Assumed cost per unsheltered person"):
        ui.note(
            f"The current plan assumes a cost of {money(amount)} per unsheltered person in each storm. It builds "
            "spaces wherever building is cheaper than that."
        )
        if price_range := common.analysis_result(
            work,
            "prices",
            solution,
            lambda job: analysis.price_range(solution, job=job),
            ask="Test this assumption",
        ):
            ui.note(price_sentence(amount, price_range))
        if storm and standard_of(study) != storm:
            st.button(
                "Set the standard and keep this cost",
                on_click=lambda: work.commit(
                    with_standard(study, storm), f"Planning standard: {storms_by_strength(study)[storm]}"
                ),
                help="The plan will shelter everyone in this storm. It may build more than the cheapest such plan, "
                "if the assumed cost of unsheltered people in other storms justifies it.",
            )


def _show_typed_budget(work: Session, storm: str, amount: float, curve: pd.DataFrame) -> pd.DataFrame:
    """Say what a typed budget achieves, and return the budget curve with that point added."""
    study = work.study
    best_point = curve.loc[curve["left_out"].idxmin()]
    if best_point["left_out"] < HALF_PERSON and amount >= best_point["capital"]:
        ui.notice("info", f"{money(amount)} is enough: sheltering everyone costs {money(best_point['capital'])}.")
        return curve
    inputs = study, storm, amount
    typed_point = common.analysis_result(
        work, "one-budget", inputs, lambda job: analysis.left_out_by_budget(study, storm, [amount], job=job)
    )
    if typed_point is None:
        return curve
    if typed_point.empty:
        ui.notice("error", "That budget does not cover the sites that are set to be built. Enter a larger budget.")
        return curve
    _, unsheltered, capital, plan, proven = typed_point.iloc[0]
    by_group = ""
    if has_groups(study):
        by_group = cached_in_session(
            "budget-groups", inputs, lambda: unsheltered_groups_clause(analysis.shortfall(study, plan), storm)
        )
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        plan_sentence = f" The plan is to {plan_work_phrase(study, plan)}, for {money(capital)}." if plan.ids else ""
        caveat = "" if proven else " This is the best plan found before the time limit."
        ui.notice(
            "info",
            f"With {money(amount)}, {people(unsheltered)} people are unsheltered{by_group}.{plan_sentence}{caveat}",
        )
        if plan.ids:
            _sites_and_briefing(work, storm, plan, amount, proven=proven, wide=False)
    return pd.concat([curve, typed_point]).sort_values("budget")


def show_budgets(work: Session, storm: str, *, height: int = 250) -> None:
    """Chart and list the unsheltered people at each budget, including one that the planner types."""
    study = work.study
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.heading("People unsheltered at each budget", storms_by_strength(study)[storm])
        typed = st.text_input(
            "Try a budget", placeholder="Try a budget: $10M", width=190, label_visibility="collapsed",
            key=f"try-budget-{work.open_count}", persist_state="session",
        ).strip()  # fmt: skip
    curve = common.analysis_result(
        work,
        "left-out",
        (study, storm),
        lambda job: analysis.left_out_by_budget(study, storm, job=job),
        ask=_start_label(study),
    )
    if curve is None or curve.empty:
        return
    if curve["left_out"].max() < HALF_PERSON:
        ui.note("Everyone is sheltered without spending anything more.")
        return
    if has_special_needs(study).any():
        ui.note(
            "People with special needs are sheltered first. Their spaces cost more, so the line can rise at a budget "
            "that is just large enough to build them."
        )
    marked = study.settings.budget
    if typed:
        with ui.showing_errors():
            marked = changes.number(typed, "money")
            curve = _show_typed_budget(work, storm, marked, curve)
    chart, table = st.columns([3, 1])
    with chart:
        ui.chart(unsheltered_chart(curve, marked, height=height), "left-out-chart")
    with table:
        rows = [(money(point.budget), people(point.left_out)) for point in curve.itertuples()]
        ui.table(("Budget", "Unsheltered"), rows, name="Unsheltered by budget")
    if not curve["proven"].all():
        ui.note("The search reached its time limit for some budgets, so better plans may exist at those budgets.")
