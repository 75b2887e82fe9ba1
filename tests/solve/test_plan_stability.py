"""A solve repeats, and an edit that changes nothing that matters moves no site."""

import random

import pytest

from snpop_core.solve import WarmStart, solve
from snpop_core.solve.control import Clock
from snpop_core.study import Study

GAP = 1e-4


def county(seed):
    """Sites of one price under a standard, so that many plans tie."""
    draw = random.Random(seed)

    def spot():
        return {"lat": 27 + draw.random() / 2, "lon": -82 + draw.random() / 2}

    site = {"kind": "candidate", "capacity": 3000, "min_capacity": 500, "fixed_cost": 5e5, "capacity_cost": 3100}
    origins = [{"id": f"O{n}", **spot()} for n in range(8)]
    need = {origin["id"]: draw.randrange(500, 1500) for origin in origins}
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 0.5, "unsheltered": 60, "lifetime_years": 30, "discount_rate": 0.07},
        origins=origins,
        shelters=[{"id": "old", "kind": "existing", "capacity": 900, **spot()}]
        + [{"id": f"C{n}", **site, **spot()} for n in range(9)],
        scenarios=[{"id": "mild", "probability": 1}, {"id": "CAT3", "probability": 0, "must_shelter": "yes"}],
        demand=[
            {"scenario": storm, "origin": id, "evacuees": round(people * share)}
            for storm, share in (("mild", 0.02), ("CAT3", 1))
            for id, people in need.items()
        ],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_solve_repeats_however_slow_the_computer(seed, monkeypatch):
    first = solve(county(seed))
    real = Clock.seconds.fget
    monkeypatch.setattr(Clock, "seconds", property(lambda clock: 1e4 * real(clock)))
    assert solve(county(seed), workers=1).plan == first.plan


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_an_edit_that_does_not_matter_moves_no_site(seed):
    study, warm = county(seed), WarmStart()
    sites = solve(study, warm=warm).plan.ids
    passed_over = [id for id in study.shelters["id"][1:] if id not in sites]
    edits = [
        lambda study: study.with_values("shelters", passed_over[0], status="exclude"),
        lambda study: study.with_values("shelters", passed_over[1], fixed_cost=5e5 - 100),
        lambda study: study.with_values("origins", "O1", lat=27.5, lon=-81.5),
        lambda study: study.with_values("shelters", "old", capacity=899),
        lambda study: study.with_values("shelters", "old", capacity=910),
    ]
    for edit in edits:
        study = edit(study)
        found = solve(study, warm=warm)
        assert (found.plan.ids, found.status, found.warnings) == (sites, "optimal", ())
        assert found.gap <= GAP and found.lower_bound <= solve(study, gap=1e-7).objective * (1 + 1e-9)


def test_a_plan_that_is_clearly_better_takes_its_place():
    study, warm = county(0), WarmStart()
    sites = solve(study, warm=warm).plan.ids
    other = next(id for id in study.shelters["id"][1:] if id not in sites)
    assert other in solve(study.with_values("shelters", other, fixed_cost=4.9e5), warm=warm).plan.ids
