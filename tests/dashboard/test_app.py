"""Every view, run without a browser. What only a browser can show is in tests/browser."""

import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest
from typer.testing import CliRunner

import dashboard
from dashboard import ui
from dashboard.navigation import VIEW_OF_PAGE
from dashboard.region.fetching import Filling
from snpop_core import cli, sources
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.present.storms import one_scenario_per_storm
from snpop_core.solve import solve
from snpop_core.study import load
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storms.standards import standard_of, with_standard
from tests.analysis.test_capital_plan import two_towns
from tests.dashboard.sample import small_study
from tests.study.storms.coast import ORIGINS, coast, zones

pytestmark = pytest.mark.slow


@pytest.fixture
def start(tmp_path, monkeypatch):
    def opened(study):
        study.save(tmp_path / "study")
        monkeypatch.setenv("SNPOP_DEBUG", "1")
        monkeypatch.setenv("SNPOP_STUDY", str(tmp_path / "study"))
        return settle(AppTest.from_file(Path(dashboard.__file__).with_name("app.py"), default_timeout=60).run())

    return opened


def settle(app, **state):
    if run := app.session_state["session"].run:
        assert run.wait(60)
    for key, value in state.items():
        app.session_state[key] = value
    assert not app.run().exception
    return app


def text(app):
    return " ".join(element.proto.body for element in app.get("html"))


def entry(app, label):
    return next(box for box in app.text_input if box.label.startswith(label))


def test_every_table_can_be_opened_even_when_empty(start):
    app = start(small_study())
    for name, table in ((name, table) for name, table in TABLES.items() if table.since == 1):
        assert table.label in text(settle(app, go_to="Tables", table=name))


def test_every_page_opens_in_its_own_view(start):
    app = start(small_study())
    for page, view in VIEW_OF_PAGE.items():
        assert settle(app, go_to=page).session_state["view"] == view
        assert "sn-banner" in text(app), page


def test_grant_sheets_are_offered_under_share_unless_the_local_share_is_refused(start):
    def downloads():
        return {button.proto.label for button in app.get("download_button")}

    app = settle(start(with_standard(two_towns(), "W")), go_to="Share")
    assert {"Grant sheets", "Capital plan (CSV)"} <= downloads()
    entry(app, "Local share").set_value("120")
    assert "from 0% to 100%" in text(settle(app))
    assert "Grant sheets" not in downloads()


def test_every_part_of_a_storm_can_be_opened_without_supplies(start):
    app = start(small_study())
    assert "Big: 100 evacuees go to 1 shelter once the plan is built." in text(settle(app, view="Scenarios"))
    app.button(key="next-storm").click()
    assert "Small: 40 evacuees" in text(settle(app, view="Scenarios"))
    assert settle(app, view="Scenarios", **{"storm-part": "Ranking"}).get("plotly_chart")
    assert settle(app, view="Scenarios", **{"storm-part": "Flow diagram"}).get("plotly_chart")
    flows = settle(app, view="Scenarios", **{"storm-part": "Tables"}).dataframe[0].value
    assert flows.to_numpy().tolist() == [["Town", "Site", pytest.approx(40), 1]]
    assert settle(app, view="Scenarios", **{"least-miles": 2}).dataframe[0].value.empty
    app.query_params["scenario"] = AVERAGE
    for part in ("Map", "Flow diagram", "Ranking", "Tables"):
        assert "Weighted by probability" in text(settle(app, view="Scenarios", **{"storm-part": part}))


@pytest.mark.parametrize("view", ["Plan", "Scenarios", "What-if", "Advanced"])
def test_an_infeasible_study_is_explained_in_every_view(start, view):
    app = start(small_study(max_new_shelters=0).with_values("shelters", "E", capacity=70))
    page = text(settle(app, view=view))
    assert "30 people unsheltered" in page
    assert "What would fix it" in page


def test_a_refused_setting_stays_in_place_while_others_are_accepted(start):
    app = settle(start(small_study()), go_to="Settings")
    entry(app, "Budget").set_value("plenty")
    entry(settle(app), "Discount rate").set_value(".07")
    settings = settle(app).session_state["session"].study.settings
    assert (settings.budget, settings.discount_rate) == (None, 0.07)
    assert entry(app, "Budget").value == "plenty"
    assert "sn-error" in text(app)


def type_in_grid(app, row, column, typed):
    """AppTest cannot edit a grid, so this sends the report that the browser would."""
    states = app._tree.get_widget_states()
    report = {"edited_rows": {row: {column: typed}}, "added_rows": [], "deleted_rows": []}
    states.widgets.add(id=app.dataframe[0].proto.id, string_value=json.dumps(report))
    return settle(app._run(states))


def test_a_probability_rescales_the_others_or_shows_the_new_sum(start):
    app = settle(start(small_study()), go_to="Tables", table="scenarios")
    assert "sum to 1." in text(type_in_grid(app, 0, "probability", "0.9"))
    app.toggle(key="rescale").set_value(False)
    assert "sum to 0.5," in text(type_in_grid(settle(app), 0, "probability", "0.4"))


