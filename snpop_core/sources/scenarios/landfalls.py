"""Build storms for any coast by Li and Jin's method: one storm for each landfall area and storm category."""

import numpy as np
import pandas as pd

from snpop_core.files.cells import as_text
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.hazard.rule_tables import checked_table, numbers_in
from snpop_core.hazard.turnout.shares import shelter_shares
from snpop_core.sources.scenarios.history import with_history
from snpop_core.sources.starting_values import with_note
from snpop_core.study import Study

# The plain name of each of the paper's storm classes. An "intense" storm is a Category 3 to 5.
CLASS_NAMES = {"storm": "Tropical storm", "hurricane": "Hurricane", "intense": "Major hurricane"}


def paper_effects() -> pd.DataFrame:
    """Return the evacuation rates and travel cost factors in Tables 2 and 3 of Li and Jin's paper.

    This table is the default `effects` of `landfall_storms`. Edit a copy of it to use other figures.

    Returns
    -------
    pandas.DataFrame
        One row for each storm category and distance from landfall, with these columns:

        - ``category``: the paper's storm class, which is "storm", "hurricane" or "intense".
        - ``away``: the number of areas along the coast from the landfall area, which is itself 0.
        - ``evacuating``: the share of the area's residents who leave home, from 0 to 1.
        - ``travel_low``, ``travel_high``: the range of the factor that multiplies the area's travel cost.
    """
    rows = [
        ["storm", 0, 0.10, 1.20, 1.25], ["storm", 1, 0.05, 1.00, 1.10],
        ["hurricane", 0, 0.20, 1.25, 1.35], ["hurricane", 1, 0.10, 1.05, 1.15],
        ["intense", 0, 0.70, 1.40, 1.45], ["intense", 1, 0.50, 1.30, 1.35], ["intense", 2, 0.20, 1.05, 1.15],
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=["category", "away", "evacuating", "travel_low", "travel_high"])


def _origin_rows(study: Study, coast: pd.DataFrame) -> pd.Index:
    """Return the position in the origins table of each row of `coast`, using the column that matches best.

    The column may hold the origins' ids or their names.
    """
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
        message = "Each evacuation area must be listed only once."
        if (best < 0).any():
            message = f"Line {best.argmin() + 1} does not match any evacuation area."
        raise refusal(
            message,
            "Include a column with the areas' ids or names from origins.csv, in order along the coast.",
            "coast",
        )
    return pd.Index(best)


