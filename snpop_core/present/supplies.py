"""Describe a storm's supply shortages, and the supplies to buy."""

from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis import supplies
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import SPECIAL
from snpop_core.study.places.campuses import campus_names
from snpop_core.study.places.groups import accepts_group
from snpop_core.study.storms.standards import standard_of, storms_by_strength
from snpop_core.words import HALF_UNIT, first_few, listed, money, people

# The words for each cause of a supply shortage.
CAUSE_WORDS = {
    "none_held": "no depot holds any",
    "no_route": "there is no route from a depot",
    "too_costly": "shipping costs more than the assumed cost of a shortage",
    "damaged": "the storm damaged depot stock",
    "ran_out": "the depots ran out",
}
_MAX_SITES_NAMED = 3  # for each supply to buy
PURCHASE_HEADER = ("Supply", "Amount", "Storage cost per year")
PLAN_STOCK_TITLE = "Keep at the plan's sites"
WHY_THIS_STOCK = (
    "The plan keeps stock at a new or retrofitted shelter only where that costs less, over all storms, than shipping "
    "it or going without. These amounts are not a shelter's full need, because depots ship the rest."
)
YEARLY_COST_NOTE = "These costs are for storage only, because the study has no purchase prices."


def amount_of(study: Study, resource: str, amount: float) -> str:
    """Return an amount such as “4,800 meals” or “900 liters of water”."""
    name, unit = study.resources.set_index("id").loc[resource, ["name", "unit"]]
    if name[1:].islower():
        name = name.lower()
    noun = name if unit.casefold() == name.casefold() else f"{unit or 'units'} of {name}"
    return f"{people(amount) if amount > HALF_UNIT else 'under 1 of the'} {noun}"


def shortage_sentence(solution: Solution, scenario: str, *, brief: bool = False) -> str:
    """Say which supplies are short and why, and name the worst-hit special needs shelter. Return "" if none are."""
    if not supplies.has_shortage(solution, scenario):
        return ""
    study = solution.study
    shortages = supplies.shelter_shortages(solution, scenario)
    if brief:
        causes = listed([CAUSE_WORDS[cause] for cause in shortages["cause"].unique()])
        special_needs_clause = ", even at a special needs shelter," if _special_needs_sentence(study, shortages) else ""
        return f"Supplies are short{special_needs_clause} because {causes}."
    clauses = []
    for cause, rows in shortages.groupby("cause", sort=False):
        totals = rows.groupby("resource", sort=False)["short"].sum()
        amounts = [amount_of(study, str(resource), short) for resource, short in totals.items()]
        clauses.append(f"{first_few(amounts)} because {CAUSE_WORDS[str(cause)]}")
    return f"Shelters are short {', and '.join(clauses)}.{_special_needs_sentence(study, shortages)}"


def _special_needs_sentence(study: Study, shortages: pd.DataFrame) -> str:
    """Name the special needs shelter with the worst shortage, after a leading space. Return "" if none is short."""
    special = shortages[shortages["shelter"].isin(study.shelters["id"][accepts_group(study, SPECIAL)])]
    if special.empty:
        return ""
    totals = special.groupby(["shelter", "resource"], as_index=False).agg({"required": "first", "short": "sum"})
    worst = totals.iloc[(totals["short"] / totals["required"]).round(6).argmax()]
    names = campus_names(study)
    others = names[totals["shelter"]].nunique() - 1
    lacks = "all of" if worst["required"] - worst["short"] < HALF_UNIT else f"{people(max(worst['short'], 1))} of"
    needed = amount_of(study, worst["resource"], worst["required"])
    sentence = f" {names[worst['shelter']]}, a special needs shelter, lacks {lacks} its {needed}"
    if others:
        sentence += f", and {others:,} more special needs {'shelter is' if others == 1 else 'shelters are'} short"
    return f"{sentence}."


def depot_sentences(solution: Solution, scenario: str, resource: str | None = None) -> list[str]:
    """Say which depots run out of each resource, and which lose stock to the storm."""
    study = solution.study
    depots = supplies.depot_balance(solution, scenario)
    if resource is not None:
        depots = depots[depots["resource"] == resource]
    depots = depots.assign(name=depots["depot"].map(study.depots.set_index("id")["name"]))
    resource_names = study.resources.set_index("id")["name"]
    sentences = []
    for id, rows in depots[depots["runs_out"]].groupby("resource", sort=False):
        verb = "runs" if len(rows) == 1 else "run"
        sentences.append(f"{resource_names[str(id)]}: {first_few(rows['name'].tolist(), 8)} {verb} out.")
    damaged = depots[depots["held"] - depots["available"] >= HALF_UNIT].drop_duplicates("depot")
    if len(damaged):
        sentences.append(f"Storm damage destroys stock at {first_few(damaged['name'].tolist(), 8)}.")
    return sentences


