"""Forecasts in each of their forms, the choice of a storm, and its past."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.present.notice import public_storm_name
from snpop_core.present.operations import forecast_note
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import StudyError, load

ROOT = Path(__file__).parents[3]
MORE = ROOT / "tests/sources/importing/more"
DECK = (MORE / "forecast-carq.dat").read_text()
TEXT = """HURRICANE QUILLA FORECAST/ADVISORY NUMBER  31
NWS NATIONAL HURRICANE CENTER MIAMI FL       AL072031
2100 UTC TUE SEP 30 2031
HURRICANE CENTER LOCATED NEAR 28.6N  87.4W AT 30/2100Z
MAX SUSTAINED WINDS 100 KT WITH GUSTS TO 120 KT.
34 KT.......100NE 100SE 100SW 100NW.
FORECAST VALID 01/0600Z 29.8N  87.7W...INLAND
MAX WIND  70 KT...GUSTS  85 KT.
FORECAST VALID 01/1800Z...DISSIPATED
NEXT ADVISORY AT 01/0300Z
"""


@pytest.fixture(scope="module")
def study():
    return load(MORE / "study")


@pytest.fixture(scope="module")
def late():
    return sources.read_tracks(MORE / "forecast-late.zip")


def evacuees(study):
    return study.demand.groupby("scenario")["evacuees"].sum()


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(DECK.encode()),
        "\n".join(f'"{line}"' for line in DECK.splitlines()).encode(),
        "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in DECK.splitlines()).encode(),
    ],
    ids=["gzipped", "quoted lines", "quoted cells"],
)
def test_an_aid_deck_gives_its_past_however_it_is_saved(data):
    fixes = parse_tracks(data, "aal072031.dat")
    assert fixes.equals(parse_tracks(DECK.encode(), "aal072031.dat"))
    assert fixes["wind"].iloc[[0, -1]].tolist() == [140, 25]


def test_an_aid_deck_gives_its_name_and_only_its_latest_forecast():
    deck = f"""AL, 07, 2031091100, 01, CARQ, -12, 250N, 865W, 130{", " * 19}INVEST
