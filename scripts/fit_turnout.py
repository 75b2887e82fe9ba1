"""Fit the turnout rule to observed shelter counts: python -m scripts.fit_turnout FOLDER

FOLDER holds the outside test inputs. It writes data/turnout.json, and prints the counts of docs/trust.md and storms.md.
"""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from snpop_core.geo.zips import zip_origins
from snpop_core.hazard.exposure import Exposure
from snpop_core.hazard.storms.tracks import tracks_of
from snpop_core.hazard.turnout.fitted import TurnoutRule
from snpop_core.hazard.turnout.fitting import Count, errors, fit, weights
from snpop_core.paths import TURNOUT
from snpop_core.sources import read_tracks

START = TurnoutRule(share=0.001, doubling_knots=13, inland=0.25, spread=1)
# Published counts that FEMA's feed lacks. Katrina's are of people displaced for weeks, and are left out.
STATES = {("Harvey 2017", "TX"): "TX", ("Matthew 2016", "NC"): "NC"}
OTHERS = {
    ("Gustav 2008", "LA residents in 8 states"): "LA",
    ("Wilma 2005", "Collier FL"): "Collier, FL",
    **{("Irma 2017", f"{county} FL"): f"{county}, FL" for county in ("Lee", "Collier", "Sarasota")},
}


def observed(data: Path) -> tuple[list[Count], list[Count]]:
    """The state counts that are fitted, and the others, which only check the fit."""
    feed = pd.read_csv(data / "observed/shelter_peak_by_state.csv")
    published = pd.read_csv(data / "observed/published_figures.csv").query("measure == 'people in shelters'")
    people = published.set_index(["event", "place"])["value"]
    fixes = read_tracks(data / "storms/hurdat2_atlantic_1851_2024.txt.gz")
    tracks = {f"{track.name} {track.start.year}": track for track in tracks_of(fixes[fixes["time"].dt.year >= 2004])}

    def count(storm: str, area: str, people: float) -> Count:
        return Exposure(zip_origins([area]), None).count(tracks[storm], storm, area, float(people))

    states = [count(f"{row.storm} {row.year}", row.state, row.people) for row in feed.itertuples()]
    states += [count(key[0], area, people[key]) for key, area in STATES.items()]
    return states, [count(key[0], area, people[key]) for key, area in OTHERS.items()]


def left_out(counts: list[Count]) -> np.ndarray:
    """Each count's error under the rule that is fitted without its storm."""
    rules = {storm: fit(START, [c for c in counts if c.storm != storm]) for storm in {c.storm for c in counts}}
    return np.array([errors(rules[count.storm], [count])[0] for count in counts])


def fitted(counts: list[Count]) -> TurnoutRule:
    """The spread is that of the left-out errors, weighted as in the fit."""
    spread = np.sqrt(np.mean((weights(counts) * left_out(counts)) ** 2))
    return replace(fit(START, counts), spread=round(float(spread), 3))


if __name__ == "__main__":
    states, others = observed(Path(sys.argv[1]) / "data")
    rule, misses = fitted(states), left_out(states)
    rows = [
        {"storm": c.storm, "area": c.area, "people": round(c.people), "fitted": c in states}
        | {turnout: round(c.modeled(rule, turnout)) for turnout in ("low", "likeliest", "high")}
        | {"left_out": None if miss is None else round((c.people + 1) / np.exp(miss))}
        for c, miss in zip(states + others, [*misses, *[None] * len(others)], strict=True)
    ]
    rows.sort(key=lambda row: (not row["fitted"], -row["people"]))
    lines = ",\n".join(f"  {json.dumps(row)}" for row in rows)
    TURNOUT.write_text(f'{{"rule": {json.dumps(asdict(rule))},\n "counts": [\n{lines}\n]}}\n', encoding="utf-8")
    for row in rows:
        figures = (
            f"{row[name]:,}" if row[name] is not None else "" for name in ("people", "left_out", "likeliest", "high")
        )
        print(f"| {row['storm']} | {row['area']} | {' | '.join(figures)} |")
    print(rule, f"median factor of error, left out: {np.exp(np.median(np.abs(misses))):.2f}")
