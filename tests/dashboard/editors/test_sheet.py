import pytest

from dashboard.editors.changes import as_text, row_of
from dashboard.editors.sheet import Sheet
from snpop_core.files.numbers import parse_number
from snpop_core.study.format.schema import TABLES
from tests.dashboard.sample import small_study

NEW = {"id": "N", "kind": "existing", "lat": "30", "lon": "-89", "capacity": "5"}


def sheet_of(table):
    study = small_study()
    return Sheet(study, TABLES[table], study.table(table))


def report(edited=None, added=(), deleted=()):
    return {"edited_rows": edited or {}, "added_rows": list(added), "deleted_rows": list(deleted)}


def cell(sheet, id, column):
    return row_of(sheet.study, sheet.table.name, (id,))[column]


@pytest.mark.parametrize("value", [0.07, 1e9, 1e-9, 1234.567, -89.123, 0.1 + 0.2])
def test_a_number_shown_reads_back_the_same(value):
    assert parse_number(as_text(value)) == value


@pytest.mark.parametrize(("typed", "meant"), [(".07", 0.07), ("0,25", 0.25)])
def test_a_typed_number_is_read_as_meant_or_refused(typed, meant):
    sheet = sheet_of("shelters")
    sheet.apply(report({1: {"capacity_cost": typed}}))
    assert cell(sheet, "C", "capacity_cost") == (1 if sheet.refusals else meant)


def test_a_bad_cell_loses_no_other_edit_nor_its_own_last_good_value():
    sheet = sheet_of("shelters")
    assert sheet.apply(report({1: {"capacity": "150"}})) == "Site (C): Capacity from 200 to 150"
    sheet.apply(report({1: {"capacity": "lots", "fixed_cost": "7"}, 0: {"capacity": "90"}}))
    assert [cell(sheet, "C", "capacity"), cell(sheet, "C", "fixed_cost"), cell(sheet, "E", "capacity")] == [
        150,
        7,
        90,
    ]
    assert len(sheet.refusals) == 1
    assert sheet.refusals[0].startswith("Site (C), Capacity:")
    sheet.apply(report({1: {"capacity": "160", "fixed_cost": "7"}, 0: {"capacity": "90"}}))
    assert (cell(sheet, "C", "capacity"), sheet.refusals) == (160, [])


def test_edits_a_deletion_and_a_new_row_all_hold():
    sheet, edits = sheet_of("shelters"), {0: {"capacity": "90"}, 2: {"fixed_cost": "8"}}
    sheet.apply(report(edits))
    assert sheet.apply(report(edits, deleted=[1])) == "Deleted Site (C) from Shelters, and 1 from Road distances"
    sheet.apply(report(edits, [{"id": "N"}], [1]))
    assert sheet.refusals == ["The new row still needs: Kind, Latitude, Longitude, Capacity."]
    sheet.apply(report(edits, [NEW], [1]))
    sheet.apply(report(edits, [NEW | {"capacity": "6"}], [1]))
    assert sheet.study.shelters[["id", "capacity", "fixed_cost"]].to_numpy().tolist() == [
        ["E", 90, 0],
        ["F", 200, 8],
        ["N", 6, 0],
    ]


def test_deleting_the_first_of_two_new_rows_keeps_the_second():
    sheet, second = sheet_of("shelters"), NEW | {"id": "M"}
    sheet.apply(report(added=[NEW, second]))
    sheet.apply(report(added=[second]))
    assert list(sheet.study.shelters["id"]) == ["E", "C", "F", "M"]


def test_a_renamed_row_can_still_be_edited_and_carries_its_references():
    sheet = sheet_of("scenarios")
    sheet.apply(report({1: {"id": "X"}}))
    sheet.apply(report({1: {"id": "X", "probability": "0.2"}}), rescale=True)
    assert list(sheet.study.demand["scenario"]) == ["S", "X"]
    assert list(sheet.study.scenarios["probability"]) == pytest.approx([0.8, 0.2])
    assert sheet.outdated


def test_a_refused_deletion_brings_the_row_back():
    sheet = sheet_of("origins")
    sheet.apply(report(deleted=[0]))
    assert sheet.study == small_study()
    assert sheet.refusals[0].startswith("The rows were not deleted.")
    assert sheet.outdated and not sheet.pending


def test_a_table_keyed_by_two_columns():
    sheet = sheet_of("demand")
    sheet.apply(report({1: {"evacuees": "80"}}, deleted=[0]))
    assert sheet.study.demand[["scenario", "evacuees"]].to_numpy().tolist() == [["B", 80]]


def test_cells_take_sizes_and_changes_but_no_bare_percentage():
    sheet = sheet_of("shelters")
    position = int(sheet.frame.index[sheet.frame["kind"] == "candidate"][0])
    id = sheet.frame.at[position, "id"]
    capacity = cell(sheet, id, "capacity")
    for _ in range(2):  # The grid reports the same edits again, and they must apply only once.
        sheet.apply(report({position: {"fixed_cost": "$12M", "capacity": "+20%", "cost_per_evacuee": "20%"}}))
    assert cell(sheet, id, "fixed_cost") == 12e6
    assert cell(sheet, id, "capacity") == pytest.approx(1.2 * capacity)
    assert "Enter a dollar amount" in sheet.refusals[0]
