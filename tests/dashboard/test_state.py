import threading
from dataclasses import replace

import pytest

from dashboard import background
from dashboard.editors.changes import set_cells, set_setting
from dashboard.state import Session
from snpop_core.files.problems import refusal
from snpop_core.present.findings.gather import findings_of
from snpop_core.solve import Plan, SolverError, evaluate, solve
from snpop_core.sources.sites.placing import move_site, upgrade_shelter
from snpop_core.study import load
from snpop_core.workspace import Workspace, WorkspaceError
from tests.dashboard.sample import small_study


@pytest.fixture(autouse=True)
def nothing_remembered():
    background._answers.clear()


def finish(work):
    for run in (work.run, work.paper_run):
        assert run is None or run.wait(60)
    work.collect()
    return work


@pytest.fixture
def work():
    return finish(Session(Workspace(), Workspace().new_draft("small", small_study())))


@pytest.fixture
def gate(work, monkeypatch):
    """Holds back every later solve until it is set."""
    event = threading.Event()
    monkeypatch.setattr(background, "solve", lambda *study, **options: event.wait(60) and solve(*study, **options))
    yield event
    event.set()


def test_it_opens_solved_with_the_cost_of_building_nothing(work):
    assert (work.solution.objective, work.answer.baseline.objective) == pytest.approx((270, 700))


def test_a_newer_edit_cancels_the_older_solve_and_the_old_answer_is_marked(work, gate):
    work.commit(work.study.with_settings(evacuee_per_mile=2), "twice")
    older = work.run
    work.commit(work.study.without("shelters", "C"), "gone")
    assert older.cancelled and work.busy and work.out_of_date
    assert work.plan.ids == ()
    gate.set()
    assert finish(work).solution.objective == pytest.approx(1400)
    assert not work.out_of_date
    assert [step.description for step in work.draft.steps] == ["Opened small", "twice", "gone"]


def test_a_solve_cancelled_before_any_plan_leaves_the_last_answer(work, gate):
    work.solve(afresh=True)
    work.cancel()
    gate.set()
    assert finish(work).solution.status == "optimal"


def test_a_refused_edit_changes_nothing(work):
    assert work.attempt(lambda study: set_setting(study, "budget", "-1"))
    assert (work.study, work.draft.position) == (small_study(), 0)


def test_going_back_to_a_solved_study_needs_no_solve(work):
    work.commit(work.study.with_settings(budget=0), "no money")
    finish(work).commit(small_study(), "back")
    assert (work.run, work.plan.ids) == (None, ("C",))


def test_switching_studies_keeps_their_edits(work):
    work.commit(work.study.with_settings(budget=0), "no money")
    edited = work.draft.id
    work.add("small, edited", small_study(name="Other"))
    assert work.draft.name == "small, edited (2)"
    work.open_draft(edited)
    assert finish(work).study.settings.budget == 0


def test_the_papers_method_runs_beside_ours(work):
    work.compare_methods()
    paper = finish(work).paper_run.answer.solution
    assert (paper.method, paper.objective) == ("single-cut", pytest.approx(270, rel=1e-4))


def test_a_failing_solver_is_reported(work, monkeypatch):
    def fail(*study, **options):
        raise SolverError("Out of memory.")

    monkeypatch.setattr(background, "solve", fail)
    work.solve(afresh=True)
    assert (finish(work).run.error, work.busy) == ("Out of memory.", False)


def test_two_tabs_both_keep_their_edits(work):
    work.commit(work.study.with_settings(budget=1), "one")
    other = Session(Workspace(), Workspace().draft(work.draft.id))
    work.commit(work.study.with_settings(budget=2), "two")
    other.commit(other.study.with_settings(budget=3), "three")
    assert "Another tab" in other.alert
    assert sorted(draft.study.settings.budget for draft in Workspace().drafts()) == [2, 3]
    other.go_to(0)
    assert other.study == small_study()


def test_with_auto_solve_off_the_answer_waits(work):
    work.auto_solve = False
    work.commit(work.study.with_settings(budget=0), "no money")
    assert finish(work).out_of_date


def test_a_version_opens_with_its_results_and_is_never_changed(work):
    version = work.workspace.save_version("A", work.study, work.solution)
    work.open_version(version)
    assert (work.run, work.solution.objective) == (None, pytest.approx(270))
    work.commit(work.study.with_settings(budget=0), "no money")
    assert work.workspace.version(version.id).study == small_study()


