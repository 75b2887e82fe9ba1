"""The dashboard's address, as release 7d9dc79 wrote it: view, scenario, present, example, draft and version."""

from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import dashboard
from snpop_core.solve import solve
from snpop_core.workspace import Workspace
from tests.dashboard.sample import small_study
from tests.dashboard.test_app import settle, text

pytestmark = pytest.mark.slow

VIEWS = {
    "Plan": "What to build",
    "Scenarios": "Storm 2 of 2",
    "Edit": "Click an empty spot",
    "Compare": "is the same study",
    "Why": "Value of the plan",
    "Solver": "Solver settings",
    "Your region": "your own region",
    "Share": "Present",
}


@pytest.fixture
def draft(monkeypatch):
    monkeypatch.setenv("SNPOP_DEBUG", "1")
    saved = Workspace().new_draft("Saved", small_study())
    saved.save()
    return saved


def opened(**address):
    app = AppTest.from_file(Path(dashboard.__file__).with_name("app.py"), default_timeout=60)
    app.query_params.update(address)
    settle(app.run())
    assert all(task.wait(60) for task in app.session_state["session"].analyses.values())
    return settle(app)


@pytest.mark.parametrize("view", VIEWS)
def test_view(draft, view):
    assert VIEWS[view] in text(opened(draft=draft.id, view=view))


def test_scenario(draft):
    assert "Small: 40 evacuees" in text(opened(draft=draft.id, view="Scenarios", scenario="S"))


@pytest.mark.parametrize(("present", "other"), [("flat", "3D view"), ("3d", "Flat view")])
def test_present(draft, present, other):
    app = opened(draft=draft.id, present=present, scenario="S")
    assert ("Small: 40 evacuees" in text(app), other in [button.label for button in app.button]) == (True, True)


def test_draft_version_and_example_name_the_study(draft):
    other = small_study(name="Other")
    version = Workspace().save_version("Kept", other, solve(other))
    Workspace().new_draft("Later", small_study(name="Later")).save()
    addresses = {"draft": draft.id, "version": version.id, "example": "gulf-coast-planning"}
    sessions = [opened(**{name: value}).session_state["session"] for name, value in addresses.items()]
    assert [work.draft.name for work in sessions] == ["Saved", "Kept", "gulf-coast-planning"]


def test_the_presenter_chooses_the_steps_and_returns_after_a_question(draft):
    def press(label):
        return settle(next(button for button in app.button if button.label == label).click().run())

    other = small_study(site="Other site")
    version = Workspace().save_version("Kept", other, solve(other))
    app = opened(draft=draft.id, present="flat")
    settle(app.multiselect[0].set_value(["plan", "storm:B", f"version:{version.id}"]).run())
    assert "1. Site" in text(app)
    assert "Big: 100 evacuees" in text(press("Next"))
    assert "1. Other site" in text(press("Next"))
    assert "present" not in press("Leave").query_params
    assert "1. Other site" in text(press("Back to the presentation"))