def purchase_lines(purchases: pd.DataFrame) -> list[tuple[str, str, str, str]]:
    """Return each resource's name, sites, total amount and cost per year, followed by a row for the total."""
    rows = []
    for _, bought in purchases.groupby("resource", sort=False):
        first = bought.iloc[0]
        where = f"at {first['site_name']}"
        if len(bought) > _MAX_SITES_NAMED:
            where = f"at {len(bought):,} sites"
        elif len(bought) > 1:
            where = listed([f"{row.amount:,} at {row.site_name}" for row in bought.itertuples()])
        amount = f"{bought['amount'].sum():,} {first['unit']}"
        rows.append((first["resource_name"], where, amount, money(bought["yearly_cost"].sum())))
    return [*rows, ("Total", "", "", money(purchases["yearly_cost"].sum()))]


def purchase_rows(purchases: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Return rows under `PURCHASE_HEADER`, with each resource's sites on a second line."""
    lines = purchase_lines(purchases)
    return [(f"{name}\n{sites}" if sites else name, amount, cost) for name, sites, amount, cost in lines]


@dataclass(frozen=True)
class Coverage:
    """Whether stock covers the planning standard, and the purchases that would make it do so."""

    is_covered: bool
    sentence: str
    to_add: pd.DataFrame
    explanation: str = ""
    """How the amounts in `to_add` follow from the shortage."""


def _explain_purchases(solution: Solution, storm: str, to_add: pd.DataFrame) -> str:
    """Split the amount of each supply to buy into the shortage, a reserve for the plan's stock, and storm losses."""
    needed = supplies.stock_needed(solution, storm).groupby("resource")[["short", "delivered"]].sum()
    explanations = []
    has_reserve = False
    for resource, amount in to_add.groupby("resource", sort=False)["amount"].sum().items():
        short, delivered = needed.loc[str(resource)].round()
        parts = [f"{people(short)} for the shortage"]
        if delivered > short:
            parts.append(f"{people(delivered - short)} as a reserve")
            has_reserve = True
        if amount - delivered > len(to_add):  # a smaller difference comes from rounding each purchase up
            parts.append(f"{people(amount - delivered)} to allow for storm damage")
        if len(parts) > 1:
            explanations.append(f"The {amount_of(solution.study, str(resource), amount)} are {listed(parts)}.")
    if has_reserve:
        explanations.append(
            "The reserve can replace the stock at the plan's sites, where the plan may keep less once depots hold more."
        )
    return " ".join(explanations) or "These amounts cover the shortage."


def standard_coverage(solution: Solution) -> Coverage | None:
    """Check whether stock covers the planning standard. Return None if the study has no resources or no standard."""
    study = solution.study
    storm = standard_of(study)
    if not storm or study.resources.empty:
        return None
    standard = f"the planning standard ({storms_by_strength(study)[storm]})"
    to_add = supplies.stock_to_add(solution, storm)
    shortage = shortage_sentence(solution, storm)
    if not shortage:
        return Coverage(True, f"Stock covers {standard}.", to_add)
    sentence = f"Stock does not cover {standard}. {shortage}"
    if unreached := supplies.shelters_beyond_depots(solution, storm):
        names = listed(campus_names(study)[unreached].unique().tolist())
        sentence += f" More stock will not help {names} until shipping there costs less than a shortage does."
    return Coverage(False, sentence, to_add, _explain_purchases(solution, storm, to_add))


def all_purchases(solution: Solution) -> pd.DataFrame:
    """Return the plan's own stock and then what the planning standard requires, distinguished by `purpose`."""
    purchases = supplies.purchase_list(solution).assign(purpose="The plan's stock")
    coverage = standard_coverage(solution)
    if coverage is None or coverage.to_add.empty:
        return purchases
    to_add = coverage.to_add.assign(purpose="To cover the planning standard")
    return to_add if purchases.empty else pd.concat([purchases, to_add], ignore_index=True)
