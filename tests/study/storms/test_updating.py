"""Evacuees and outages follow every edit, and what the user set stays."""

import random

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.solve import solve
from snpop_core.study import StudyError, load, with_standard
from snpop_core.study.editing import scaling
from snpop_core.study.format.schema import TABLES
from tests.study.storms.coast import ORIGINS, coast, shelters, tracks, zones

BERMUDA = {"id": "far", "lat": 32.3, "lon": -64.78, "population": 60_000}


@pytest.fixture(scope="module")
def study():
    return coast()


def cell(study, table, *key):
    return study.table(table).set_index(list(TABLES[table].key)).loc[key if len(key) > 1 else key[0]]


def canonical(study):
    """Rows, the user's own columns and notes stand in the order in which they came."""
    tables = {name: study.table(name).sort_values(list(table.key)).sort_index(axis=1) for name, table in TABLES.items()}
    settings = vars(study.settings) | {"notes": sorted(study.settings.notes.splitlines())}
    return (
        {name: frame.to_dict("records").__repr__() for name, frame in tables.items()},
        settings,
        study.hazard.fingerprint,
    )


# Each step, with those that must come before it.
STEPS = {
    "shelters": (lambda study: shelters().into(study), []),
    "zone A": (lambda study: zones([("A", -82.1, -81.9)]).into(study), []),
    "zone C": (lambda study: zones([("C", -81.9, -81.75)]).into(study), []),
    "history": (lambda study: sources.history_storms(study, tracks()), []),
    "levels": (sources.design_storms, []),
    "grow": (lambda study: study.with_values("origins", "town", population=150_000), []),
    "another coast": (lambda study: study.with_row("origins", **BERMUDA), []),
    "depot": (lambda study: study.with_row("depots", id="D", lat=26.58, lon=-81.95), []),
    "move": (lambda study: study.with_values("shelters", "high", lon=-81.8), ["shelters"]),
    "safe": (lambda study: study.with_values("shelters", "low", safe="yes"), ["shelters"]),
    "C sooner": (lambda study: sources.with_zone_categories(study, {"C": 2}), ["zone C"]),
    "own count": (lambda study: study.with_values("demand", ("HIT", "town"), evacuees=777), ["history"]),
    "delete": (lambda study: study.without("origins", "inland"), []),
}


@pytest.fixture(scope="module")
def afresh():
    """The same study with its places complete before any storm is made."""
    origins = [ORIGINS[0], ORIGINS[1] | {"population": 150_000}, BERMUDA]
    sites = shelters().rows.assign(lon=[-81.99, -81.82, -81.8], safe=["yes", "", ""])
    study = sources.new_study("Coast", origins).with_tables(
        shelters=sites, depots=[{"id": "D", "lat": 26.58, "lon": -81.95}]
    )
    study = sources.design_storms(sources.history_storms(zones(categories={"C": 2}).into(study), tracks()))
    return canonical(study.with_values("demand", ("HIT", "town"), evacuees=777))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_any_order_gives_the_study_that_is_built_afresh(afresh, seed, tmp_path):
    draw, study, done = random.Random(seed), sources.new_study("Coast", ORIGINS), []
    while ready := [name for name, (_, needs) in STEPS.items() if name not in done and set(needs) <= set(done)]:
        done.append(draw.choice(ready))
        study = STEPS[done[-1]][0](study)
        if draw.random() < 0.15:
            study.save(path := tmp_path / draw.choice(["folder", "a.zip", "a.xlsx"]))
            assert load(path) == study
            study = load(path)
    assert "EAST" in set(study.scenarios["id"])
    assert canonical(study) == afresh, done


@pytest.mark.slow
def test_a_site_in_a_zone_is_closed_from_its_category_up(study):
    study = study.with_row("shelters", id="new", kind="candidate", lat=26.62, lon=-81.81, capacity=9)
    closed = study.outages.query("available == 0 and scenario.str.startswith('CAT')").groupby("site")["scenario"].min()
    assert closed.to_dict() == {"low": "CAT1", "mid": "CAT3", "new": "CAT3", "high": "CAT3"}
    assert study.shelters["zone"].tolist() == ["A", "C", "", "C"]
    rated = study.with_values("shelters", "high", rated_to=5)
    assert set(solve(rated).evacuee_flows("HIT-high")["shelter"]) == {"high"}


