import pytest

from snpop_core.solve import WarmStart, solve
from snpop_core.sources.sites import placing
from snpop_core.study import load

EDITS = {
    "a cost": lambda study: study.with_values("shelters", "C14", fixed_cost=200_000),
    "a probability": lambda study: study.with_probability("W45", 0.03, rescale=True),
    "a status": lambda study: study.with_values("shelters", "C3", status="exclude"),
    "a move": lambda study: placing.move_site(study, "shelters", "C25", 30.6, -89.3).study,
    "a new site": lambda study: placing.add_candidate(study, 30.2, -90.5).study,
    "a deletion": lambda study: study.without("shelters", "E1", "C2"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.slow
def test_a_warm_solve_gives_the_same_answer_in_fewer_iterations(studies, edit):
    study, warm = load(studies / "gulf-base"), WarmStart()
    solve(study, warm=warm)
    again, cold = solve(EDITS[edit](study), warm=warm), solve(EDITS[edit](study))
    assert again.objective == pytest.approx(cold.objective, rel=1e-4)
    assert again.lower_bound <= cold.objective * (1 + 1e-9)
    assert again.iterations < cold.iterations
