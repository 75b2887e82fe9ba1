"""Time limits, cancelling and progress."""

import threading

import psutil
import pytest

from snpop_core.solve import evaluate, solve
from snpop_core.study import load

METHODS = ["lshaped", "single-cut", "extensive"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_cancel_returns_the_best_plan_with_a_proven_bound(studies, method):
    study, cancel, seen = load(studies / "gulf-base"), threading.Event(), []
    study = study.without("scenarios", *study.scenarios["id"][6:])
    optimum = solve(study, gap=0).objective
    before = psutil.Process().children()

    def progress(step):
        seen.append(step)
        if step.plan is not None:
            cancel.set()

    solution = solve(study, method=method, gap=0, progress=progress, cancel=cancel)
    assert solution.status == "cancelled"
    assert solution.lower_bound - 0.01 <= optimum <= solution.objective + 0.01
    assert solution.objective == pytest.approx(evaluate(study, solution.plan).objective)
    assert seen[-1] == solution.history[-1]
    assert psutil.Process().children() == before


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_no_time_gives_no_plan(studies, method):
    solution = solve(load(studies / "gulf-base"), method=method, time_limit=0)
    assert (solution.status, solution.plan, solution.objective) == ("time_limit", None, None)


@pytest.mark.slow
def test_threads_do_not_change_the_answer(studies):
    study = load(studies / "gulf-rules")
    assert solve(study, workers=1).plan == solve(study, workers=3).plan


def test_a_solve_that_often_pauses_to_hear_a_cancel_repeats(studies, monkeypatch):
    study = load(studies / "gulf-rules")
    study = study.without("scenarios", *study.scenarios["id"][12:])
    optimum = solve(study).objective
    monkeypatch.setattr("snpop_core.solve.highs._SLICE_WORK", 0)
    monkeypatch.setattr("snpop_core.solve.highs._MIN_PIVOTS", 4)
    paused = solve(study, workers=1)
    assert paused.objective == pytest.approx(optimum, rel=1e-4)
    assert paused.plan == solve(study, workers=3).plan


@pytest.mark.parametrize(
    "option", [{"method": "magic"}, {"gap": -1}, {"gap": float("nan")}, {"time_limit": -1}, {"workers": 0}]
)
@pytest.mark.slow
def test_bad_options(studies, option):
    with pytest.raises(ValueError, match=r"method|gap|time limit|worker"):
        solve(load(studies / "gulf-base"), **option)