def test_a_value_that_the_user_set_wins_and_can_be_given_back(study):
    before = cell(study, "demand", "HIT", "town")["evacuees"]
    theirs = study.with_values("demand", ("HIT", "town"), evacuees=before).with_values(
        "origins", "town", population=180_000
    )
    assert cell(theirs, "demand", "HIT", "town")[["evacuees", "set_by_you"]].tolist() == [before, "evacuees"]
    assert cell(theirs, "demand", "CAT4", "town")["evacuees"] == pytest.approx(
        2 * cell(study, "demand", "CAT4", "town")["evacuees"], abs=2
    )
    given_back = theirs.with_values("demand", ("HIT", "town"), set_by_you="")
    assert given_back == study.with_values("origins", "town", population=180_000)


def test_deleted_rows_and_storms_stay_deleted(study):
    edited = (
        study.without("outages", ("CAT4", "mid")).without("scenarios", "NEAR-low").with_settings(disasters_per_year=2)
    )
    edited = edited.with_values("origins", "town", population=5).with_values("shelters", "mid", lat=26.62, id="moved")
    assert cell(edited, "outages", "CAT4", "moved")[["available", "set_by_you"]].tolist() == [1, "available"]
    assert ("NEAR-low" in set(edited.scenarios["id"]), edited.settings.disasters_per_year) == (False, 2)
    assert edited.with_settings(disasters_per_year=None).settings.disasters_per_year == 0.2


def test_a_zone_that_the_user_set_wins(study):
    edited = shelters().into(study.with_values("shelters", "mid", zone="none", rated_to=5))
    assert cell(edited, "shelters", "mid")[["zone", "set_by_you"]].tolist() == ["none", "zone"]
    assert "mid" not in set(edited.outages["site"])


def test_scaled_evacuees_still_follow(study):
    scaled = scaling.scale_evacuees(study, 2).with_values("origins", "town", population=45_000)
    assert cell(scaled, "demand", "CAT4", "town")["evacuees"] == cell(study, "demand", "CAT4", "town")["evacuees"]
    assert "set_by_you" not in scaled.demand


@pytest.mark.slow
def test_edits_outside_snpop(study, tmp_path):
    def edit(name, change):
        change(pd.read_csv(tmp_path / name, dtype=str, keep_default_na=False)).to_csv(
            tmp_path / name, index=False, sep=";"
        )

    study.save(tmp_path)
    edit("origins.csv", lambda rows: rows.replace("90000", "10000").query("id != 'inland'"))
    edit("shelters.csv", lambda rows: rows.replace("-81.6", "-81.95"))
    edit(
        "demand.csv",
        lambda rows: rows.assign(
            evacuees=rows["evacuees"].mask(rows.eval("scenario == 'HIT' and origin == 'shore'"), "5")
        ),
    )
    edit("outages.csv", lambda rows: rows.query("scenario != 'CAT1' or site != 'low'"))
    inside = (
        study.with_values("origins", "town", population=10_000)
        .without("origins", "inland")
        .with_values("shelters", "high", lon=-81.95)
    )
    inside = inside.with_values("demand", ("HIT", "shore"), evacuees=5).without("outages", ("CAT1", "low"))
    assert canonical(load(tmp_path)) == canonical(inside)


def test_the_saved_study_is_format_3_and_its_hazard_folder_can_be_damaged_or_dropped(study, tmp_path):
    study.save(tmp_path)
    assert "format = 3" in (tmp_path / "study.toml").read_text()
    (tmp_path / "hazard" / "tracks.csv").unlink()
    with pytest.raises(StudyError, match=r"Restore the folder hazard from a backup\. Or delete it"):
        load(tmp_path)
    study.with_hazard(None).save(tmp_path)
    assert (load(tmp_path).hazard, load(tmp_path).demand.equals(study.demand)) == (None, True)


def test_a_folder_of_the_users_own_is_not_overwritten(study, tmp_path):
    (tmp_path / "hazard").mkdir()
    (tmp_path / "hazard" / "zones.csv").write_text("mine")
    with pytest.raises(StudyError, match="your own hazard/zones"):
        study.save(tmp_path)
    study.with_hazard(None).save(tmp_path)
    assert (tmp_path / "hazard" / "zones.csv").read_text() == "mine"


def test_a_renamed_origin_still_follows(study):
    renamed = study.with_values("origins", "town", id="city").with_values("origins", "city", population=180_000)
    assert "set_by_you" not in renamed.demand
    assert cell(renamed, "demand", "CAT4", "city")["evacuees"] == 15_300


def test_a_standard_outlasts_an_edit_after_which_its_storm_no_longer_matters(study):
    far = with_standard(study.with_row("origins", **BERMUDA), "EAST").without("origins", "far")
    assert cell(far.with_row("origins", **BERMUDA), "scenarios", "EAST")["must_shelter"] == "yes"