def test_a_stopped_solve_does_not_replace_a_better_answer(work, monkeypatch):
    best = work.solution
    worse = replace(evaluate(work.study, Plan()), status="cancelled")
    monkeypatch.setattr(background, "solve", lambda *_, **__: worse)
    work.solve(afresh=True)
    assert finish(work).solution is best


def test_a_stopped_solve_with_the_same_plan_brings_its_tighter_bound(work, monkeypatch):
    loose, tight = (replace(work.solution, status="cancelled", lower_bound=bound) for bound in (100.0, 260.0))
    work.answer = background.Answer(loose)
    monkeypatch.setattr(background, "solve", lambda *_, **__: tight)
    work.solve(afresh=True)
    assert finish(work).solution is tight


def test_an_incomplete_study_is_not_solved(work):
    work.commit(work.study.with_table("demand", []), "no evacuees")
    assert (work.run, work.solution, work.busy) == (None, None, False)


@pytest.mark.slow
def test_renaming_and_deleting_a_study(work):
    work.commit(work.study.with_settings(evacuee_per_mile=2), "twice")
    work.rename("  Plan B ")
    assert [draft.name for draft in Workspace().drafts()] == ["Plan B"]
    work.delete()
    assert (Workspace().drafts(), finish(work).draft.name) == ([], "gulf-coast")


def test_an_upgrade_follows_its_building():
    study = small_study().with_values("shelters", "E", kind="temporary").with_values("shelters", "C", upgrades="E")
    closed, _ = set_cells(study, "shelters", ("E",), {"status": "exclude"})
    assert closed.shelters["status"].tolist() == ["exclude", "exclude", "auto"]
    assert set_cells(closed, "shelters", ("E",), {"status": "auto"})[0] == study
    assert set_cells(study, "shelters", ("E",), {"kind": "existing"})[0].shelters["id"].tolist() == ["E", "F"]


def test_an_upgrade_takes_the_edits_of_what_it_shares_with_its_building():
    study = small_study(format=2).with_values("shelters", "E", kind="temporary", capacity=100)
    study = upgrade_shelter(study, "E").study
    study = study.with_values("shelters", upgrade := study.shelters["id"].iloc[-1], min_capacity=100)

    def after(study, *names):
        return study.shelters.iloc[-1][list(names)].tolist()

    cells = {"serves": "general+special", "capacity": "60", "name": "Gym", "safe": "yes"}
    edited = set_cells(study, "shelters", ("E",), cells)[0]
    assert after(edited, "serves", "capacity", "min_capacity", "name", "safe") == [
        "general+special", 60, 60, "Gym retrofit", "yes"
    ]  # fmt: skip
    assert after(set_cells(edited, "shelters", ("E",), {"lat": "31"})[0], "lat", "safe") == [31, ""]
    assert after(move_site(study, "shelters", "E", 31, -89).study, "lat", "lon") == [31, -89]
    larger = study.with_values("shelters", upgrade, capacity=300)
    assert after(set_cells(larger, "shelters", ("E",), {"capacity": "60"})[0], "capacity") == [300]


def test_a_download_that_is_refused_becomes_the_alert():
    def too_large():
        raise refusal("The study is too large to reopen.", "Use fewer storms.")

    workspace = Workspace.in_memory()
    work = finish(Session(workspace, workspace.new_draft("small", small_study())))
    assert work.file_or_alert(lambda: b"zip") == b"zip" and not work.alert
    with pytest.raises(WorkspaceError):
        work.file_or_alert(too_large)
    assert work.alert.startswith("The file could not be created.") and "too large to reopen" in work.alert


def test_an_equal_study_keeps_the_warnings_from_reading_its_own_files(tmp_path):
    small_study().save(tmp_path)
    clean = load(tmp_path)
    (tmp_path / "outage.csv").write_text("id\n")
    doubtful = load(tmp_path)
    assert doubtful == clean
    assert "outage.csv" in str(doubtful.warnings)
    for study in (clean, doubtful):
        work = finish(Session(Workspace(), Workspace().new_draft("small", study)))
        for answer in (study, work.solution):
            said = " ".join(map(repr, findings_of(answer)))
            assert ("outage.csv" in said) == (study is doubtful)


def test_a_refused_edit_becomes_the_alert_and_changes_nothing(work):
    before = work.study
    work.apply(lambda study: study.with_settings(budget=-1), "A negative budget")
    assert work.study is before
    assert "budget" in work.alert.lower()