def test_all_roads_are_removed_from_their_table(start):
    study = small_study(format=2).with_tables(roads=[{"id": "R", "geometry": "LINESTRING (-89 30.4, -88.9 30.5)"}])
    app = press(settle(start(study), go_to="Tables", table="roads"), "Remove all the roads")
    assert app.session_state["session"].study.roads.empty


def test_an_unexpected_fault_in_a_download_is_shown(start, monkeypatch):
    monkeypatch.setattr("dashboard.region.fetching.download", lambda *_: 1 / 0)
    app = start(small_study())
    filling = Filling(app.session_state["session"], [])
    assert filling.wait(60)
    assert "The download failed (ZeroDivisionError)" in text(settle(app, filling=filling))


def test_a_joined_table_asks_which_column_is_the_key(start):
    app = start(small_study().with_row("origins", id="P", lat=30.5, lon=-89.0))
    work = app.session_state["session"]
    work.uploads["join-file"] = "index.csv", b"first,second,RPL_THEMES\nO,P,0.1\nP,O,0.9\n"
    settle(app, go_to="Social vulnerability").radio(key="join-key-choice").set_value("second")
    press(settle(app), "Apply these values")
    assert work.study.origins["priority"].tolist() == [2, 1]


def test_solver_options_are_read_and_a_bad_one_blocks_the_solve(start):
    app = settle(start(small_study()), go_to="Solver")
    entry(app, "Optimality gap").set_value(".5")
    entry(app, "Time limit").set_value("soon")
    options = settle(app, go_to="Solver").session_state["session"].options
    assert (options.gap, options.time_limit) == (0.005, None)
    assert next(button for button in app.button if button.label == "Solve from scratch").disabled


def test_a_study_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("SNPOP_STUDY", str(tmp_path / "missing"))
    app = AppTest.from_file(Path(dashboard.__file__).with_name("app.py"), default_timeout=60).run()
    assert not app.exception
    assert "cannot be opened" in text(app)


def answered(app, **state):
    settle(app, **state)
    assert all(task.wait(60) and not task.error for task in app.session_state["session"].analyses.values())
    return settle(app)


def test_every_question_is_answered(start):
    app = start(small_study())
    app.session_state["session"].selected = ("shelters", "C")
    answers = {
        "Value of the plan": "Each $1 spent on building and on storing supplies saves $3.15",
        "Why not here?": "If Site closes after the plan is built and nothing else changes",
        "Capital plan": "The plan takes 1 year to build",
        "Your own plan": "The expected cost per storm is the same.",
        "Budget": "Cost per storm at each budget",
        "Sensitivity": "Which sites stay chosen",
        "Value of added space": "No shelter would gain",
        "Underserved areas": "1.0 miles",
    }
    for question, words in answers.items():
        assert words in text(answered(app, go_to=question))


@pytest.mark.slow
def test_under_a_standard_worth_and_budget_are_told_in_people(start):
    app = start(with_standard(two_towns(), "W"))
    shown = text(answered(app, go_to="Value of the plan"))
    assert "Cost to build per additional person</span><b>$21.67" in shown
    assert "casualty estimates" in shown
    assert "<td>$0<small></small></td><td>300" in text(answered(app, go_to="Budget"))
    answered(app, go_to="Capital plan")
    entry(app, "Budget per year").set_value("0")
    assert "must be above $0" in text(settle(app))


def test_a_fault_in_a_view_is_a_plain_message(start, monkeypatch):
    app = start(small_study())
    monkeypatch.delenv("SNPOP_DEBUG")
    monkeypatch.setattr("dashboard.views.plan.view.plan_map", None)
    assert "Your edits are safe" in text(settle(app, view="Plan"))


def test_signing_in_comes_first_and_names_the_workspace(start, monkeypatch, home):
    app = start(small_study())
    monkeypatch.setenv("SNPOP_USERS", "login")
    assert [button.label for button in app.run().button] == ["Sign in"]
    monkeypatch.setattr("streamlit.user", {"is_logged_in": True, "iss": "idp", "sub": "../a"})
    app.run().session_state["session"].draft.save()
    assert [folder.parent.name for folder in home.glob("*/*")] == ["users"]


@pytest.mark.parametrize("view", ["Plan", "Advanced", "Share"])
def test_a_study_with_no_evacuees_gets_only_its_next_step(start, view):
    empty = small_study().with_table("demand", [])
    shown = text(settle(start(empty), view=view))
    assert ("before a plan can be found" in shown, "builds nothing" in shown, "Needs data" in shown) == (
        True,
        False,
        True,
    )
    assert "no storms with evacuees" in solve(empty).warnings[0]


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return answered(settle(app))


