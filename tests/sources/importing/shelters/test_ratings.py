"""What shelter lists say of wind, use, surge and planned use."""

import csv
import io

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.sources import ImportOptions, new_study
from snpop_core.sources.readers.formats import read_bytes


def imported(columns, options=None, lon=-82.4):
    count = len(next(iter(columns.values())))
    table = {"Name": [f"School {n}" for n in range(count)], "Lat": [27.3] * count, "Lon": [lon] * count}
    table |= {"Capacity": [100] * count} | columns
    text = io.StringIO()
    csv.writer(text).writerows([table, *zip(*table.values(), strict=True)])
    return sources.import_table(read_bytes(text.getvalue().encode(), "list.csv"), "shelters", options)


def ratings(found):
    return [None if pd.isna(rating) else rating for rating in found.rows["rated_to"]]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Wind rating", {"Cat 3": 3, "Category 4": 4, "III": 3, "3+": 3, "none": 0, "": None, "Cat 2/3": 2, "5.0": 5}),
        ("Rated to", {"CAT-4": 4, "up to cat 2": 2, "TS": 0, "Cat 3 (130 mph)": 3, "130 mph": 2, "130 kt": 3}),
        ("Hurricane category", {"1": 1, "7": None, "<3": None, "not 5": None, "-1": None, "3 stars": None}),
        ("Design wind speed (mph)", {"90": 0, "110": 1, "150": 3, "180": 4, "200": 5, "9999": None, "5": None}),
        ("Design wind (km/h)", {"200": 2, "0": None}),
        ("Design wind speed", {"150": 3, "120-150": 1}),
        ("Use", {"Post-storm": 0, "Recovery only": 0, "Host only": 0, "Risk/Host": None, "Post office": None}),
        ("facility_u", {"POST": 0, "EVAC": None, "BOTH": None}),
    ],
)
def test_a_rating_is_read_as_lists_write_it(header, cells):
    found = imported({header: list(cells)})
    assert ratings(found) == list(cells.values())
    assert any(f"read from {header}" in note for note in found.notes)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Surge zone", {"No": "never", "3": "3", "Cat 2": "2", " ": "", "N/A": "", "AE": "", "V": "", "X": ""}),
        ("SURGE_ZONE", dict.fromkeys(["4/5", "5-Apr", "4-May", "Apr-05", "4/5/2018", "2018-04-05", "43195"], "4")),
        ("In surge area (Y/N)", {"Y": "1", "N": "never", "UNK": "", "not sure": ""}),
        ("Evac zone", {"A": "1", "Zone C": "3", "B/C": "2", "F": "5", "None": "never", "Non-evac": "never"}),
        ("in_surge_s", {"YES": "1", "NO": "never"}),
    ],
)
def test_surge_is_read_as_lists_write_it(header, cells):
    rows = imported({header: list(cells)}).rows
    assert rows["floods_from"].tolist() == list(cells.values())
    assert "zone" not in rows


def test_look_alikes_and_silent_columns_add_nothing():
    columns = {"Rating": ["4"], "Flood zone": ["A"], "Time zone": ["E"], "Category": ["3"], "Risk category": ["IV"]}
    found = imported(columns | {"Surge (ft)": ["4"], "Shelter type": ["Risk"], "IN_SURGE_SLOSH_AREA": ["UNK"]})
    assert not {"rated_to", "floods_from"} & set(found.rows)
    assert not found.notes


def test_a_cell_that_cannot_be_read_is_said_and_never_safe():
    found = imported({"Surge zone": ["maybe", "5"], "Evac zone": ["No", "C"], "Wind rating": ["good", "4"]})
    assert found.rows["floods_from"].tolist() == ["", "3"]
    assert ratings(found) == [None, 4]
    assert found.rows["kind"].tolist() == ["temporary", "existing"]
    assert "maybe" in found.report["reason"][0]
    assert "good" in found.report["reason"][0]


def test_a_speed_with_no_unit_is_not_guessed_abroad():
    assert "rated_to" not in imported({"Design wind speed": ["200"]}, lon=120.5).rows


