import json
import socket
import subprocess
import sys
from importlib import metadata

import pandas as pd
import pytest
import typer

from snpop_core.cli import app
from snpop_core.commands import notices, solving
from snpop_core.files.problems import Problem
from snpop_core.solve import NewShelter, Plan
from snpop_core.study import example, load
from snpop_core.study.storms.location_checks import cautions
from tests.dashboard.sample import small_study


@pytest.mark.slow
def test_example_check_and_solve(snpop, tmp_path):
    assert "gulf-coast-planning" in snpop("example").out
    snpop("example", "gulf-coast", "case")
    assert "already holds" in snpop("example", "gulf-coast", "case", status=2).err
    assert "is valid" in snpop("check", "case").out
    summary = json.loads(snpop("solve", "case", "--json", "--out", "results").out)
    assert summary["objective"] == pytest.approx(11_107_893.80, rel=1e-4)
    assert summary == json.loads((tmp_path / "results" / "summary.json").read_text())
    assert pd.read_csv("results/evacuee_flows.csv")["evacuees"].sum() == pytest.approx(
        load("case").demand["evacuees"].sum()
    )
    assert "builds 5 shelters" in snpop("solve", "case").out


def test_the_supplies_to_stock_have_units(capsys):
    study = example("lee-county")
    water, meals, _ = study.resources["id"]
    solving._print_sites(study, Plan((NewShelter("C1", 3000, {water: 27_000, meals: 500}),)))
    assert "(supplies to stock: 27,000 liters of water, 500 meals)" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["check", "solve", "shortfall"])
@pytest.mark.parametrize("illustrative", [True, False])
def test_a_command_says_once_whether_its_study_is_illustrative(snpop, command, illustrative):
    small_study().with_settings(illustrative=illustrative).save("small")
    printed = snpop(command, "small")
    assert printed.err.count("This study is illustrative") == illustrative
    assert "illustrative" not in printed.out


def test_an_example_is_said_to_be_illustrative_when_it_is_written(snpop):
    assert "made up" in snpop("example", "lee-county").err


@pytest.mark.slow
def test_exit_statuses(snpop):
    example("gulf-coast").with_settings(max_miles=5).save("far.zip")
    infeasible = snpop("solve", "far.zip", "--json", status=3)
    assert json.loads(infeasible.out)["status"] == "infeasible"
    assert "distance" in infeasible.err
    assert json.loads(snpop("solve", "far.zip", "--json", "--time-limit", "0", status=4).out)["objective"] is None
    assert "nowhere: The file cannot be opened" in snpop("solve", "nowhere", status=2).err
    snpop("solve", "far.zip", "--gap", "nan", status=2)


def test_a_port_in_use(snpop):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in snpop("app", "--port", port, "--no-browser", status=2).err


@pytest.mark.slow
def test_evaluate_and_insights(snpop, tmp_path):
    small_study().save("small")
    snpop("solve", "small", "--out", "best")
    priced = json.loads(snpop("evaluate", "small", "best/summary.json", "--json").out)
    assert (priced["status"], priced["objective"]) == ("evaluated", pytest.approx(270))
    small_study().without("shelters", "E").save("no-school")
    (tmp_path / "mine.json").write_text('{"new_shelters": [{"id": "C", "capacity": 60}]}', encoding="utf-16")
    assert "B: 40 people unsheltered" in snpop("evaluate", "no-school", "mine.json", status=3).err
    (tmp_path / "bad.json").write_text('{"new_shelters": [{"id": "C"}]}')
    assert "New shelter 1" in snpop("evaluate", "small", "bad.json", status=2).err
    measures = json.loads(snpop("insights", "small", "--json").out)
    assert [measures[name] for name in ("objective", "evpi", "vss", "no_build")] == pytest.approx([270, 30, 105, 700])
    assert "Benefit-cost ratio: 3.15" in snpop("insights", "small").out


def test_version(snpop):
    assert snpop("--version").out == f"snpop {metadata.version('snpop')}\n"


@pytest.mark.slow
def test_solve_loads_no_library_that_a_small_study_does_not_need(tmp_path):
    small_study().save(tmp_path / "small")
    command = [sys.executable, "-X", "importtime", "-m", "snpop_core.cli", "solve", tmp_path / "small"]
    imports = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "highspy" in loaded
    assert not loaded & {"pyarrow.lib", "geopandas", "numba", "pyomo", "scipy.sparse", "streamlit"}


def test_check_groups_its_warnings_and_names_every_site(snpop):
    study = example("lee-county")
    study.save("lee")
    printed = snpop("check", "lee")
    doubtful = cautions(study)
    assert printed.out.startswith(f"Lee County is valid, with {len(doubtful) + 1} warnings of 2 kinds.")
    assert "Warning" not in printed.out
    assert printed.err.count("Warning:") == 2 and f"may flood ({len(doubtful)})" in printed.err
    for site in doubtful.itertuples():
        assert f"id {site.id}" in printed.err and site.name in printed.err
        assert site.caution.removeprefix(site.name) in printed.err


def test_check_says_first_that_a_study_is_not_valid(snpop, tmp_path):
    small_study().save("small")
    path = tmp_path / "small" / "shelters.csv"
    shelters = pd.read_csv(path).assign(capacity="lots")
    shelters.to_csv(path, index=False)
    first, *problems = snpop("check", "small", status=2).err.splitlines()
    assert first.startswith("small is not a valid study.")
    assert [problem.partition(": ")[0] for problem in problems] == [
        f"shelters.csv, row {row + 2}, column capacity" for row in shelters.index
    ]


def test_a_warning_that_repeats_is_given_once_with_its_rows(capsys):
    problems = [Problem("The cell is blank.", "shelters.csv", row, "capacity", "Enter it.") for row in (3, 8)]
    notices.warn_about_files(problems)
    notices.warn_about_files(problems)  # as when a command saves the study that it opened
    notices.print_all()
    assert capsys.readouterr().err.strip().splitlines() == [
        "Warning: Values to check in the study's files (2)",
        "  shelters.csv, column capacity: The cell is blank. Enter it.",
        "    row 3, row 8",
    ]


def test_every_option_has_help():
    commands = [typer.main.get_command(app)]
    while commands:
        command = commands.pop()
        commands += getattr(command, "commands", {}).values()
        assert command.help and all(parameter.help for parameter in command.params), command.name
