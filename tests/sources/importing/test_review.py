"""The import review: what it shows, what it asks, and that every way in gives the same study."""

import json

import pytest

from snpop_core import analysis, sources
from snpop_core.sources import ImportOptions, first_study
from snpop_core.sources.importing.mapping import mapping_bytes, with_mapping
from snpop_core.sources.importing.options import NO_ANSWERS
from snpop_core.sources.importing.pipeline import review_table, table_in, with_reviews
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import StudyError, load

LIST = """Site,Lat,Lon,Capacity,Holds Up To,Flood Exposure,Type,Condition,Notes
Oak Dome,32.1,-81.3,1000,Cat 5,None,General,Active,
Pine Gym,32.11,-81.31,2000,Cat 2,None,Pet Friendly,Active,safe room grant denied
Elm Clinic,32.12,-81.32,400,Cat 5,None,Special Needs,Active,
Ash Hall,32.13,-81.33,800,Cat 5,None,General,Demolished,
Bay School,32.14,-81.3,300,Cat 5,Cat 2,General,Active,
Fir Church,32.15,-81.3,150,,None,General,Active,FEMA 361 safe room
"""


@pytest.fixture(scope="module")
def county():
    return first_study.with_design_storms("County", sources.county_origins(["Chatham, GA"]))


def reviewed(text, study, options=NO_ANSWERS):
    return review_table(read_bytes(text.encode(), "list.csv"), "shelters", options, study)


def with_column(header, cells, study, options=None):
    rows = [f'School {n},32.1{n},-81.3,100,"{cell}"' for n, cell in enumerate(cells)]
    return reviewed("\n".join([f"Name,Lat,Lon,Capacity,{header}", *rows]), study, options or ImportOptions())


@pytest.mark.parametrize(
    ("header", "cells", "field", "expected"),
    [
        ("Rated For", ["Cat 1", "Cat 5"], "rated_to", [1, 5]),
        ("Max Storm Category", ["3", "TS"], "rated_to", [3, 0]),
        ("Wind Rating", ["1 to 4", "Cat 1, 2 and 3", "Cat 3-4", "Cat 1 or 2"], "rated_to", [4, 3, 3, 1]),
        ("County Evacuation Zone Letter", ["B", "None"], "floods_from", ["2", "never"]),
        ("Remarks", ["Demolished in 2021", "New roof"], "status", ["exclude", ""]),
        ("Active?", ["Y", "N"], "status", ["", "exclude"]),
        ("Facility Status", ["CLOSED", "OPEN", "Under construction"], "status", ["", "", "exclude"]),
        ("Pets", ["Yes - cats only", "No pets"], "serves", ["general+pets", "general"]),
        ("Info", ["Special needs, no pets", "General; pet friendly"], "serves", ["special", "general+pets"]),
        ("Hardened", ["Yes", "No"], "kind", ["existing", "temporary"]),
    ],
)
def test_a_safety_column_is_recognized_by_its_header_and_values(county, header, cells, field, expected):
    review = with_column(header, cells, county)
    assert review.imported.rows[field].tolist() == expected
    assert review.ready
    assert {value.value for value in review.values} == set(cells)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tier", ["Cat 2", "Cat 4"]),
        ("Rating", ["2", "4"]),
        ("Zone", ["A", "C"]),
        ("Flood Zone", ["VE", "X"]),
        ("Surge depth (ft)", ["4", "0"]),
        ("Hurricane rated", ["Yes", "No"]),
        ("Comments", ["The old gym was demolished", ""]),
        ("Comments", ["Floods in heavy surge", ""]),
        ("Wind rating", ["strong", "Cat 3"]),
        ("Status", ["Active", "Storm damage"]),
    ],
)
def test_a_doubtful_safety_column_is_asked_about_until_it_is_answered(county, header, cells):
    (question,) = with_column(header, cells, county).questions
    assert header in question.text
    assert with_column(header, cells, county, question.choices[-1].applied(ImportOptions())).ready


