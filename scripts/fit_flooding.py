"""Fit the guess at where it floods to the surge maps: python -m scripts.fit_flooding FOLDER

FOLDER holds the outside test inputs. It writes data/flooding.json, and prints the figures of docs/trust.md.
"""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from snpop_core.geo.homes import homes
from snpop_core.geo.zips import zip_areas
from snpop_core.hazard.surge.flood_estimate import (
    FloodRule,
    flood_chances,
    log_odds,
    nearness_to_stretches,
    terms,
    terrain,
)
from snpop_core.paths import FLOODING

FOLDS = 10
RIDGE = 0.3  # pulls each stretch toward the whole coast's rule
IN_RANGE = 0.8
SHARES = ["surge_cat1_share", "surge_cat3_share"]


@dataclass(frozen=True)
class Observed:
    """ZIP areas with their flooded shares, and points spread over them, each with its `origin` and `share`."""

    zips: pd.DataFrame
    points: pd.DataFrame

    def by_zip(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.points["origin"], self.points["share"] * values, len(self.zips))

    def by_county(self, shares: np.ndarray) -> pd.Series:
        people = self.zips["population"]
        return (people * shares).groupby(self.zips["county"]).sum() / people.groupby(self.zips["county"]).sum()


def observed(data: Path) -> Observed:
    shares = pd.read_csv(data / "surge/slosh_share_by_zip.csv", dtype={"zip": str})
    zips = zip_areas().merge(shares[["zip", *SHARES]], left_on="id", right_on="zip")
    points = homes(zips)
    return Observed(zips, terrain(points).join(points[["origin", "share"]]))


def fit(seen: Observed, used: np.ndarray) -> FloodRule:
    """By cross-entropy over the `used` ZIP areas, in categories 1 and 3. A county of many counts for less each."""
    stretches = seen.zips.loc[used, ["lat", "lon"]].round().drop_duplicates().sort_values(["lat", "lon"]).to_numpy()
    columns = np.hstack([terms(seen.points), nearness_to_stretches(seen.points, stretches)])
    count = columns.shape[1] - len(stretches)
    nothing = FloodRule(np.zeros(count), np.column_stack([stretches, np.zeros(len(stretches))]), 0, 0)
    settled = log_odds(seen.points, nothing)[:, 2]  # infinite where the rule does not go by its terms
    weight = 1 / np.sqrt(seen.zips.groupby("county")["id"].transform("size").to_numpy())
    weight = used * weight / weight.mean()
    origin, share = seen.points["origin"].to_numpy(), seen.points["share"].to_numpy()

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        slope = np.zeros(len(values))
        slope[count:-1] = RIDGE * values[count:-1]
        total = slope @ values / 2
        odds = columns @ values[:-1] + settled
        for name, is_category_1 in zip(SHARES, (1, 0), strict=True):
            chance = expit(odds + is_category_1 * values[-1])
            fitted = 0.001 + 0.998 * seen.by_zip(chance)
            true = seen.zips[name].to_numpy()
            total -= weight @ (true * np.log(fitted) + (1 - true) * np.log(1 - fitted))
            pull = (0.998 * weight * (fitted - true) / (fitted * (1 - fitted)))[origin] * share * chance * (1 - chance)
            slope += np.append(columns.T @ pull, is_category_1 * pull.sum())
        return total, slope

    values = minimize(loss, np.zeros(columns.shape[1] + 1), jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
    return FloodRule(values[:count], np.column_stack([stretches, values[count:-1]]), values[-1], 0)


def left_out(seen: Observed, folds: int = FOLDS) -> pd.DataFrame:
    """Each county's share of people in a category 3: true, guessed and as fitted, by a fit that has not seen it."""
    fold = pd.factorize(seen.zips["county"], sort=True)[0] % folds
    guessed, fitted = np.zeros((2, len(seen.zips)))
    for held in range(folds):
        found = flood_chances(seen.points, fit(seen, fold != held))
        guessed[fold == held] = seen.by_zip(found.chance[:, 2])[fold == held]
        fitted[fold == held] = seen.by_zip(found.upper_bound[:, 2])[
            fold == held
        ]  # with no spread, the ends are the fit
    shares = {"true": seen.zips[SHARES[1]], "guessed": guessed, "fitted": fitted}
    return pd.DataFrame({name: seen.by_county(values) for name, values in shares.items()})


if __name__ == "__main__":
    seen = observed(Path(sys.argv[1]) / "data")
    counties = left_out(seen)
    miss = 100 * (counties["guessed"] - counties["true"])
    print(f"{len(counties)} counties left out: mean miss {miss.abs().mean():.1f} points, bias {miss.mean():+.1f}")
    print(f"over 20 points too low: {(miss < -20).sum()}; too high: {(miss > 20).sum()}")
    coastal = counties[counties[["true", "fitted"]].max(axis=1) >= 0.1].clip(0.02, 0.98)
    spread = (logit(coastal["true"]) - logit(coastal["fitted"])).abs().quantile(IN_RANGE)
    rule = replace(fit(seen, np.ones(len(seen.zips), bool)), spread=spread)
    record = {name: np.round(value, 3).tolist() for name, value in vars(rule).items()}
    FLOODING.write_text(json.dumps(record) + "\n", encoding="utf-8")
    print({name: value for name, value in record.items() if name != "stretches"})
