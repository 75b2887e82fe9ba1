"""The turnout that a storm is run for."""

import pytest
from typer.testing import CliRunner

from snpop_core.cli import app
from snpop_core.study import example


@pytest.mark.slow
def test_a_run_says_its_turnout_and_names_the_high_one(tmp_path):
    study = example("lee-county")
    study.save(tmp_path / "lee")
    irma = study.scenarios.query("name.str.contains('Irma') and turnout == 'likeliest'")["id"].item()

    def run(*more):
        return CliRunner().invoke(app, ["operate", str(tmp_path / "lee"), "--out", str(tmp_path / "out"), *more])

    said = run("--scenario", irma).output
    assert "For likeliest turnout. People who may come: low " in said and f"--scenario {irma}-high" in said
    assert "For high turnout" in run("--scenario", irma, "--turnout", "high").output
    assert "For high turnout" in (tmp_path / "out" / "orders.html").read_text(encoding="utf-8")
    assert "CAT5 has no low turnout" in run("--scenario", "CAT5", "--turnout", "low").output
