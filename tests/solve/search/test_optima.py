"""Known optima."""

import pytest

from benchmarks import orlib
from snpop_core.solve import evaluate, solve
from snpop_core.study import load

OPTIMA = {
    "gulf-base": 11_107_893.80,
    "gulf-tight": 14_838_610.03,
    "gulf-scarce": 27_150_953.76,
    "gulf-rules": 34_818_569.99,
    "gulf-many": 9_691_536.37,
}


def assert_reaches(solution, optimum):
    assert solution.status == "optimal"
    assert solution.gap <= 1e-4
    assert solution.lower_bound <= optimum + 0.01
    assert optimum - 0.01 <= solution.objective <= optimum * (1 + 1e-4)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *((name, "auto") for name in OPTIMA),  # which is lshaped on these
        ("gulf-base", "single-cut"),
        ("gulf-base", "extensive"),
    ],
)
@pytest.mark.slow
def test_gulf_studies(studies, name, method):
    study = load(studies / name)
    solution = solve(study, method=method)
    assert_reaches(solution, OPTIMA[name])
    assert solution.method == ("lshaped" if method == "auto" else method)
    assert evaluate(study, solution.plan).objective == pytest.approx(solution.objective, rel=1e-9)
    steps = solution.convergence()
    assert steps["lower_bound"].diff().min() > -1e-3
    assert steps["upper_bound"].diff().max() < 1e-3
    assert steps.iloc[-1][["lower_bound", "upper_bound"]].tolist() == [
        solution.lower_bound,
        solution.objective,
    ]


def test_or_library(shared):
    folder = shared / "data" / "orlib"
    names = [name for name in orlib.optima(folder) if "_" not in name]
    assert len(names) == 37
    for name in names:
        study, optimum = orlib.instance(folder, name)
        solution = solve(study, time_limit=120)
        assert solution.method == "lshaped"
        assert_reaches(solution, optimum)
