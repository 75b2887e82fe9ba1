"""The network simplex against the LP."""

import math

import numpy as np
import pytest

from snpop_core.model.instance import instance_of
from snpop_core.solve import WarmStart, evaluate, solve
from snpop_core.solve.control import Clock
from snpop_core.solve.response import subproblems as response
from snpop_core.solve.response.block import DualValues, ScenarioBlock
from snpop_core.solve.response.messages import Query
from snpop_core.solve.response.simplex import program
from snpop_core.solve.response.subproblems import Subproblems
from snpop_core.solve.response.tuning import Tuning
from snpop_core.study import load
from tests.solve.reference import brute_force, random_study

pytestmark = pytest.mark.slow  # Numba compiles it
ALWAYS = Tuning(block_trips=0, simplex_trips=0, simplex_study_trips=0)


@pytest.fixture
def always(monkeypatch):
    """Every storm goes to the simplex, and falling back on the LP fails the test."""
    monkeypatch.setattr(response, "TUNING", ALWAYS)
    lp = response.ResponseLP

    def only_for_empty_storms(storms):
        assert not storms.evacuees.any()
        return lp(storms)

    monkeypatch.setattr(response, "ResponseLP", only_for_empty_storms)


@pytest.mark.parametrize("seed", range(40, 70))
def test_random_studies(always, seed):
    solution = solve(study := random_study(seed), gap=1e-7)
    assert (math.inf if solution.plan is None else solution.objective) == pytest.approx(brute_force(study), rel=1e-6)


def test_binding_depots_and_partly_open_sites(studies, request):
    network = instance_of(load(studies / "gulf-scarce")).network
    draw = np.random.default_rng(1)
    point = np.concatenate([draw.random(26), draw.random(26) * 4000, draw.random(130) * 2000])
    expected = Subproblems(network, np.arange(0, 45, 4)).answer(Query(point, point), Clock()).cost
    request.getfixturevalue("always")
    costs = [Subproblems(network, np.array([w])).answer(Query(point, point), Clock()).cost[0] for w in range(0, 45, 4)]
    assert costs == pytest.approx(expected, rel=1e-10)


def test_an_answer_that_its_cut_does_not_prove_is_solved_again(monkeypatch):
    study = random_study(3).with_settings(unsheltered=900)
    expected, real = solve(study).objective, program.LargeStorm.solve
    monkeypatch.setattr(response, "TUNING", ALWAYS)
    monkeypatch.setattr(
        program.LargeStorm, "solve", lambda storm, sites, penalty, *rest: real(storm, sites, 0 * penalty, *rest)
    )
    assert solve(study).objective == pytest.approx(expected, rel=1e-4)


def test_census_tracts(shared, monkeypatch):
    tracts = load(shared / "studies" / "gulf-tracts")
    study = tracts.without("scenarios", *tracts.scenarios["id"][2:])
    solution = solve(study, gap=0.01)
    assert (solution.status, solution.gap <= 0.01) == ("optimal", True)
    monkeypatch.setattr(response, "TUNING", Tuning(simplex_study_trips=math.inf))
    assert evaluate(study, solution.plan).objective == pytest.approx(solution.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(40, 52))
def test_cuts_that_are_kept_through_edits_give_a_cold_solves_answer(always, seed):
    study, warm = random_study(seed).with_settings(unsheltered=900), WarmStart()
    solve(study, gap=1e-7, warm=warm)
    first, last = study.shelters["id"].iloc[[0, -1]]
    for site, values in (
        (first, {"capacity": 65}),
        (first, {"lat": 30.2, "lon": -89.4}),
        (last, {"cost_per_evacuee": 0}),
        (first, {"cost_per_evacuee": 0, "status": "auto", "capacity": 400}),
    ):
        study = study.with_values("shelters", site, **values)
        again, cold = solve(study, gap=1e-7, warm=warm), solve(study, gap=1e-7)
        assert again.status == cold.status
        assert (again.objective or 0) == pytest.approx(cold.objective or 0, rel=1e-6)


def test_a_cut_made_in_part_is_the_cut_made_whole(studies):
    study = load(studies / "gulf-scarce")
    before, after = (
        ScenarioBlock(instance_of(each).network, np.array([44]))
        for each in (study, study.with_values("shelters", "C3", lat=30.6, lon=-87.9))
    )
    draw = np.random.default_rng(2)
    prices = DualValues(draw.uniform(100, 400, before.evacuees.shape), draw.uniform(0, 5, before.depot_stock.shape))
    point = np.concatenate([draw.random(26), draw.random(26) * 4000, draw.random(130) * 2000])
    earlier, later = program.LargeStorm(before, Clock()), program.LargeStorm(after, Clock())
    earlier.cut(before.sites_under(point), prices)
    later.inherit(earlier, after.network.unchanged_shelters(before.network))
    built, size, held = after.network.split(point)
    built[5:10] = 1
    size[10:15] = 10
    held[15:] = 0
    in_part, _ = later.cut(after.sites_under(point), prices)
    whole, _ = program.LargeStorm(after, Clock()).cut(after.sites_under(point), prices)
    assert in_part.constant == pytest.approx(whole.constant, rel=1e-12)
    assert in_part.slope == pytest.approx(whole.slope, rel=1e-12)
