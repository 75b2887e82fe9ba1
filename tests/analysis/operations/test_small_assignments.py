"""No shelter opens for a handful, and no sliver of an area is sent apart."""

import numpy as np
import pytest

from snpop_core import analysis
from snpop_core.analysis.operations import opening
from snpop_core.analysis.operations.small_assignments import MIN_ASSIGNMENT
from snpop_core.study import Study


def county(homes, shelters):
    """Each is (miles north, people or places)."""

    def at(id, miles, **more):
        return {"id": id, "lat": 40 + miles / 69.09, "lon": -100, **more}

    return Study.from_tables(
        {"evacuee_per_mile": 0.5},
        origins=[at(f"O{n}", miles) for n, (miles, _) in enumerate(homes)],
        shelters=[at(f"S{n}", miles, kind="existing", capacity=room) for n, (miles, room) in enumerate(shelters)],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": f"O{n}", "evacuees": count} for n, (_, count) in enumerate(homes)],
    )


def crumbs(run):
    trips = run.assignments
    parts = trips["evacuees"][trips["origin"].duplicated(keep=False)]
    return int((parts < MIN_ASSIGNMENT).sum() + (run.open_shelters["evacuees"] < MIN_ASSIGNMENT).sum())


def test_seventeen_too_many_are_not_sent_off_alone():
    run = analysis.operate(county([(0, 517)], [(1, 500), (3, 500)]), "W")
    assert run.open_shelters["evacuees"].tolist() == [517 - MIN_ASSIGNMENT, MIN_ASSIGNMENT]


def test_a_crumb_keeps_its_place_where_there_is_no_other():
    run = analysis.operate(county([(0, 517)], [(1, 500), (3, 17)]), "W")
    assert run.open_shelters["evacuees"].tolist() == [500, 17]


def test_a_crumb_stays_where_mending_it_would_pass_one_percent():
    run = analysis.operate(county([(0, 517)], [(1, 500), (60, 500)]), "W", opening_cost=0)
    assert run.open_shelters["evacuees"].tolist() == [500, 17]


def seeded(seed):
    draw = np.random.default_rng(seed)
    homes = [(draw.uniform(0, 25), int(draw.integers(20, 260))) for _ in range(24)]
    return county(homes, [(draw.uniform(0, 25), int(draw.integers(300, 520))) for _ in range(11)])


@pytest.mark.slow
def test_most_crumbs_go_even_in_full_shelters_and_the_promises_hold(monkeypatch):
    studies = [seeded(seed) for seed in range(6)]
    runs = [analysis.operate(study, "W") for study in studies]
    for run in runs:
        assert run.gap <= 0.01
        assert (run.open_shelters["evacuees"] <= run.open_shelters["places"]).all()
        placed = run.assignments.groupby("origin")["evacuees"].sum().to_dict()
        assert placed == run.study.demand.set_index("origin")["evacuees"].to_dict()
    monkeypatch.setattr(opening, "without_small_assignments", lambda moved, *_, **__: moved)
    before = sum(crumbs(analysis.operate(study, "W")) for study in studies)
    assert sum(map(crumbs, runs)) <= before / 4
