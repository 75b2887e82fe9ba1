"""Files saved in each format. Every later release must open them whole: never regenerate or edit them."""

import shutil
from pathlib import Path

import pytest

from snpop_core.solve import solve
from snpop_core.sources.scenarios import design
from snpop_core.study import load
from snpop_core.workspace import Workspace

FORMAT_1 = Path(__file__).parent / "format-1"
OPTIMUM = 9_019_171.25
OPTIMUM_3 = 290_111.05


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
@pytest.mark.slow
def test_the_study(name):
    study = load(FORMAT_1 / name)
    assert solve(study, gap=1e-8).objective == pytest.approx(OPTIMUM, rel=1e-7)
    assert study.origins.iloc[0][["id", "name", "Contact"]].tolist() == ["01003", "=1+1", "Pointe à la Hache"]
    assert (study.illustrative, study.settings.risk_weight, len(study.distances)) == (True, 0.25, 1)
    assert study == load(FORMAT_1 / "study")


@pytest.mark.slow
def test_the_workspace(tmp_path):
    store = Workspace(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "workspace"))
    (draft,), (version,) = store.drafts(), store.versions()
    assert ([step.description for step in draft.steps], draft.study.settings.budget) == (
        ["Opened Coast", "Less", "More"],
        5e6,
    )
    draft.go_to(2)
    assert draft.study.settings.budget == 9e6
    draft.go_to(0)
    assert draft.study == version.study == load(FORMAT_1 / "study")
    assert (version.name, version.solution.costs()["cost"].sum()) == ("First plan", pytest.approx(OPTIMUM, rel=1e-7))


@pytest.mark.slow
def test_a_column_of_ones_own_named_group_keeps_the_answer(tmp_path):
    old = load(FORMAT_1 / "study")
    mine = old.with_tables(origins=old.origins.assign(group="special"), shelters=old.shelters.assign(Serves="tea"))
    mine.save(tmp_path / "one")
    assert "format = 1" in (tmp_path / "one/study.toml").read_text(encoding="utf-8")
    moved = load(tmp_path / "one").with_values("scenarios", old.scenarios["id"][0], must_shelter="yes")
    assert sum("my group" in str(warning) for warning in moved.warnings) == 1
    moved.save(tmp_path / "two")
    assert "format = 2" in (tmp_path / "two/study.toml").read_text(encoding="utf-8")
    assert set(load(tmp_path / "two").origins["my group"]) == {"special"}
    before = solve(load(tmp_path / "one"), gap=1e-8).objective
    after = solve(load(tmp_path / "two").with_values("scenarios", old.scenarios["id"][0], must_shelter="no"), gap=1e-8)
    assert (before, after.objective) == pytest.approx((OPTIMUM, OPTIMUM), rel=1e-7)


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
@pytest.mark.slow
def test_format_2(name, tmp_path):
    folder = FORMAT_1.with_name("format-2")
    study = load(folder / name)
    assert solve(study, gap=1e-8).objective == pytest.approx(106352.20, rel=1e-7)
    assert (len(study.roads), len(study.closures), study.settings.road_mph, bool(study.hazard)) == (3, 1, 30, True)
    store = Workspace(shutil.copytree(folder / "workspace", tmp_path / "workspace"))
    (draft,), (version,) = store.drafts(), store.versions()
    assert draft.study.with_settings(budget=None) == version.study == study
    assert version.solution.costs()["cost"].sum() == pytest.approx(106352.20, rel=1e-7)