def test_a_standard_is_adopted_and_dropping_it_brings_the_price_back(start):
    app = start(small_study(unsheltered=500).with_values("shelters", "E", capacity=70))
    work = app.session_state["session"]
    press(answered(app, go_to="Deficit"), "Make this the plan")
    assert (standard_of(work.study), work.study.settings.unsheltered < 100) == ("B", True)
    press(app, "Remove the planning standard")
    assert (standard_of(work.study), work.study.settings.unsheltered) == (None, 500)


def test_the_shortfall_offers_nothing_from_inputs_that_have_changed(start):
    app = start(small_study().with_values("shelters", "E", capacity=70))
    work = app.session_state["session"]
    work.auto_solve = False
    assert "is short 30 shelter spaces today. <small>The plan" in text(answered(app, go_to="Deficit"))
    work.commit(work.study.with_values("shelters", "E", capacity=60), "smaller")
    said = text(answered(app))
    assert "is short 40 shelter spaces" in said and "The plan leaves" not in said


def test_a_past_storm_opens_on_high_shelter_use_and_operations_assume_no_order(start):
    app = settle(start(coast().with_settings(unsheltered=1000)), view="Scenarios")
    assert "high shelter use" in app.session_state["heading"][0]
    app.query_params["scenario"] = one_scenario_per_storm(app.session_state["session"].study, "likeliest")[0]
    assert "No evacuation order has been given" in answered(app, view="Operations").session_state["heading"][0]
    operation = app.session_state["session"].analyses["operate"].result
    assert operation.order is None and operation.scenario.endswith("-high")


def test_operations_take_an_own_figure_and_need_no_feasible_plan(start):
    app = start(with_standard(coast(), "CAT5"))
    work = app.session_state["session"]
    assert work.solution.infeasibility
    app.query_params["scenario"] = one_scenario_per_storm(work.study)[0]
    assert "This storm&#x27;s estimate" in text(answered(app, view="Operations"))
    next(box for box in app.checkbox if box.label == "No evacuation").check()
    entry(app, "Your own figure").set_value("4,950")
    answered(app)
    operation = work.analyses["operate"].result
    assert (operation.order.zones, operation.demand) == ((), 4950)


def answer_with(app, flag):
    """Answer each open question of the import review that this command line option answers."""
    work = app.session_state["session"]
    for _, tables in app.session_state["pending-files"].values():
        for question in tables[0].review(work.study).questions:
            for choice in (choice for choice in question.choices if choice.flag == flag):
                radio = next(radio for radio in app.radio if radio.label == ui.escape_markdown(question.text))
                radio.set_value(choice.label)
                settle(app)


def test_the_drop_gives_the_same_study_as_the_command_and_an_answer_can_be_changed(start, tmp_path):
    app = start(sources.design_storms(zones().into(sources.new_study("Coast", ORIGINS))))
    work = app.session_state["session"]
    work.auto_solve = False
    listed = tmp_path / "list.csv"
    listed.write_text("Name,Latitude,Longitude,Capacity\nAlder School,26.6,-81.6,400\nBirch Gym,26.62,-81.58,250\n")
    work.dropped = {listed.name: listed.read_bytes()}
    settle(app, go_to="Your files")
    (question,) = app.session_state["pending-files"][listed.name][1][0].review(work.study).questions
    labels = {choice.flag: choice.label for choice in question.choices}
    assert next(button for button in app.button if button.label == "Add to the study").disabled
    for flag in ("--kind existing", "--kind temporary"):
        next(radio for radio in app.radio if radio.label == ui.escape_markdown(question.text)).set_value(labels[flag])
        settle(app)
    press(app, "Add to the study")

    command = ["import", "auto", str(listed), "--into", str(tmp_path / "study"), "--kind", "temporary"]
    assert CliRunner().invoke(cli.app, command).exit_code == 0
    assert work.study == load(tmp_path / "study")
    assert work.study.shelters.query("kind == 'temporary'")["capacity"].tolist() == [400, 250]


@pytest.mark.parametrize("own", ["", "Shore School,26.57,-81.99,900\n"])
def test_hosts_take_their_shelters_from_a_list_that_was_added_before(start, own):
    app = start(sources.design_storms(zones().into(sources.new_study("Coast", ORIGINS))))
    work = app.session_state["session"]
    work.auto_solve = False
    far = "Orlando School,28.54,-81.38,700\nAtlanta School,33.75,-84.39,600\n"
    work.dropped = {"shelters.csv": f"name,lat,lon,capacity\n{own}{far}".encode()}
    settle(app, go_to="Your files")
    answer_with(app, "--kind temporary")
    press(app, "Add to the study")
    press(app, "No dry shelter? Plan a full evacuation")
    hosts = app.multiselect[0]
    hosts.select(next(name for name in hosts.options if name.startswith("Orange") and name.endswith(("FL", "Florida"))))
    settle(app)
    standing = work.study.shelters.query("kind == 'temporary' and lat > 27")
    assert standing[["name", "capacity"]].to_numpy().tolist() == [["Orlando School", 700]]
