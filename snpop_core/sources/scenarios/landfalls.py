"""The paper's storms for any coast: one for each landfall area and category."""

import numpy as np
import pandas as pd

from snpop_core.files.cells import as_text
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.hazard.rule_tables import checked_table, numbers_in
from snpop_core.hazard.turnout.shares import shelter_shares
from snpop_core.sources.scenarios.history import with_history
from snpop_core.sources.starting_values import noted
from snpop_core.study import Study


def paper_effects() -> pd.DataFrame:
    """The paper's tables 2 and 3: by category and areas away from landfall, who evacuates and the travel factor's
    range."""
    rows = [
        ["storm", 0, 0.10, 1.20, 1.25], ["storm", 1, 0.05, 1.00, 1.10],
        ["hurricane", 0, 0.20, 1.25, 1.35], ["hurricane", 1, 0.10, 1.05, 1.15],
        ["intense", 0, 0.70, 1.40, 1.45], ["intense", 1, 0.50, 1.30, 1.35], ["intense", 2, 0.20, 1.05, 1.15],
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=["category", "away", "evacuating", "travel_low", "travel_high"])


def _origin_rows(study: Study, coast: pd.DataFrame) -> pd.Index:
    """The origin of each line, by whichever column holds their ids or names."""
    origins = study.origins
    best = np.full(len(coast), -1)
    for _, cells in coast.items():
        for known in (origins["id"], origins["name"], origins["id"].str.lstrip("0")):
            if (
                known.is_unique
                and ((rows := pd.Index(known).get_indexer(as_text(cells))) >= 0).sum() > (best >= 0).sum()
            ):
                best = rows
    if not len(best) or (best < 0).any() or len(set(best)) < len(best):
        line = f"Line {best.argmin() + 1} names no origin." if (best < 0).any() else "Each origin must stand once."
        raise refusal(line, "Give a column with the origins' ids or names, in order along the coast.", "coast")
    return pd.Index(best)


def _chances(coast: pd.DataFrame, categories: list[str], counts: pd.DataFrame | None) -> pd.DataFrame:
    """Typed in, or each region's landfalls shared out by its areas' lengths of coast."""

    def by_category(table: pd.DataFrame, title: str) -> pd.DataFrame:
        if absent := [name for name in categories if keyword(name) not in table]:
            raise refusal(f"There is no column {quoted(absent[0])}.", "Give one for each category.", title)
        return pd.DataFrame({name: numbers_in(table[keyword(name)], title, blank=0) for name in categories})

    if counts is None:
        return by_category(coast, "coast")
    counts = counts.rename(columns=keyword)
    if "region" not in counts or not {"region", "coast"} <= set(coast.columns):
        raise refusal(
            "With landfall counts, both tables need a column region, and the coast a column coast.", "Add them."
        )
    region = as_text(coast["region"])
    length = numbers_in(coast["coast"], "coast", blank=0, small=False)
    landfalls = by_category(counts, "counts").groupby(as_text(counts["region"])).sum()
    if len(unknown := region[(length > 0) & ~region.isin(landfalls.index)]):
        raise refusal(f"Region {quoted(unknown.iloc[0])} has no landfall counts.", "Add them.", "counts")
    weights = (
        landfalls.reindex(region)
        .set_axis(coast.index)
        .mul(length / length.groupby(region).transform("sum"), axis=0)
        .fillna(0)
    )
    return weights / (weights.to_numpy().sum() or 1)


def landfall_storms(
    study: Study,
    coast: pd.DataFrame,
    *,
    counts: pd.DataFrame | None = None,
    effects: pd.DataFrame | None = None,
    shelter_share: float = 1.0,
    seed: int = 0,
) -> Study:
    """Replace the storms. `coast` lists origins in order along the shore.

    It has a column of probabilities for each category; or, with `counts` (region, and a column for each category),
    the columns region and coast, its length of shore. Travel factors are seeded draws, and the shipping factor is
    the landfall's.
    """
    effects = checked_table(paper_effects() if effects is None else effects, paper_effects(), "effects", ["evacuating"])
    if effects.duplicated(["category", "away"]).any() or (effects["away"] % 1).any() or not 0 <= shelter_share <= 1:
        raise refusal(
            "Each category needs one line for each whole number of areas away, and a share runs from 0 to 1.",
            "Fix them.",
            "effects",
        )
    coast = coast.rename(columns=keyword).reset_index(drop=True)
    rows = _origin_rows(study, coast)
    draw = np.random.default_rng(seed)
    areas = study.origins.assign(share=shelter_shares(study.origins, shelter_share)).iloc[rows].reset_index(drop=True)
    if "population" in coast:
        areas["population"] = numbers_in(coast["population"], "coast", small=False)
    if areas["population"].isna().any():
        raise refusal(
            f"{areas['name'][areas['population'].isna()].iloc[0]} has no population.", "Give it one.", "origins.csv"
        )
    scenarios: list[list[object]] = []
    demand = []
    for (at, category), chance in _chances(coast, list(effects["category"].unique()), counts).stack().items():
        if chance <= 0:
            continue
        id = f"W{len(scenarios) + 1}"
        landfall = areas.iloc[at]
        shipping = 1.0
        reach = effects[effects["category"] == category].set_index("away")
        for area in areas[np.isin(abs(areas.index - at), reach.index)].itertuples():
            effect = reach.loc[abs(area.Index - at)]
            factor = round(draw.uniform(*sorted([effect["travel_low"], effect["travel_high"]])), 3)
            shipping = factor if area.Index == at else shipping
            demand.append([id, area.id, round(area.population * effect["evacuating"] * area.share), factor])
        scenarios.append(
            [
                id,
                f"{category.capitalize()} at {landfall['name']}",
                chance,
                shipping,
                landfall["lat"],
                landfall["lon"],
                category,
            ]
        )
    made = pd.DataFrame(scenarios, columns=["id", "name", "probability", "ship_factor", "lat", "lon", "category"])
    pairs = pd.DataFrame(demand, columns=["scenario", "origin", "evacuees", "travel_factor"]).query("evacuees > 0")
    hazard = with_history(study, None) if study.hazard else None
    tables = {"scenarios": made, "demand": pairs, "outages": pd.DataFrame()}
    if hazard:  # its design storms and drawn storms stay
        stay = {name: study.table(name)[lambda rows: rows.iloc[:, 0].isin(hazard.scenario_ids)] for name in tables}
        tables = {name: pd.concat([rows, stay[name]]) for name, rows in tables.items()}
    study = study.with_hazard(hazard, **tables)
    return noted(
        study,
        "Storms",
        f"by Li and Jin's landfall method, with seed {seed}; {shelter_share:.0%} of evacuees use public shelters.",
    )
