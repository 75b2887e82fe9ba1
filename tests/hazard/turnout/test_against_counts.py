"""The turnout rule against what was counted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scripts import fit_turnout
from snpop_core import sources
from snpop_core.hazard.storms.names import storm_names
from snpop_core.hazard.turnout.fitted import TurnoutRule
from snpop_core.study import StudyError

# The counts that even high turnout falls short of, with the share of each that it reaches.
KNOWN_MISSES = {("Gustav 2008", "LA"): 0.97, ("Wilma 2005", "Collier, FL"): 0.45}


@pytest.fixture(scope="module")
def counts(shared):
    return fit_turnout.observed(shared / "data")


@pytest.fixture(scope="module")
def tracks():
    return sources.read_tracks()


def totals(study):
    return study.demand.groupby("scenario")["evacuees"].sum()


def test_the_shipped_rule_is_the_fit_and_predicts_storms_left_out(counts):
    assert vars(fit_turnout.fitted(counts[0])) == pytest.approx(vars(TurnoutRule.default()), rel=0.01)
    assert np.exp(np.median(np.abs(fit_turnout.left_out(counts[0])))) <= 2.5


def test_high_turnout_reaches_every_count_but_the_two_known_misses(counts):
    high = [(count, count.modeled(TurnoutRule.default(), "high")) for count in counts[0] + counts[1]]
    missed = {(count.storm, count.area): people / count.people for count, people in high if people < count.people}
    assert missed == pytest.approx(KNOWN_MISSES, abs=0.01)


def test_the_manual_names_the_known_misses():
    manual = (Path(__file__).parents[3] / "docs" / "trust.md").read_text(encoding="utf-8")
    said = " ".join(manual.split())
    for (storm, _), share in KNOWN_MISSES.items():
        assert f"{share:.0%} of the count for {storm}" in said


@pytest.mark.parametrize(("state", "year"), [("FL", 2017), ("LA", 2021), ("AL", 2004)])
def test_a_states_totals_agree_by_county_zip_area_and_tract(shared, tracks, state, year):
    tracts = sources.read_source(shared / "data/census/cenpop2020_tract_gulf5.csv")
    tracts = sources.import_table(tracts, "origins", sources.ImportOptions(regions=[state])).rows
    found = pd.DataFrame(
        totals(
            sources.design_storms(
                sources.history_storms(sources.new_study(state, origins), tracks, since=year, until=year)
            )
        )
        for origins in (sources.county_origins([state]), sources.zip_origins([state]), tracts)
    ).dropna(axis=1)
    found = found.loc[:, found.min() >= 200]  # below that, rounding to whole people shows
    assert found.shape[1] >= 8
    assert (found.max() / found.min()).max() < 1.25


@pytest.fixture(scope="module")
def lee(tracks):
    return sources.history_storms(sources.new_study("Lee", sources.zip_origins(["Lee, FL"])), tracks, since=2017)


IRMA, IAN = "2017242N16333", "2022266N12294"


def test_each_track_is_three_weighted_scenarios(lee):
    people, chance = totals(lee), lee.scenarios.set_index("id")["probability"]
    assert people[f"{IRMA}-low"] < people[IRMA] < 34_000 * 2 / 3 < people[f"{IRMA}-high"]
    assert chance[f"{IRMA}-low"] == chance[f"{IRMA}-high"] < chance[IRMA]
    assert (chance.sum(), lee.settings.disasters_per_year) == pytest.approx((1, len(chance) / 3 / 8))


def test_design_storms_grow_with_each_category(lee):
    study = sources.design_storms(lee)
    ids = [f"CAT{n}" for n in range(1, 6)]
    assert (np.diff(totals(study)[ids]) > 0).all()
    none = pd.DataFrame([["none", *["0%"] * 5]], columns=["Zone", "Cat 1", "Cat 2", "Cat 3", "Cat 4", "Cat 5"])
    assert totals(sources.design_storms(study, none))["CAT5"] < totals(study)["CAT5"]


@pytest.mark.slow
def test_calibrating_meets_a_local_count_and_outlasts_a_rebuild(lee, tracks):
    study = sources.calibrate(lee, pd.DataFrame({"Storm": ["Irma 2017"], "People": ["34,000"], "Area": ["Lee County"]}))
    assert totals(study)[IRMA] == pytest.approx(34_000, rel=0.02)
    assert totals(study)[IAN] > 2 * totals(lee)[IAN]
    assert totals(sources.history_storms(study, tracks, since=2000))[IRMA] == totals(study)[IRMA]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"storm": "Irmgard 2017", "people": 5}, "have no storm"),
        ({"storm": IRMA, "people": "many"}, "not a count of people"),
        ({"storm": IRMA, "people": "34.000"}, "not a count of people"),
        ({"storm": IRMA, "people": 5, "area": "Atlantis"}, "not an area of the study"),
        ({"storm": IRMA, "people": 5, "area": "ME"}, "did not threaten ME"),
    ],
)
def test_counts_that_cannot_be_used(lee, row, words):
    with pytest.raises(StudyError, match=words):
        sources.calibrate(lee, pd.DataFrame([row]))


def test_the_bundled_storms_names_are_hurdats(shared, tracks):
    named = sources.read_tracks(shared / "data/storms/hurdat2_atlantic_1851_2024.txt.gz")
    same = tracks.drop(columns="name").merge(named[["time", "lat", "lon", "name"]])
    theirs = same.groupby("storm")["name"].agg(lambda names: names.mode()[0])
    assert len(storm_names()) > 550
    assert {id: theirs.get(id, name) for id, name in storm_names().items()} == storm_names()
