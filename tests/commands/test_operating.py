"""The operate command: its turnout, and the manager's order."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from snpop_core import sources
from snpop_core.cli import app
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pipeline import review_table
from snpop_core.study import example


@pytest.mark.slow
def test_a_run_says_its_turnout_and_names_the_high_one(tmp_path):
    study = example("lee-county")
    study.save(tmp_path / "lee")
    irma = study.scenarios.query("name.str.contains('Irma') and turnout == 'likeliest'")["id"].item()

    def run(*more):
        return CliRunner().invoke(app, ["operate", str(tmp_path / "lee"), "--out", str(tmp_path / "out"), *more])

    said = run("--scenario", irma).output
    assert "for most likely shelter use. The estimates are: low " in said and f"--scenario {irma}-high" in said
    assert "for high shelter use" in run("--scenario", irma, "--turnout", "high").output
    assert "for high shelter use" in (tmp_path / "out" / "orders.html").read_text(encoding="utf-8")
    assert "CAT5 has no separate estimate for low shelter use" in run("--scenario", "CAT5", "--turnout", "low").output


@pytest.mark.slow
def test_an_advisory_starts_high_and_an_order_gives_plausible_demand(snpop, shared, tmp_path):
    """At least 4,950 people came to Volusia County's shelters in Irma."""
    study = sources.design_storms(sources.new_study("Volusia", sources.zip_origins(["Volusia, FL"])))
    for table, file in {
        "shelters": "shelters/florida_risk_shelter_inventory.csv",
        "zones": "zones/us_volusia_evac_zones_stateplane.zip",
    }.items():
        source = sources.read_source(shared / "data" / file)
        study = review_table(source, table, ImportOptions(), study).imported.into(study)
    study = sources.add_forecast_storm(study, sources.read_tracks(shared / "data/storms/nhc_forecast_al112017_044.zip"))
    study.save(tmp_path / "volusia")
    command = ["operate", "volusia", "--scenario", study.scenarios["id"].iloc[-1], "--out", "out"]

    said = snpop(*command).out
    assert "high" in said.splitlines()[0] and "Suggested order: --order A\n" in said
    said = snpop(*command, "--order", "A", "--order", "DE", "--open", "Creekside MS").out
    assert "you opened Creekside MS" in said and "inside the evacuation order" in said
    assert 4950 <= pd.read_csv("out/assignments.csv")["evacuees"].sum() <= 30_000
    assert "A, BC, DE" in snpop(*command, "--order", "Q", status=2).err
