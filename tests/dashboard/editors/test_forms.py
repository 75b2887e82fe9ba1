"""The growth and quote forms, run without a browser."""

import pytest

from snpop_core.sources.sites.quotes import quote_of
from tests.dashboard.test_app import entry, settle, start, text  # noqa: F401
from tests.sources.test_planning_questions import town

pytestmark = pytest.mark.slow


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    return settle(app).session_state["session"].study


def test_growth_and_a_quote_are_entered_and_removed(start):  # noqa: F811
    study = town()
    app = start(study)
    settle(app, go_to="Deficit")
    press(app, "Adjust shelter demand")
    entry(app, "Growth").set_value("+20%")
    assert press(app, "Use this growth").demand["evacuees"].sum() == 2400
    assert "from 10,025 residents today to 12,030" in text(app)
    assert press(app, "Remove growth") == study

    app.session_state["session"].selected = ("shelters", "C2")
    settle(app, go_to="Edit on the map")
    entry(app, "Total price").set_value("$12M")
    assert quote_of(press(app, "Use this quote"), "C2") is None
    assert "Spaces: " in text(app)
    entry(app, "Spaces").set_value("2,500")
    assert quote_of(press(app, "Use this quote"), "C2") == (12e6, 2500)
    assert "quoted at $12,000,000 in total for 2,500 spaces" in text(app)
    assert press(app, "Remove the quote") == study
