import pytest

from snpop_core import sources
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study, load

PLACES = [
    {"id": "A", "lat": 30, "lon": -88, "population": 1000},
    {"id": "B", "lat": 31, "lon": -88, "population": 2000},
]


@pytest.fixture(scope="module")
def study():
    plain = Study.from_tables(
        {"evacuee_per_mile": 1},
        origins=PLACES,
        shelters=[{"id": "S", "kind": "existing", "lat": 32, "lon": -88, "capacity": 9}],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "A", "evacuees": 100}, {"scenario": "W", "origin": "B", "evacuees": 200}],
    )
    return sources.with_groups(plain, special=0, pets=0.1)


def people(study):
    return study.origins.set_index("id")["population"].to_dict()


def test_a_population_typed_for_a_place_is_the_whole_places(study):
    assert people(study.with_values("origins", "A", population=500)) == {
        "A": 450,
        "B": 1800,
        "A-pets": 50,
        "B-pets": 200,
    }


def test_one_typed_for_a_group_comes_out_of_its_place_and_outlasts_a_new_share(study):
    typed = sources.with_groups(study.with_values("origins", "A-pets", population=300), special=0, pets=0.2)
    assert people(typed) == {"A": 700, "B": 1600, "A-pets": 300, "B-pets": 400}


def test_a_new_share_divides_plain_evacuees_again_but_not_those_typed(study):
    typed = study.with_values("demand", ("W", "A-pets"), evacuees=40)
    evacuees = sources.with_groups(typed, special=0, pets=0.2).demand.set_index("origin")["evacuees"]
    assert evacuees.to_dict() == {"A": 90, "B": 160, "A-pets": 40, "B-pets": 40}


def test_a_group_that_is_taken_away_gives_its_people_back(study):
    assert people(study.without("origins", "A-pets")) == {"A": 1000, "B": 1800, "B-pets": 200}
    whole = sources.with_groups(study, special=0, pets=0)
    assert (people(whole), whole.demand["evacuees"].tolist()) == ({"A": 1000, "B": 2000}, [100, 200])


def test_origins_that_replace_the_old_keep_the_groups(study):
    listed = read_bytes(b"id,lat,lon,population\nA,30,-88,3000\nC,29,-89,10\n", "a.csv")
    after = sources.import_table(listed, "origins").into(study, replace=True)
    assert people(after) == {"A": 2700, "A-pets": 300, "C": 9, "C-pets": 1}


def test_groups_saved_without_their_shares_follow_too(study, tmp_path):
    tables = {name: study.table(name) for name in ("shelters", "scenarios", "demand")}
    tables["origins"] = study.origins.drop(columns="share_of_place")
    old = Study.from_tables(vars(study.settings), **tables)
    assert people(old.with_values("origins", "B", population=100)) == {"A": 900, "B": 90, "A-pets": 100, "B-pets": 10}
    old.with_settings(notes="").save(tmp_path)
    assert people(load(tmp_path).with_values("origins", "B", population=100))["B-pets"] == 10
    own = Study.from_tables(vars(study.settings) | {"notes": ""}, **tables)  # rows that the user wrote
    own = own.with_settings(notes="Groups: counted by hand.")
    assert people(own.with_values("origins", "B", population=100))["B-pets"] == 200
