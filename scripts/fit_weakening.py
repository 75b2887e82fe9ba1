"""Fit how a hurricane weakens inland to the bundled tracks: python -m scripts.fit_weakening

It prints the two values that snpop_core/hazard/storms/design.py holds.
"""

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.shore import ground
from snpop_core.sources import read_tracks

HURRICANE_KNOTS = 64
FURTHEST_MILES = 300


def fixes_after_landfall() -> pd.DataFrame:
    """For each hurricane's landfall on the US mainland: its wind then, and each later fix's miles and wind."""
    fixes = read_tracks().dropna(subset="wind").reset_index(drop=True)
    fixes = fixes[fixes["lat"].between(23.5, 48) & fixes["lon"].between(-105, -64)].reset_index(drop=True)
    found = ground(fixes["lat"], fixes["lon"])
    in_county = regions.county_ids(fixes["lat"], fixes["lon"]) != ""
    fixes = fixes.assign(ashore=in_county & ~found["water"] & ~found["island"], inland=found["miles"])
    rows = []
    for storm, track in fixes.groupby("storm"):
        at_sea = None
        first = None
        for fix in track.itertuples():
            if not fix.ashore:
                at_sea = fix
                first = None
                continue
            if at_sea is None or at_sea.wind < HURRICANE_KNOTS:
                continue
            first = first or fix
            miles = first.inland + great_circle_miles(first.lat, first.lon, fix.lat, fix.lon)
            if miles <= FURTHEST_MILES:
                rows.append((storm, max(at_sea.wind, first.wind), float(miles), fix.wind))
    return pd.DataFrame(rows, columns=["storm", "landfall", "miles", "wind"])


def wind_inland(known: np.ndarray, lasting_knots: float, fading_miles: float) -> np.ndarray:
    landfall, miles = known
    return lasting_knots + (landfall - lasting_knots) * np.exp(-miles / fading_miles)


if __name__ == "__main__":
    table = fixes_after_landfall()
    known = table[["landfall", "miles"]].to_numpy().T
    values, _ = curve_fit(wind_inland, known, table["wind"], p0=(30, 100))
    error = (wind_inland(known, *values) - table["wind"]).abs().mean()
    print(f"{len(table)} fixes of {table['storm'].nunique()} hurricanes; mean error {error:.1f} knots")
    print(f"lasting wind {values[0]:.0f} knots; fading over {values[1]:.0f} miles")
