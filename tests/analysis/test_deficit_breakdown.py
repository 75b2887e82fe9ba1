"""The shortfall adds up, and each line is made of buildings or areas."""

import io
import json
from dataclasses import replace

import pandas as pd
import pytest

from snpop_core import analysis
from snpop_core.analysis.deficit_breakdown import SUBTRACTED_LINES, breakdown_of, split_by_special_needs
from snpop_core.analysis.space_accounting import CLOSURE_COLUMNS
from snpop_core.export import export_bytes
from snpop_core.hazard.assumptions import Leaving
from snpop_core.present.deficit_breakdown import group_lines, line_named, line_of, lines_of, parts_of, without_a_car
from snpop_core.present.maps.deficit import shortfall_map
from snpop_core.solve import solve
from snpop_core.study import Study
from snpop_core.study.storms.standards import storms_by_strength
from tests.analysis.places import at
from tests.solve.reference import random_format_2
from tests.study.storms.coast import coast


@pytest.fixture
def valley():
    """Far more places than people, and yet 50 have none."""
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 500, "max_miles": 20},
        origins=[
            at("A", 0, population=900),
            at("A-special", 0, population=100, group="special"),
            at("B", 100, population=500),
        ],
        shelters=[
            at("school", 1, kind="existing", capacity=100, name="<b>School</b>"),
            at("shut", 2, kind="existing", capacity=70, status="exclude"),
            at("kennel", 3, kind="existing", capacity=15, serves="pets"),
            at("arena", 101, kind="existing", capacity=1000),
            at("camp", 50, kind="existing", capacity=400),
            at("new", 5, kind="candidate", capacity=200, fixed_cost=1e9),
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[
            {"scenario": "W", "origin": origin, "evacuees": count}
            for origin, count in {"A": 90, "A-special": 10, "B": 30}.items()
        ],
        outages=[{"scenario": "W", "site": "school", "available": 0.5}],
    )


def test_many_places_and_still_short_explains_itself(valley):
    total = breakdown_of(valley, "W")
    assert [(line.label, line.figure) for line in lines_of(total)] == [
        ("Residents", "1,500"),
        ("Shelter demand", "130"),
        ("Listed spaces", "1,585"),
        ("Closed for other reasons", "−135"),
        ("Out of reach", "−400"),
        ("Empty but not usable", "−970"),
        ("Usable spaces", "80"),
        ("Deficit", "50"),
    ]
    closed = parts_of(total, "closed_otherwise").set_index("id")
    assert closed["amount"].to_dict() == {"shut": 70, "school": 50, "kennel": 15}
    assert "excluded" in closed.at["shut", "reason"] and "group" in closed.at["kennel", "reason"]
    assert parts_of(total, "left_free")[["id", "reason"]].to_numpy().tolist() == [
        ["arena", "no route of 20 miles or less from the unsheltered people"]
    ]
    assert parts_of(total, "short")[["id", "amount", "reason"]].to_numpy().tolist() == [
        [
            "A",
            50,
            "unsheltered out of 100 who need shelter, including 10 with special needs, "
            "because the shelters within reach are full",
        ]
    ]


def test_with_nobody_left_out_free_places_are_to_spare(valley):
    total = breakdown_of(valley.with_settings(max_miles=None).with_values("shelters", "camp", serves="special"), "W")
    assert (total.result, total.amounts["spare"], total.amounts["left_free"]) == ("spare", 1320, 0)


def test_special_needs_have_their_own_line(valley):
    assert group_lines(breakdown_of(valley, "W")) == (
        ("Group", "Demand", "Spaces", "Deficit"),
        [("General population", "120", "80", "40"), ("Special needs", "10", "0", "10")],
    )
    roomy = valley.with_settings(max_miles=None).with_values("shelters", "camp", serves="special")
    assert group_lines(breakdown_of(roomy, "W")) == (
        ("Group", "Demand", "Spaces", "Surplus"),
        [("General population", "120", "1,050", "930"), ("Special needs", "10", "400", "390")],
    )
    assert group_lines(breakdown_of(valley.with_values("origins", "A-special", group="general"), "W"))[1] == []


def test_a_line_is_found_by_its_label_or_its_earlier_label():
    assert [line_named(text) for text in ("Deficit", "To spare", "Need a place")] == ["short", "spare", "need"]


