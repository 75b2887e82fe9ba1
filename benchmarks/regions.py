"""A county and a state, built the short way. A release can run these too, and so builds its own."""

import time
import tracemalloc
from pathlib import Path

import pandas as pd

from snpop_core import analysis, sources
from snpop_core.analysis.standards import nominal_price, with_standard
from snpop_core.solve import solve
from snpop_core.solve.control import Clock
from snpop_core.sources import first_study
from snpop_core.study import Study, load


def _with_file(study: Study, file: Path, table: str, kind: str = "") -> Study:
    nearby = first_study.neighborhood(study) if table == "zones" else ()
    options = sources.ImportOptions(kind=kind or "existing", as_sites=True, groups=True, regions=nearby)
    return sources.import_table(sources.read_source(file), table, options, study).into(study)


def _started(name: str, region: str) -> Study:
    return first_study.with_past_storms(first_study.with_design_storms(name, sources.zip_origins([region])))


def build_county(data: str, folder: str) -> dict[str, float]:
    """Duval, with its zones and roads."""
    files = Path(data, "data")
    study = _started("Duval", "Duval, FL")
    inventory = sources.read_source(files / "shelters/florida_risk_shelter_inventory.csv")
    options = sources.ImportOptions(kind="temporary", as_sites=True, regions=first_study.counties_of(study))
    study = sources.import_table(inventory, "shelters", options, study).into(study)
    study = _with_file(study, files / "zones/us_duval_evac_zones_webmercator.zip", "zones")
    study = _with_file(study, files / "roads/jacksonville_roads.geojson", "roads")
    first_study.with_candidates(study).save(folder)
    return {}


def _florida(data: str) -> Study:
    inventory = Path(data, "data/shelters/florida_risk_shelter_inventory.csv")
    return first_study.with_candidates(_with_file(_started("Florida", "FL"), inventory, "shelters", "temporary"))


def build_state(data: str, folder: str) -> dict[str, float]:
    """Florida by ZIP area. It is solved once, so that the simplex is compiled."""
    study = _florida(data)
    study.save(folder)
    solve(study, time_limit=40)
    return {}


def build_short_state(data: str, folder: str) -> dict[str, float]:
    """Florida as plain tables, with a category 3 standard that can be met only by building.

    No plan reaches everyone within 135 miles. Within 150 the listed shelters are enough, so their spaces are halved.
    """
    from snpop_core.solve.response.simplex.program import wait_for_compiler

    study = _florida(data).with_hazard(None)
    shelters = study.shelters
    halved = shelters["capacity"].where(shelters["kind"] == "candidate", shelters["capacity"] // 2)
    study = with_standard(study.with_tables(shelters=shelters.assign(capacity=halved)), "CAT3")
    study.with_settings(unsheltered=nominal_price(study), max_miles=150).save(folder)
    wait_for_compiler(Clock())
    return {}


def import_review(data: str, copies: str) -> dict[str, float]:
    """Read and review Florida's inventory, repeated with other names and positions."""
    from snpop_core.sources.importing.pipeline import review_table
    from snpop_core.sources.readers.formats import read_bytes

    listed = pd.read_csv(Path(data, "data/shelters/florida_risk_shelter_inventory.csv"))
    parts = [listed.assign(Name=listed["Name"] + f" {n}", Y=listed["Y"] + n / 100) for n in range(int(copies))]
    file = pd.concat(parts).to_csv(index=False).encode()
    study = sources.new_study("Florida", sources.county_origins(["FL"]))

    def review() -> None:
        review_table(read_bytes(file, "list.csv"), "shelters", sources.ImportOptions(), study).record()

    review()  # the first loads the bundled geography
    start = time.perf_counter()
    review()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    review()
    return {"seconds": seconds, "allocated MB": tracemalloc.get_traced_memory()[1] / 1e6}


def state_zones(data: str, folder: str) -> dict[str, float]:
    study = load(folder)
    start = time.perf_counter()
    _with_file(study, Path(data, "data/zones/fl_12_counties_evac_zones_2019.geojson"), "zones")
    return {"zones": time.perf_counter() - start}


def state_standard(folder: str) -> dict[str, float]:
    """As plain tables, so that every version solves the same problem."""
    study = load(folder).with_hazard(None)
    start = time.perf_counter()
    found = analysis.least_cost_plan(study, "CAT3")
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "short": round(found.infeasibility.shortfalls["CAT3"]) if found.infeasibility else 0}