@pytest.mark.parametrize(("header", "cells"), [("Time Zone", ["E", "C"]), ("Phone", ["555", ""]), ("Status", "MT")])
def test_other_columns_prompt_no_question(county, header, cells):
    review = with_column(header, cells, county)
    assert review.ready
    assert review.columns[-1].used_as is None


def test_free_text_only_prompts_a_question(county):
    review = reviewed(LIST, county, ImportOptions(kind="", columns={"floods_from": "Flood Exposure"}))
    (question,) = review.questions
    assert "Fir Church as a safe room" in question.text
    retrofitted = []
    for choice in question.choices[:2]:
        buildings = reviewed(LIST, county, choice.applied(review.options)).imported.buildings
        retrofitted.append(buildings["building"][buildings["retrofitted"]].tolist())
    assert retrofitted[0] == ["Oak Dome", "Elm Clinic", "Bay School"]
    assert retrofitted[1] == [*retrofitted[0], "Fir Church"]
    assert review.left_out["name"].tolist() == ["Ash Hall"]


def test_a_column_and_a_value_can_be_corrected(county):
    review = with_column("Tier", ["Gold", "Cat 2"], county)
    review = with_column("Tier", ["Gold", "Cat 2"], county, review.with_use("Tier", "rated_to"))
    assert {value.value: value.meaning for value in review.values} == {"Gold": None, "Cat 2": "2"}
    review = with_column("Tier", ["Gold", "Cat 2"], county, review.with_meaning("Tier", "Gold", "4"))
    assert (review.ready, review.imported.rows["rated_to"].tolist()) == (True, [4, 2])
    unused = with_column("Tier", ["Gold", "Cat 2"], county, review.with_use("Tier", None))
    assert (unused.ready, "rated_to" in unused.imported.rows) == (True, False)
    wrong = with_column("Tier", ["Gold", "Cat 2"], county, review.with_meaning("Tier", "Gold", "9"))
    assert "cannot mean “9”" in str(wrong.problem)


def test_a_saved_mapping_reads_next_years_file_and_asks_about_what_is_new(county):
    options = ImportOptions(kind="temporary", columns={"rated_to": "Tier"}, values={"Tier": {"Gold": "5"}})
    saved = with_mapping(NO_ANSWERS, mapping_bytes(with_column("Tier", ["Gold"], county, options)), "saved.json")
    assert with_column("Tier", ["Gold", "Gold", ""], county, saved).imported.rows["kind"].tolist() == [
        "existing",
        "existing",
        "temporary",
    ]
    assert "Silver" in with_column("Tier", ["Gold", "Silver"], county, saved).questions[0].text


@pytest.mark.parametrize("data", [b"\xff", b"[]", b'{"snpop_mapping": 1, "values": {"Tier": 3}}'])
def test_a_file_that_is_no_mapping_is_refused(data):
    with pytest.raises(StudyError, match=r"saved\.json"):
        with_mapping(NO_ANSWERS, data, "saved.json")


def test_next_years_list_retires_a_building_and_keeps_the_planners_exclusion(county):
    study = with_column("Status", ["Active"] * 3, county).imported.into(county)
    study = study.with_values("shelters", study.shelters["id"][0], status="exclude")
    study = with_column("Status", ["Active", "Demolished", "Active"], study).imported.into(study)
    assert study.shelters["status"].tolist() == ["exclude", "exclude", "auto"]


@pytest.mark.slow
def test_every_path_gives_the_same_study(county, snpop, tmp_path, server):
    (tmp_path / "list.csv").write_text(LIST)
    link = server.file("/list.csv", LIST.encode())
    answers = ["--kind", "temporary", "--column", "floods_from=Flood Exposure"]
    for name in ("named", "auto", "link", "mapped"):
        county.save(tmp_path / name)
    snpop("import", "shelters", "list.csv", "--into", "named", *answers, "--save-mapping", "saved.json")
    snpop("import", "auto", "list.csv", "--into", "auto", *answers)
    snpop("import", "auto", link, "--into", "link", *answers)
    snpop("import", "auto", "list.csv", "--into", "mapped", "--mapping", "saved.json")
    options = ImportOptions(kind="temporary", columns={"floods_from": "Flood Exposure"})
    dropped = with_reviews(county, [reviewed(LIST, county, options)])
    from_python = sources.import_table(sources.read_source("list.csv"), "shelters", options, county).into(county)
    assert load("auto") == load("link") == load("mapped") == dropped
    assert load("named") == from_python
    assert first_study.with_candidates(from_python) == dropped
    in_a_5 = analysis.shortfall(dropped).query("scenario == 'CAT5'").iloc[0]
    assert in_a_5["short_today"] == in_a_5["need"] - 1000


