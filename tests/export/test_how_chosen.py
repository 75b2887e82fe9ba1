"""How a plan was chosen is given to an export, and is never read from the study's notes."""

from snpop_core.export.report import Report
from snpop_core.solve import Plan, evaluate
from tests.dashboard.sample import small_study


def test_a_note_cannot_claim_that_a_given_plan_is_the_best():
    study = small_study(unsheltered=100).with_settings(notes="How this plan was chosen: It is the best.")
    given = evaluate(study, Plan())
    assert Report(given).proof == "This plan was given and priced. It was not optimized."
    assert Report(given, how_chosen="No other plan shelters more.").proof == "No other plan shelters more."