def test_the_usage_code_outranks_the_pre_landfall_mark():
    found = imported({"FACILITY_USAGE_CODE": ["EVAC", "", "POST", ""], "pre_landfall_shelter": ["NO", "NO", "YES", ""]})
    assert ratings(found) == [None, 0, 0, None]


def test_capacity_for_after_the_storm_is_no_place_in_one():
    columns = {"Capacity (post-impact)": [50], "Capacity": [""], "Evacuation capacity": [80]}
    assert imported(columns, ImportOptions({"name": "Capacity"})).rows["capacity"].tolist() == [80]
    assert ratings(imported(columns, ImportOptions({"capacity": "Capacity (post-impact)"}))) == [0]


def test_the_reading_can_be_corrected_or_turned_off():
    columns = {"Wind rating": ["2"], "Survey": ["Cat 4"], "Evac zone": ["B"]}
    found = imported(columns, ImportOptions({"rated_to": "survey", "floods_from": ""}))
    assert ratings(found) == [4]
    assert "floods_from" not in found.rows
    assert imported(columns, ImportOptions({"zone": "Evac zone"})).rows["zone"].tolist() == ["B"]


@pytest.mark.parametrize("options", [ImportOptions(as_sites=True), ImportOptions(merge_by=["Name"])])
def test_buildings_that_differ_are_not_merged(options):
    columns = {"Name": ["High"] * 5, "Wind rating": [3, 3, 4, 3, ""], "Surge zone": ["No", "No", "No", 4, ""]}
    columns["Building"] = list("ABCDE")
    assert imported(columns, options).rows["capacity"].tolist() == [200, 100, 100, 100]


def test_importing_again_updates_them():
    origins = pd.DataFrame({"id": ["a"], "lat": [27.3], "lon": [-82.4], "population": [1000]})
    study = imported({"Wind rating": [2], "Surge zone": ["No"]}).into(new_study("Town", origins))
    study = imported({"Wind rating": [4], "Surge zone": [3]}).into(study)
    assert study.shelters[["rated_to", "floods_from"]].to_numpy().tolist() == [[4, "3"]]


def test_planned_use_is_offered_and_never_above_capacity():
    columns = {"Planned use": [40, 250, 0, ""]}
    offered = imported(columns)
    assert offered.rows["capacity"].sum() == 400
    assert "for 2 buildings, with a total of 290 spaces. Only 140 of those" in offered.notes[0]
    assert "blank or 0 for 2 buildings, where the full capacity of 200 spaces counts" in offered.notes[0]
    assert "would count 340 spaces in all, instead of 400" in offered.notes[0]
    taken = imported(columns, ImportOptions({"planned": "Planned use"}))
    assert taken.rows["capacity"].tolist() == [40, 100, 100, 100]


def test_floridas_inventory_counts_as_the_state_counts_it(shared):
    source = sources.read_source(shared / "data/shelters/florida_risk_shelter_inventory.csv")
    rows = sources.import_table(source, "shelters", ImportOptions(default_capacity=0)).rows
    assert rows["rated_to"].eq(5).all()
    assert rows["floods_from"].value_counts().to_dict() == {"never": 1717, "5": 85, "4": 47, "3": 25, "2": 2, "": 22}
    county = sources.import_table(source, "shelters", ImportOptions(where={"COUNTY": ["Hillsborough"]}, as_sites=True))
    assert county.rates_every_building
    assert not county.assumed
    assert (county.rows["capacity"].sum(), county.planned.places) == (76_909, 66_924)


@pytest.mark.parametrize(
    ("file", "after_only", "wet", "dry"),
    [("shelters/fema_nss_opened_2017_2023.csv", 65, 13, 141), ("wild/us_ct_fema_nss_dbf_headers.csv", 48, 17, 149)],
)
def test_femas_lists(shared, file, after_only, wet, dry):
    found = sources.import_table(
        sources.read_source(shared / "data" / file), "shelters", ImportOptions(default_capacity=1)
    )
    assert found.rows["rated_to"].value_counts().to_dict() == {0: after_only}
    assert [found.rows["floods_from"].eq(value).sum() for value in ("1", "never")] == [wet, dry]