AL, 07, 2031091100, 01, CARQ, 0, 262N, 868W, 140{", " * 19}QUILLA
AL, 07, 2031091100, 03, OFCL, 36, 300N, 880W, 150
AL, 07, 2031091112, 01, CARQ, -12, 262N, 868W, 145
AL, 07, 2031091112, 03, OFCL, 0, 274N, 871W, 120
AL, 07, 2031091112, 03, OFCL, 12, 286N, 874W, 100"""
    fixes = parse_tracks(deck.encode(), "a.dat")
    assert fixes["wind"].tolist() == [130, 145, 120, 100]
    assert set(fixes["name"]) == {"Quilla"}


def test_the_kmz_gives_the_shapefiles_fixes(late):
    columns = ["name", "time", "lat", "lon", "wind"]
    assert sources.read_tracks(MORE / "forecast-track.kmz")[columns].values.tolist() == late[columns].values.tolist()


def test_a_text_advisory_runs_over_the_months_end():
    fixes = parse_tracks(f"<pre>{TEXT}</pre>".encode(), "advisory.html")
    assert fixes.iloc[0].tolist() == ["AL072031", "Quilla", pd.Timestamp("2031-09-30 21:00"), 28.6, -87.4, 100, 115]
    assert fixes["time"].iloc[1:].tolist() == [pd.Timestamp("2031-10-01 06:00")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.partition("FORECAST VALID")[0], "is incomplete"),
        (TEXT.replace("29.8N", "2x.8N"), "no readable time, position or wind"),
        ("Hurricane Quilla Advisory Number 31\nLOCATION...28.6N 87.4W", "no forecast positions"),
        ("<kml><Placemark><name>Cone</name><Point><coordinates>1,2</coordinates></Point></Placemark></kml>", "KMZ"),
    ],
)
def test_what_is_no_whole_forecast_is_refused(text, words):
    with pytest.raises(StudyError, match=words):
        parse_tracks(text.encode(), "advisory")


@pytest.mark.slow
def test_with_no_past_high_turnout_is_cautious_and_is_saved_so(study, late, tmp_path):
    alone = sources.add_forecast_storm(study, late)
    known = sources.add_forecast_storm(study, sources.read_tracks(MORE / "forecast-carq.dat"))
    assert evacuees(alone)["X1-high"] > 0.5 * evacuees(known)["X1-high"]
    assert forecast_note(known, "X1") == ""
    alone.save(tmp_path / "saved")
    opened = load(tmp_path / "saved")
    assert opened.hazard.fingerprint == alone.hazard.fingerprint
    assert "assumes 130 knots" in forecast_note(opened, "X1-high")


@pytest.mark.slow
def test_the_printed_orders_say_what_was_assumed(snpop, tmp_path):
    printed = snpop("operate", MORE / "study", "--forecast", MORE / "forecast-late.zip", "--out", "run")
    assert "assumes 130 knots" in printed.out
    assert "assumes 130 knots" in (tmp_path / "run/orders.html").read_text()


def test_two_threats_are_asked_about(study, late):
    both = pd.concat([late, late.assign(storm="AL082031", name="Rupert", lon=late["lon"] + 1)], ignore_index=True)
    with pytest.raises(Undecided, match="--storm Rupert"):
        sources.add_forecast_storm(study, both)
    added = sources.add_forecast_storm(study, both, storm="rupert")
    assert added.scenarios["name"].iloc[-1] == "Forecast of Rupert 2031"
    assert {public_storm_name(added, id) for id in added.scenarios["id"].tail(3)} == {"Rupert 2031"}
    assert public_storm_name(added, added.scenarios["id"].iloc[0]) == ""


@pytest.mark.slow
def test_irmas_last_advisory_takes_its_past_from_the_record(shared):
    fixes = sources.read_tracks(shared / "data/storms/nhc_forecast_al112017_044.zip")
    assert len(fixes) == 7
    assert fixes[["lat", "lon", "wind"]].iloc[0].tolist() == [23.5, -81.0, 105]
    lee = load(ROOT / "data/studies/lee-county")
    record = sources.read_tracks(shared / "data/storms/hurdat2_atlantic_1851_2024.txt.gz")
    earlier = record[(record["storm"] == "AL112017") & (record["time"] < fixes["time"].min())]
    whole = evacuees(sources.add_forecast_storm(lee, pd.concat([earlier, fixes], ignore_index=True)))
    alone = evacuees(sources.add_forecast_storm(lee, fixes))
    unknown = evacuees(sources.add_forecast_storm(lee, fixes.assign(time=fixes["time"] + pd.DateOffset(years=20))))
    assert alone["X1"] == pytest.approx(whole["X1"], rel=0.02)
    assert unknown["X1-high"] == pytest.approx(whole["X1-high"], rel=0.4)


def test_lauras_text_advisory(shared):
    fixes = sources.read_tracks(shared / "data/storms/nhc_forecast_advisory_laura_2020_25.txt")
    assert fixes.iloc[0].tolist() == ["AL132020", "Laura", pd.Timestamp("2020-08-26 03:00"), 25.2, -89.5, 80, 127]
    assert fixes["wind"].tolist() == [80, 95, 105, 70, 40, 30, 25, 30, 35]


def test_florences_earlier_forecasts_give_only_their_starting_points(shared):
    fixes = sources.read_tracks(shared / "data/storms/atcf_ofcl_florence_2018.dat")
    assert fixes[["lat", "lon", "wind"]].iloc[[0, -1]].values.tolist() == [[12.8, -17.9, 25], [43.5, -67.7, 25]]
    assert fixes["time"].is_unique
    assert fixes["time"].iloc[1] == pd.Timestamp("2018-08-30 18:00")