@pytest.mark.slow
def test_auto_waits_for_an_answer_and_a_named_table_says_what_it_assumes(county, snpop, tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    county.save(tmp_path / "study")
    printed = snpop("import", "auto", "list.csv", "--into", "study", "--json", status=2)
    (review,) = json.loads(printed.out)["files"]
    used_as = {column["header"]: column["used_as"] for column in review["columns"]}
    assert list(used_as) == LIST.splitlines()[0].split(",")
    assert (used_as["Holds Up To"], used_as["Type"], used_as["Notes"]) == ("rated_to", "serves", None)
    assert "--kind temporary" in printed.err and "floods_from=Flood Exposure" in printed.err
    assert load("study") == county
    printed = snpop("import", "shelters", "list.csv", "--out", "table.csv")
    assert "assumed to be safe in a Category 5" in printed.err


def test_harrison_countys_safe_rooms_are_confirmed_one_by_one(shared):
    study = first_study.with_design_storms("Harrison", sources.county_origins(["Harrison, MS"]))
    source = sources.read_source(shared / "data/shelters/fema_nss_opened_2017_2023.csv")
    review = review_table(source, "shelters", ImportOptions(kind="", default_capacity=100), study)
    (question,) = review.questions
    buildings = review_table(source, "shelters", question.choices[1].applied(review.options), study).imported.buildings
    names = buildings["building"][buildings["retrofitted"]]
    assert len(names) == 4 < len(buildings)
    assert names.str.endswith("361").all()


def test_floridas_inventory_needs_no_answer(shared):
    study = first_study.with_design_storms("Hillsborough", sources.county_origins(["Hillsborough, FL"]))
    source = sources.read_source(shared / "data/shelters/florida_risk_shelter_inventory.csv")
    review = review_table(source, table_in(source), NO_ANSWERS, study)
    assert (review.ready, review.outside, review.imported.rows["capacity"].sum()) == (True, "none", 76_909)


@pytest.mark.parametrize(
    ("file", "where", "large_enough", "school", "spaces"),
    [
        ("us_fl_nces_school_search.csv", {"County Name*": ["Lee County"]}, 99, "Lehigh Senior High School", 2500),
        ("us_houston_elsi_schools.csv", {}, 270, "Austin H S", 1600),
        ("us_houston_tea_schools.csv", {}, 265, "Austin H S", 1500),
    ],
)
def test_real_school_directories(shared, file, where, large_enough, school, spaces):
    source = sources.read_source(shared / "data/wild" / file)
    assert table_in(source) == "schools"
    imported = sources.import_table(source, "schools", ImportOptions(where=where))
    students = source.numbers(imported.columns["enrollment"])[0]
    for header, values in where.items():
        students = students[source.cells[header].isin(values)]
    assert (students >= 150).sum() == large_enough
    assert imported.rows.set_index("name").at[school, "capacity"] == spaces


@pytest.mark.parametrize(
    ("file", "pets", "special"),
    [
        ("us_polk_shelters.json", 3, 3),
        ("us_hernando_shelters.json", 2, 1),
        ("us_irma_crisis_map_shelters.json", 62, 67),
    ],
)
def test_real_lists_that_give_groups_in_words(shared, file, pets, special):
    options = ImportOptions(groups=True, default_capacity=100, approximate=True, regions=["FL"] * ("polk" in file))
    serves = sources.import_table(sources.read_source(shared / "data/wild" / file), "shelters", options).rows["serves"]
    assert (serves.str.contains("pets").sum(), serves.str.contains("special").sum()) == (pets, special)