def _landfall_probabilities(coast: pd.DataFrame, categories: list[str], counts: pd.DataFrame | None) -> pd.DataFrame:
    """Return the probability of a landfall in each coastal area (rows) for each storm category (columns).

    Without `counts`, the probabilities are read from `coast`. With `counts`, each region's landfalls are divided among
    its areas in proportion to their length of coast.
    """

    def by_category(table: pd.DataFrame, title: str) -> pd.DataFrame:
        if absent := [name for name in categories if keyword(name) not in table]:
            raise refusal(
                f"There is no column {quoted(absent[0])}.", "Include one column for each storm category.", title
            )
        return pd.DataFrame({name: numbers_in(table[keyword(name)], title, blank=0) for name in categories})

    if counts is None:
        return by_category(coast, "coast")
    counts = counts.rename(columns=keyword)
    if "region" not in counts or not {"region", "coast"} <= set(coast.columns):
        raise refusal(
            "To use landfall counts, both tables need a “region” column, and the coast table needs a “coast” column "
            "with each area's length of shore.",
            "Add the missing columns.",
        )
    region = as_text(coast["region"])
    length = numbers_in(coast["coast"], "coast", blank=0, small=False)
    landfalls = by_category(counts, "counts").groupby(as_text(counts["region"])).sum()
    if len(unknown := region[(length > 0) & ~region.isin(landfalls.index)]):
        raise refusal(
            f"Region {quoted(unknown.iloc[0])} has no landfall counts.", "Add a row for that region.", "counts"
        )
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
    """Replace the study's storms with one storm for each landfall area and category, as in Li and Jin's paper.

    Design storms and drawn storms are kept. Each area's travel cost factor is drawn at random from the range in
    `effects`, and a storm's shipping cost factor is the travel factor of its landfall area.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    coast : pandas.DataFrame
        The coastal evacuation areas, in order along the shore, with a column of their ids or names. Without `counts`,
        the table needs a column of landfall probabilities for each category in `effects`. With `counts`, it needs the
        columns ``region`` and ``coast`` (the area's length of shore, in any one unit). An optional ``population``
        column overrides the areas' populations.
    counts : pandas.DataFrame, optional
        The number of past landfalls, with a ``region`` column and one column for each category. Each region's landfalls
        are divided among its areas by length of shore.
    effects : pandas.DataFrame, optional
        The evacuation rates and travel factors. The default is `paper_effects()`, which describes the columns.
    shelter_share : float, default 1.0
        Of the people who leave home, the share who go to a public shelter, from 0 to 1. It applies to areas with no
        `shelter_share` of their own.
    seed : int, default 0
        The seed for the random travel factors.

    Returns
    -------
    Study
        A copy of the study with the new storms, whose ids are W1, W2 and so on, and their evacuees. The new storms have
        no outages.

    Raises
    ------
    StudyError
        If a row of `coast` matches no area or repeats one, a required column is missing, an area has no population, or
        a value is out of range.
    """
    effects = checked_table(paper_effects() if effects is None else effects, paper_effects(), "effects", ["evacuating"])
    if effects.duplicated(["category", "away"]).any() or (effects["away"] % 1).any() or not 0 <= shelter_share <= 1:
        raise refusal(
            "Each category needs exactly one row for each distance from landfall (a whole number in “away”), and the "
            "shelter share must be from 0 to 1.",
            "Correct the table or the share.",
            "effects",
        )
    coast = coast.rename(columns=keyword).reset_index(drop=True)
    rows = _origin_rows(study, coast)
    random = np.random.default_rng(seed)
    areas = study.origins.assign(share=shelter_shares(study.origins, shelter_share)).iloc[rows].reset_index(drop=True)
    if "population" in coast:
        areas["population"] = numbers_in(coast["population"], "coast", small=False)
    if areas["population"].isna().any():
        raise refusal(
            f"{areas['name'][areas['population'].isna()].iloc[0]} has no population.",
            "Enter its population.",
            "origins.csv",
        )
    scenarios: list[list[object]] = []
    demand = []
    for (position, category), probability in (
        _landfall_probabilities(coast, list(effects["category"].unique()), counts).stack().items()
    ):
        if probability <= 0:
            continue
        id = f"W{len(scenarios) + 1}"
        landfall = areas.iloc[position]
        shipping = 1.0
        reach = effects[effects["category"] == category].set_index("away")
        for area in areas[np.isin(abs(areas.index - position), reach.index)].itertuples():
            effect = reach.loc[abs(area.Index - position)]
            factor = round(random.uniform(*sorted([effect["travel_low"], effect["travel_high"]])), 3)
            shipping = factor if area.Index == position else shipping
            demand.append([id, area.id, round(area.population * effect["evacuating"] * area.share), factor])
        scenarios.append(
            [
                id,
                f"{CLASS_NAMES.get(category, category.capitalize())} at {landfall['name']}",
                probability,
                shipping,
                landfall["lat"],
                landfall["lon"],
                category,
            ]
        )
    new_scenarios = pd.DataFrame(
        scenarios, columns=["id", "name", "probability", "ship_factor", "lat", "lon", "category"]
    )
    pairs = pd.DataFrame(demand, columns=["scenario", "origin", "evacuees", "travel_factor"]).query("evacuees > 0")
    hazard = with_history(study, None) if study.hazard else None
    tables = {"scenarios": new_scenarios, "demand": pairs, "outages": pd.DataFrame()}
    if hazard:  # Keep the study's design storms and drawn storms.
        retained = {name: study.table(name)[lambda rows: rows.iloc[:, 0].isin(hazard.scenario_ids)] for name in tables}
        tables = {name: pd.concat([rows, retained[name]]) for name, rows in tables.items()}
    study = study.with_hazard(hazard, **tables)
    return with_note(
        study,
        "Storms",
        f"The storms were built by Li and Jin's landfall method, with random seed {seed}. "
        f"The study assumes that {shelter_share:.0%} of the people who leave home use public shelters.",
    )
