"""Random edits, imports and renames, with groups, upgrades, zones and roads: no edit is lost, whatever the order."""

import json
import random

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.sites.placing import upgrade_shelter
from snpop_core.study import load, with_closure, with_standard
from tests.dashboard.sample import small_study
from tests.study.storms.coast import ORIGINS, shelters, tracks, zones
from tests.study.storms.test_updating import canonical, cell

ROAD = {"type": "LineString", "coordinates": [[-81.99, 26.56], [-81.83, 26.6], [-81.6, 26.61]]}
OWN_ROUTE = {"from": "shore-pets", "to": "mid", "miles": 3}


def upgrade(study):
    return upgrade_shelter(study, "high").study.with_values("shelters", "C1", min_capacity=0)


def town(study):
    return "city" if "city" in set(study.origins["id"]) else "town"


def importing(table, text, name="file.csv"):
    def step(study):
        source = read_bytes(text.replace("TOWN", town(study)).encode(), name)
        return sources.import_table(source, table, sources.ImportOptions(kind="temporary"), study).into(study)

    return step


def in_the_csv(table, id, column, value):
    def step(study, folder):
        study.save(folder)
        rows = pd.read_csv(folder / f"{table}.csv", dtype=str, keep_default_na=False)
        rows.loc[rows["id"] == id, column] = str(value)
        rows.to_csv(folder / f"{table}.csv", index=False)
        return load(folder)

    return step


def steps(draw):
    """Each with those that must come before it. The values are the seed's."""
    people, places, miles = draw.randrange(50_000, 200_000), draw.randrange(100, 2000), draw.randrange(5, 40)
    pets = draw.choice([0.02, 0.08, 0.11])
    origins = f"id,lat,lon,population\nTOWN,26.6,-81.83,{people}\nnew,26.7,-81.7,5000\n"
    imports = {
        "zones": (lambda study: zones().into(study), []),
        "roads": (importing("roads", json.dumps({"features": [{"properties": {}, "geometry": ROAD}]}), "r.json"), []),
        "origins again": (importing("origins", origins), []),
        "distances": (importing("distances", f"from,to,miles\nshore,high,{miles}\nTOWN,high,{miles + 1}\n"), []),
        "list again": (importing("shelters", f"id,lat,lon,capacity\nhigh,26.6,-81.6,{places}\n"), []),
    }
    edits = {
        "history": (lambda study: sources.history_storms(study, tracks()), []),
        "groups": (sources.with_groups, []),
        "upgrade": (upgrade, []),
        "pet share": (lambda study: sources.with_groups(study, pets=pets), ["groups"]),
        "rename": (lambda study: study.with_values("origins", "town", id="city"), []),
        "delete": (lambda study: study.without("origins", "inland"), []),
        "priority": (lambda study: study.with_values("origins", town(study), priority=2), []),
        "own priority": (lambda study: study.with_values("origins", "shore-pets", priority=7), ["groups"]),
        "own evacuees": (lambda study: study.with_values("demand", ("CAT3", "shore-pets"), evacuees=77), ["groups"]),
        "own route": (lambda study: study.with_row("distances", **OWN_ROUTE), ["groups"]),
        "standard": (lambda study: with_standard(study, "NEAR-high"), ["history"]),
        "fewer years": (lambda study: sources.history_storms(study, tracks(), until=2002), ["standard"]),
        "all years": (lambda study: sources.history_storms(study, tracks()), ["fewer years"]),
        "close": (lambda study: with_closure(study, study.roads["id"].tolist(), ["CAT5"]), ["roads"]),
    }  # fmt: skip
    outside = {
        "move in the CSV": (in_the_csv("origins", "shore", "lat", 26.57), []),
        "name in the CSV": (in_the_csv("shelters", "high", "name", "Hill School"), []),
    }
    return imports, edits, outside


def built(seed, order, folder):
    imports, edits, outside = steps(random.Random(seed))
    every = imports | edits | outside
    draw, done = random.Random(order), []
    study = sources.design_storms(shelters().into(sources.new_study("Coast", ORIGINS)))
    while ready := [name for name, (_, needs) in every.items() if name not in done and set(needs) <= set(done)]:
        name = draw.choice(ready)
        done.append(name)
        step = every[name][0]
        study = step(study, folder / name) if name in outside else step(study)
        if name in imports:
            assert step(study) == study, done
    study.save(path := folder / draw.choice(["folder", "a.zip", "a.xlsx"]))
    assert load(path) == study, done
    return study, done


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_any_order_gives_one_study_and_what_was_typed_survives(seed, tmp_path):
    first, one_order = built(seed, 2 * seed, tmp_path / "first")
    second, another = built(seed, 2 * seed + 1, tmp_path / "second")
    assert canonical(first) == canonical(second), (one_order, another)

    origins = first.origins.set_index("id")
    assert origins["population"].sum() == 40_000 + 5000 + random.Random(seed).randrange(50_000, 200_000)
    assert origins["priority"][["city", "city-pets", "shore", "shore-pets"]].tolist() == [2, 2, 1, 7]
    assert first.demand[first.demand["set_by_you"] != ""]["evacuees"].tolist() == [77]
    assert cell(first, "distances", "shore-pets", "mid")["miles"] == 3
    assert cell(first, "distances", "city-special", "C1")["miles"] == cell(first, "distances", "city", "high")["miles"]
    assert cell(first, "shelters", "C1")["name"] == "Hill School retrofit"
    assert cell(first, "scenarios", "NEAR-high")["must_shelter"] == "yes"


@pytest.mark.parametrize("ending", [" retrofit", " upgrade"])
def test_a_retrofit_is_renamed_with_its_building_whichever_release_named_it(ending):
    study = small_study().with_values("shelters", "E", kind="temporary", name="Gym")
    study = upgrade_shelter(study, "E").study
    retrofit = study.shelters["id"].iloc[-1]
    renamed = study.with_values("shelters", retrofit, name=f"Gym{ending}").with_values("shelters", "E", name="Hall")
    assert cell(renamed, "shelters", retrofit)["name"] == f"Hall{ending}"
