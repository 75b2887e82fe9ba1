from snpop_core import sources
from snpop_core.present.plans import build_rows, plan_work_phrase
from snpop_core.solve import NewShelter, Plan
from snpop_core.sources.importing import pipeline
from snpop_core.sources.readers.formats import read_bytes


def test_a_dropped_list_of_schools_gives_assumed_places(shared):
    source = sources.read_source(next((shared / "data").rglob("us_hifld_schools_escambia_santa_rosa.csv")))
    assert pipeline.table_in(source) == "schools"
    schools = sources.import_table(source, "schools").rows.set_index("name")
    assert schools.at["R. C. Lipscomb Elementary School", "capacity"] == 750
    assert schools["places_from"].str.startswith("assumed").all()
    assert not schools.index.str.contains("Virtual|Jail|Detention").any()


def test_a_plan_hardens_a_school_and_does_not_build_it():
    listed = read_bytes(b"NCESSCH,NAME,LAT,LON\n1,Oak High,32.8,-96.8\n", "schools.csv")
    dallas = sources.new_study("Dallas", sources.county_origins(["Dallas, TX"]))
    study = sources.import_table(listed, "schools").into(dallas)
    plan = Plan((NewShelter("school-1", 500),))
    assert plan_work_phrase(study, plan) == "retrofit 1 school"
    assert build_rows(study, plan) == [(1, "Oak High", "retrofit, spaces assumed", 500, 375_000)]


def test_an_absurd_capacity_is_left_out_and_a_stadiums_is_kept():
    rows = ["Oak School,30,-84,270135", "Dome,30.1,-84,35000", "Hall,30.2,-84,200", "Annex,30.3,-84,225112"]
    imported = sources.import_table(
        read_bytes("\n".join(["name,lat,lon,capacity", *rows]).encode(), "a.csv"), "shelters"
    )
    assert imported.rows["name"].tolist() == ["Dome", "Hall"]
    assert "270,135 spaces in Oak School" in " ".join(imported.notes)