@pytest.mark.slow
def test_format_2_keeps_its_rules_until_the_new_ones_are_taken(tmp_path):
    old = load(FORMAT_1.with_name("format-2") / "study")
    assert (old.warnings, design.has_earlier_rules(old)) == ((), True)
    old.save(tmp_path / "same")
    assert load(tmp_path / "same").outages.equals(old.outages)

    far = {"id": "far", "kind": "temporary", "lat": 41.6, "lon": -72.7, "capacity": 9}
    edited = old.with_row("shelters", **far)
    edited.save(tmp_path / "edited")
    assert "format = 2" in (tmp_path / "edited/study.toml").read_text(encoding="utf-8")
    assert edited.hazard.rates.equals(old.hazard.rates) and edited.outages.equals(old.outages)

    new = design.with_current_rules(old)
    new.save(tmp_path / "new")
    assert "format = 3" in (tmp_path / "new/study.toml").read_text(encoding="utf-8")
    assert new.demand["evacuees"].sum() < old.demand["evacuees"].sum()
    assert set(new.outages["available"]) <= {0} < set(old.outages["available"]) | {0}


def test_a_column_of_ones_own_named_rated_to_is_renamed():
    old = load(FORMAT_1.with_name("format-2") / "study")
    mine = old.with_table("shelters", old.shelters.assign(rated_to="0"))
    assert mine.outages.equals(old.outages)
    moved = design.with_current_rules(mine)
    assert set(moved.shelters["my rated_to"]) == {"0"} and moved.shelters["rated_to"].isna().all()
    assert sum("my rated_to" in str(warning) for warning in moved.warnings) == 1
    assert moved.with_settings(format=2) == moved


def test_what_differs_is_said_when_format_2_storms_are_next_worked_out(tmp_path):
    old = load(FORMAT_1.with_name("format-2") / "inland.zip")
    assert old.outages.query("site == 'Macon' and scenario == 'CAT4'")["available"].tolist() == [0.4]
    assert old.with_settings(budget=5).outages.equals(old.outages)
    edited = old.with_values("origins", "town", population=90_000)
    (said,) = map(str, edited.warnings)
    assert "usable spaces change at 2 sites (Macon and Savannah). The evacuees change in 5 storms" in said
    assert edited.outages.query("site == 'Macon' and scenario == 'CAT4'").empty
    edited.save(tmp_path)
    assert load(tmp_path).with_values("origins", "town", population=5).warnings == ()


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
@pytest.mark.slow
def test_format_3(name, tmp_path):
    folder = FORMAT_1.with_name("format-3")
    study = load(folder / name)
    assert (study.warnings, solve(study, gap=1e-8).objective) == ((), pytest.approx(OPTIMUM_3, rel=1e-7))
    assert study.demand.query("scenario == 'CAT5'")["evacuees"].sum() == 2500
    assert study.shelters[["rated_to", "floods_from"]].iloc[0].tolist() == [3, "never"]
    assert (study.hazard.leaving.hosts, bool(study.hazard.flood)) == (("12105",), True)
    store = Workspace(shutil.copytree(folder / "workspace", tmp_path / "workspace"))
    (draft,), (version,) = store.drafts(), store.versions()
    assert draft.study.with_settings(budget=None) == version.study == study


@pytest.mark.slow
def test_the_county_study_saved_by_release_804d1c1(tmp_path):
    folder = FORMAT_1.with_name("format-3-804d1c1")
    study = load(folder / "study.zip")
    demand = study.demand.groupby("scenario")["evacuees"].sum()
    assert (study.warnings, demand["CAT3"], demand["CAT5"], len(study.outages)) == ((), 43_166, 53_474, 320)
    store = Workspace(shutil.copytree(folder / "workspace", tmp_path / "workspace"))
    (draft,), (version,) = store.drafts(), store.versions()
    assert draft.study == version.study == study
    assert version.solution.costs()["cost"].sum() == pytest.approx(10_820_623.85, rel=1e-7)


def test_an_edit_keeps_the_storm_names_that_release_804d1c1_generated():
    study = load(FORMAT_1.with_name("format-3-804d1c1") / "study.zip")
    edited = study.with_values("shelters", study.shelters["id"][0], floods_from="1")
    assert not edited.outages.equals(study.outages)
    assert edited.scenarios.equals(study.scenarios) and edited.warnings == ()
    assert "Charley, 13 Aug 2004, high turnout" in set(edited.scenarios["name"])
