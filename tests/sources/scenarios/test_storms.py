import re
from pathlib import Path

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.solve import evaluate, solve
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import StudyError, example, load

HURDAT = """AL012000,              ALPHA,      2,
20000801, 0000,  , HU, 29.0N,  88.0W, 120,  940, -999
20000802, 0000, L, HU, 32.0N,  88.0W, 120,  950, -999
AL012009,            UNNAMED,      1,
20090801, 0000,  , TS, 50.0N,   2.0E, -99, -999, -999
"""
IBTRACS = """SID,SEASON,BASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,TRACK_TYPE,USA_WIND
 ,Year, , , ,degrees_north,degrees_east,kts, ,kts
AL012000,2000,NA,ALPHA,2000-08-01 00:00:00,29.0,272.0,100,main,120
AL012000,2000,NA,ALPHA,2000-08-02 00:00:00,32.0,-88.0,120,main, 
AL012009,2009,NA,NOT_NAMED,2009-08-01 00:00:00,50.0,2.0, ,main, 
"""  # noqa: W291


@pytest.fixture
def coast():
    """Towns 0, 60, 120 and 300 miles east of 88° W."""
    towns = [
        {"id": f"O{n}", "lat": 30.5, "lon": -88 + miles / 59.5, "population": 10_000}
        for n, miles in enumerate([0, 60, 120, 300])
    ]
    shelters = [
        {"id": id, "kind": "temporary", "lat": 30.5, "lon": lon, "capacity": size}
        for id, lon, size in [("A", -88.15, 100), ("B", -88.3, 300)]
    ]
    return sources.new_study("Coast", towns).with_table("shelters", shelters)


def test_both_track_formats_agree():
    fixes = parse_tracks(HURDAT.encode(), "a")
    assert fixes[["name", "lon"]].to_numpy().tolist() == [["Alpha", -88], ["Alpha", -88], ["", 2]]
    pd.testing.assert_frame_equal(parse_tracks(IBTRACS.encode(), "b"), fixes, check_dtype=False)
    with pytest.raises(StudyError, match="is missing 1"):
        parse_tracks(HURDAT.replace(" 2,\n", " 3,\n").encode(), "a")


def test_the_wind_rule(coast):
    study = sources.history_storms(coast, parse_tracks(HURDAT.encode(), "a"), sources.WindRule())
    assert study.demand[["evacuees", "travel_factor"]].to_numpy().tolist() == [[1050, 1.4], [300, 1.3], [150, 1.2]]
    assert study.outages["available"].tolist() == [0.25, 0.25]
    assert study.scenarios.loc[0, ["name", "category"]].tolist() == ["Alpha 2000", "intense"]
    assert study.settings.disasters_per_year == 0.1


def test_the_bundled_tracks_reach_the_gulf(coast):
    study = sources.history_storms(coast, sources.read_tracks(), since=2004, until=2004)
    assert study.scenarios.set_index("name").filter(like="Sep 2004", axis=0)["category"].max() == "intense"  # Ivan


def test_a_drawn_storm_changes_no_plan(coast):
    study = sources.add_drawn_storm(
        coast, "Mine", [(30, -88.2), (31, -88.2), (31, -86.5), (30, -86.5)], 70, area=True, rule=sources.WindRule()
    )
    assert study.demand["evacuees"].tolist() == [300, 300]
    assert solve(study).scenario_results()[["probability", "unsheltered"]].to_numpy().tolist() == [
        [1, 0],
        [0, pytest.approx(225)],
    ]


def test_table_1_gives_the_papers_storms(studies):
    base = load(studies / "gulf-base")
    built = sources.landfall_storms(base, sources.read_source(Path(__file__).with_name("table1.csv")).cells)
    assert built.scenarios["probability"].tolist() == base.scenarios["probability"].tolist()
    pd.testing.assert_frame_equal(built.demand.iloc[:, :3], base.demand.iloc[:, :3])
    assert 1.40 <= built.scenarios["ship_factor"].iloc[-1] <= 1.45