def test_a_study_with_no_shelters_yet_has_a_sum(valley):
    total = breakdown_of(valley.with_tables(shelters=[], outages=[]), "W")
    lit = {line.name: len(shortfall_map(total, line).rows("picked")) for line in lines_of(total)}
    assert lit == {"residents": 2, "need": 2, "listed": 0, "usable": 0, "short": 2}


@pytest.mark.parametrize("seed", range(8))
def test_the_sum_adds_up(seed):
    study = random_format_2(seed)
    table = analysis.shortfall(study)
    parts = table[[*CLOSURE_COLUMNS, "places_today"]].sum(axis=1)
    assert parts.tolist() == pytest.approx(table["listed"].tolist(), abs=0.005)
    assert table["out_of_reach"].between(0, table["places_today"]).all()
    for storm in storms_by_strength(study):
        total = breakdown_of(study, storm)
        amounts = total.amounts
        assert min(amounts.values()) >= 0
        assert amounts["listed"] - sum(amounts[name] for name in SUBTRACTED_LINES) == amounts["usable"]
        assert amounts["need"] - amounts["usable"] == amounts["short"] - amounts["spare"]
        assert amounts["short"] == round(table[table["scenario"] == storm]["short_today"].iloc[0])
        if groups := split_by_special_needs(total):
            assert pd.DataFrame(groups).sum(axis=1).to_dict() == {name: amounts[name] for name in groups["special"]}
        for group in groups.values():
            assert min(group.values()) >= 0
            assert group["need"] - group["usable"] == group["short"] - group["spare"]
        for line in lines_of(total):
            assert parts_of(total, line.name)["amount"].sum() == pytest.approx(line.amount, abs=3)


def test_a_picked_line_is_lit_on_the_map(valley):
    total = breakdown_of(valley, "W")
    view = shortfall_map(total, line_of(total, "out_of_reach"))
    drawn = {name: {row["id"] for row in view.rows(name)} for name in ("picked", "closed_otherwise")}
    assert drawn == {"picked": {"camp"}, "closed_otherwise": {"shut", "kennel"}}
    assert [row["id"] for row in shortfall_map(total).rows("short")] == ["A"]


@pytest.mark.slow
def test_the_command_gives_the_sum_and_any_line(valley, snpop, tmp_path):
    valley.save(tmp_path / "valley")
    said = json.loads(snpop("shortfall", "valley", "--json").out)
    assert (said["shortfall"][0]["ordered"], said["shortfall"][0]["out_of_reach"]) == (None, 400)
    assert said["sum"]["left_free"] == 970
    assert "Empty but not usable" in snpop("shortfall", "valley").out
    assert "camp" in snpop("shortfall", "valley", "--line", "Out of reach", "--out", "far.csv").out
    assert pd.read_csv("far.csv")["amount"].tolist() == [400]
    assert "closed_by_surge" in snpop("shortfall", "valley", "--line", "flood", status=2).err
    assert "It has W" in snpop("shortfall", "valley", "--scenario", "4", status=2).err


@pytest.mark.slow
def test_the_workbook_has_the_sum_and_its_parts(valley):
    sheets = pd.read_excel(io.BytesIO(export_bytes(solve(valley), ".xlsx")), ["The sum", "Parts of the sum"])
    lines = sheets["The sum"].set_index("Line")["Amount"]
    assert lines["Listed spaces":"Empty but not usable"].sum() == lines["Usable spaces"] == 80
    assert sheets["Parts of the sum"].groupby("Line")["Amount"].sum().to_dict() == lines.abs().to_dict()


@pytest.mark.slow
def test_a_design_storm_tells_surge_from_wind_and_counts_buses_where_all_leave():
    study = coast()
    total = breakdown_of(study, "CAT5")
    assert parts_of(total, "closed_by_surge")["id"].tolist() == ["low", "mid"]
    assert parts_of(total, "closed_by_wind")[["id", "reason"]].to_numpy().tolist() == [
        ["high", "rated to Category 2 (assumed)"]
    ]
    assert total.amounts["need"] < total.amounts["ordered"] < total.amounts["residents"] == 190_000
    assert {"closed_by_surge", "closed_by_wind"} < {line.name for line in lines_of(breakdown_of(study, "CAT1"))}
    assert without_a_car(total) == ""
    emptied = breakdown_of(study.with_hazard(replace(study.hazard, leaving=Leaving(3))), "CAT5")
    assert emptied.amounts["ordered"] == 190_000
    assert "buses" in without_a_car(emptied)
