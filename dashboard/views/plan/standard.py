"""Closing the shortfall: the cheapest plan for a standard, or the best for a budget. Each has its own briefing."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.navigation import go_to
from dashboard.shared import common
from dashboard.state import Session, kept_in_session
from dashboard.views import share
from snpop_core import analysis
from snpop_core.analysis.standards import has_nominal_price, is_least_cost, is_quick, nominal_price
from snpop_core.present.charts import unsheltered_chart
from snpop_core.present.deficit import among_them, price_sentence
from snpop_core.present.plans import build_rows, cost_caveat, what_it_does
from snpop_core.present.unsited_spaces import remainder
from snpop_core.solve import Plan, Solution, WarmStart, evaluate
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.sources import starting_values
from snpop_core.study import Study
from snpop_core.study.places.groups import has_groups, has_special_needs
from snpop_core.study.storms.coverage import coverage_note, surge_note
from snpop_core.study.storms.standards import levels, standard_of, with_standard
from snpop_core.words import HALF_PERSON, money, people

_MOST_LISTED = 7
_STEPS_BACK = 20  # searched for the price that a standard took the place of


def _ask(study: Study) -> str:
    return "" if is_quick(study) else "Find the cheapest plan"


def _priced(study: Study, plan: Plan, budget: float | None) -> Solution:
    return evaluate(with_standard(study, None).with_settings(budget=budget, unsheltered=nominal_price(study)), plan)


def _how_chosen(study: Study, storm: str, budget: float | None, proven: bool) -> str:
    """Say that a plan leaves the fewest people unsheltered in this storm, and whether that is proven."""
    within = "" if budget is None else f" within {money(budget)}"
    claim = (
        f"No other plan{within} leaves" if proven else f"The search ran out of time, so another plan{within} may leave"
    )
    first = ", once special needs are placed first" if has_special_needs(study).any() else ""
    return f"{claim} fewer people unsheltered ({levels(study)[storm]}){first}."


def _sites_and_briefing(
    work: Session, storm: str, plan: Plan, budget: float | None, *, proven: bool, wide: bool
) -> None:
    study = work.study
    with st.popover("Its sites"):
        list_sites(study, plan, "Sites of the closest plan" if wide else "Sites for the budget")
    name = "fewest-left-out" if wide else f"within-{money(budget or 0).removeprefix('$')}"
    how_chosen = _how_chosen(study, storm, budget, proven)
    share.briefing(work, lambda: _priced(study, plan, budget), storm, name, wide=wide, how_chosen=how_chosen)


def list_sites(study: Study, plan: Plan, name: str) -> None:
    """Numbered as on the map. A long list shows its largest, and the rest on demand."""
    sites = build_rows(study, plan)
    rows = [(f"{site.number}. {site.label}", people(site.places), money(site.cost)) for site in sites]
    in_all = ("In all", people(plan.places), money(sum(site.cost for site in sites)))
    header = ("Site", "Spaces", "Up front")
    shown = len(rows) if len(rows) <= _MOST_LISTED + 1 else _MOST_LISTED
    ui.table(header, [*rows[:shown], in_all], name=name, total=True)
    if rows[shown:]:
        with st.expander(f"The other {len(rows) - shown:,} sites"):
            ui.table(header, rows[shown:], name=f"{name}, continued")
    if caveat := cost_caveat(study, plan):
        ui.note(caveat)


def next_steps(study: Study) -> None:
    """Buttons that lead to more candidate sites."""

    def step(label: str, help: str, page: str) -> None:
        st.button(label, help=help, width="stretch", on_click=go_to, args=(page,))

    with st.container(horizontal=True, gap="xsmall", key="next-steps"):
        if surge_note(study) or coverage_note(study):
            help = "Surge maps and evacuation zones may show more dry ground, and snpop then proposes sites there."
            step("Get maps", help, "Your files")
        step("Click a site", "Add a site that you know of, by clicking the map.", "Edit on the map")
        help = "Plan to shelter the county's evacuees in other counties."
        step("Use host counties", help, "Full evacuation")


def _best_that_can_be_built(work: Session, storm: str, why: Infeasibility) -> None:
    """Where no plan meets the standard: the closest plan, the spaces that still need a site, and what to do next."""
    study = work.study
    plan = why.closest or Plan()
    left = kept_in_session("remainder", (study, storm), lambda: remainder(study, storm)) if why.shortfalls else None
    said = []
    if plan.ids:
        cost = sum(cost for *_, cost in build_rows(study, plan))
        said.append(f"{why.closest_title} is to {what_it_does(study, plan)}, for {money(cost)}.")
    if left and set(why.rules) == {"capacity"}:
        if study.settings.budget is None and study.settings.max_new_shelters is None:
            said.append(f"Beyond that, {left}" if plan.ids else str(left))
        else:
            said.append(f"It leaves {people(max(why.shortfalls.values()))} unsheltered. Even with no limits, {left}")
        ui.notice("warning", " ".join([*said, cost_caveat(study, plan) or left.caveat]))
    else:
        short = people(max(why.shortfalls.values(), default=0))
        ui.notice("error", f"No plan shelters everyone: {short} stay unsheltered." if why.shortfalls else why.headline)
        if said:
            ui.note(" ".join([*said, cost_caveat(study, plan)]))
        ui.notice("info", "What would fix it", why.mends)
    if left:
        next_steps(study)
    if plan.ids:
        with st.container(horizontal=True, wrap=False, gap="xsmall", key="closest"):
            _sites_and_briefing(work, storm, plan, study.settings.budget, proven=why.closest_proven, wide=True)


def cheapest(work: Session, storm: str) -> None:
    study = work.study
    found: Solution | None = work.solution  # where it is this plan, an equally cheap one must not stand in for it
    if not (found and is_least_cost(found, storm)):
        plan_for = partial(analysis.least_cost_plan, study, storm, warm=work.standards.setdefault(storm, WarmStart()))
        found = common.analysed(work, "least-cost", (study, storm), lambda job: plan_for(job=job), ask=_ask(study))
    if found is None:
        return
    if found.infeasibility:
        _best_that_can_be_built(work, storm, found.infeasibility)
        return
    plan = found.plan or Plan()
    if not plan.ids:
        ui.notice("info", "Nobody is short, so nothing needs building.")
        share.briefing(work, lambda: found, storm, "cheapest")
        return
    advice = f"The cheapest way is to {what_it_does(study, plan)}, for {money(found.capital)}."
    ui.notice("info", f"{advice} {cost_caveat(study, plan)}".strip())
    buttons = st.container(horizontal=True, wrap=False, gap="xsmall", key="cheapest")
    with buttons:
        share.briefing(work, lambda: found, storm, "cheapest")
    if found.study == study:
        same = work.solution and work.solution.plan == found.plan
        with buttons:
            ui.note("This is the plan." if same else "Other views show an unfinished solve.")
        return
    buttons.button(
        "Make this the plan",
        type="primary",
        on_click=work.adopt,
        args=(found, f"Standard: {levels(study)[storm]}, at least cost"),
        help="The other views then show it. The standard replaces any price on an unsheltered person.",
    )


def _drop(work: Session) -> None:
    """The price that the standard took the place of comes back."""
    study = with_standard(work.study, None)
    if has_nominal_price(study):
        steps = work.draft.steps[: work.draft.position][-_STEPS_BACK:]
        earlier = (work.draft.study_at(step.id) for step in reversed(steps))
        prices = (each.settings.unsheltered for each in earlier if not (standard_of(each) and has_nominal_price(each)))
        study = study.with_settings(unsheltered=next(prices, starting_values.SETTINGS["unsheltered"]))
    work.commit(study, "No standard")


def drop_button(work: Session) -> None:
    if standard_of(work.study):
        st.button("Drop the standard", type="tertiary", on_click=_drop, args=(work,))


def price(work: Session, solution: Solution, storm: str | None) -> None:
    study = solution.study
    if (amount := study.settings.unsheltered) is None or solution.plan is None or has_nominal_price(study):
        return
    with st.expander("The price on an unsheltered person"):
        ui.note(f"The current plan builds wherever that costs less than an assumed {money(amount)} a person and storm.")
        if holds := common.analysed(
            work,
            "prices",
            solution,
            lambda job: analysis.price_range(solution, job=job),
            ask="How much does it matter?",
        ):
            ui.note(price_sentence(amount, holds))
        if storm and standard_of(study) != storm:
            st.button(
                "Set the standard, and keep this price",
                on_click=lambda: work.commit(with_standard(study, storm), f"Standard: {levels(study)[storm]}"),
                help="It builds more than the cheapest way, where the price pays for it in other storms.",
            )


def _one_budget(work: Session, storm: str, amount: float, curve: pd.DataFrame) -> pd.DataFrame:
    """Say what it buys, and return the curve with its point."""
    study = work.study
    most = curve.loc[curve["left_out"].idxmin()]
    if most["left_out"] < HALF_PERSON and amount >= most["capital"]:
        ui.notice("info", f"{money(amount)} is enough: {money(most['capital'])} shelters everyone.")
        return curve
    about = study, storm, amount
    tried = common.analysed(
        work, "one-budget", about, lambda job: analysis.left_out_by_budget(study, storm, [amount], job=job)
    )
    if tried is None:
        return curve
    if tried.empty:
        ui.notice("error", "That does not pay for the forced sites. Give more.")
        return curve
    _, left, capital, plan, proven = tried.iloc[0]
    who = ""
    if has_groups(study):
        who = kept_in_session("budget-groups", about, lambda: among_them(analysis.shortfall(study, plan), storm))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        does = f" The plan is to {what_it_does(study, plan)}, for {money(capital)}." if plan.ids else ""
        doubt = "" if proven else " It is the best found before time ran out."
        ui.notice("info", f"With {money(amount)}, {people(left)} are unsheltered{who}.{does}{doubt}")
        if plan.ids:
            _sites_and_briefing(work, storm, plan, amount, proven=proven, wide=False)
    return pd.concat([curve, tried]).sort_values("budget")


def budgets(work: Session, storm: str, *, height: int = 250) -> None:
    """Chart and list the unsheltered people at each budget, including one that the planner types."""
    study = work.study
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.heading("Unsheltered people, against budget", levels(study)[storm])
        typed = st.text_input(
            "Try a budget", placeholder="Try a budget: $10M", width=190, label_visibility="collapsed",
            key=f"try-budget-{work.openings}", persist_state="session",
        ).strip()  # fmt: skip
    curve = common.analysed(
        work,
        "left-out",
        (study, storm),
        lambda job: analysis.left_out_by_budget(study, storm, job=job),
        ask=_ask(study),
    )
    if curve is None or curve.empty:
        return
    if curve["left_out"].max() < HALF_PERSON:
        ui.note("Nobody is unsheltered, with nothing more spent.")
        return
    if has_special_needs(study).any():
        ui.note("Special needs are placed first. Their spaces cost more, so the line can rise where those are built.")
    marked = study.settings.budget
    if typed:
        with ui.explained():
            marked = changes.number(typed, "money")
            curve = _one_budget(work, storm, marked, curve)
    chart, table = st.columns([3, 1])
    with chart:
        ui.chart(unsheltered_chart(curve, marked, height=height), "left-out-chart")
    with table:
        rows = [(money(point.budget), people(point.left_out)) for point in curve.itertuples()]
        ui.table(("Budget", "Unsheltered"), rows, name="Unsheltered by budget")
    if not curve["proven"].all():
        ui.note("Some points are the best found before time ran out: those budgets may do better.")