def test_probabilities_from_counts_and_coastline(coast):
    shore = pd.DataFrame({"id": ["O0", "O1", "O2"], "region": ["W", "W", "E"], "coast": [30, 10, 5]})
    counts = pd.DataFrame({"region": ["W", "E"], "storm": [4, 2], "hurricane": [0, 2], "intense": [0, 0]})
    assert sources.landfall_storms(coast, shore, counts=counts).scenarios["probability"].tolist() == [
        3 / 8,
        1 / 8,
        2 / 8,
        2 / 8,
    ]


@pytest.mark.slow
def test_reduction_keeps_the_severe_and_gives_a_good_plan():
    study = example("gulf-coast")
    few = sources.reduce_storms(study, 12)
    worst = study.demand.groupby("scenario")["evacuees"].sum().nlargest(3).index
    assert (len(few.scenarios), few.scenarios["probability"].sum()) == (12, pytest.approx(1))
    assert set(worst) <= set(few.scenarios["id"])
    assert evaluate(study, solve(few).plan).objective < 1.02 * 11_107_893.80


def test_pooling_and_proposals(coast):
    stocked = sources.with_supplies(coast).with_tables(
        stock=[{"site": site, "resource": "cots", "amount": 5} for site in "AB"],
        outages=[{"scenario": "none", "site": "A", "available": 0}],
    )
    pooled = sources.pool_temporary(stocked)
    assert pooled.shelters[["name", "capacity"]].to_numpy().tolist() == [["Mobile, AL temporary shelters", 400]]
    assert (pooled.stock["amount"].tolist(), pooled.outages["available"].tolist()) == ([10], [0.75])
    assert sources.propose_upgrades(coast, 1).shelters["upgrades"].tolist() == ["", "", "B"]
    assert ["No other shelter" in sources.propose_upgrades(coast, n).settings.notes for n in (1, 3)] == [False, True]
    assert "Mobile" not in sources.propose_towns(coast, 3).shelters["name"].tolist()  # its centre is on the shore


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M", "days"])
def test_ibtracs_saved_again_by_a_spreadsheet(form):
    def rewritten(match):
        time = pd.Timestamp(match[0])
        return str((time - pd.Timestamp("1899-12-30")).days) if form == "days" else time.strftime(form)

    text = "North Atlantic\n\n" + re.sub(r"\d{4}-\d\d-\d\d 00:00:00", rewritten, IBTRACS)
    assert parse_tracks(text.encode(), "a")["time"].tolist() == parse_tracks(IBTRACS.encode(), "a")["time"].tolist()


def test_ibtracs_with_only_its_header():
    with pytest.raises(StudyError, match="has no track points"):
        parse_tracks(IBTRACS.splitlines()[0].encode(), "a")


@pytest.mark.parametrize(
    ("basin", "agency", "knots"), [("WP", "tokyo", 100), ("WP", "", 100), ("NA", "", 88), ("EP", "hurdat_epa", 88)]
)
def test_ten_minute_winds_become_one_minute_ones(basin, agency, knots):
    text = f"SID,BASIN,ISO_TIME,LAT,LON,WMO_WIND,WMO_AGENCY,USA_WIND\nA,{basin},2000-08-01,15,125,88,{agency},\n"
    assert parse_tracks(text.encode(), "a")["wind"].tolist() == [knots]


@pytest.mark.parametrize("rule", [None, sources.WindRule()])
def test_the_rate_counts_only_years_with_winds(coast, rule):
    track = parse_tracks(HURDAT.encode(), "a").head(2)
    years = {1900: None, 1930: None, 1950: 120, 1959: 120}
    fixes = pd.concat(
        track.assign(
            storm=f"S{year}", time=track["time"].map(lambda time, year=year: time.replace(year=year)), wind=wind
        )
        for year, wind in years.items()
    ).reset_index(drop=True)
    assert sources.history_storms(coast, fixes.astype({"wind": float}), rule).settings.disasters_per_year == 2 / 10


def test_an_unnamed_track_is_dated_by_its_closest_approach(coast):
    study = sources.history_storms(coast, sources.read_tracks(), since=2004, until=2004)
    assert study.scenarios["name"].str.startswith("Ivan, 16 Sep 2004").sum() == 3  # Ivan, which formed on the 2nd
    nameless = sources.history_storms(
        coast, parse_tracks(HURDAT.replace("AL012000,              ALPHA", "AL402000, UNNAMED").encode(), "a")
    )
    assert re.match(r"01 Aug 2000, near \w", nameless.scenarios["name"][0])
