import math

import numpy as np
import pytest

from snpop_core.model.instance import instance_of
from snpop_core.solve import solve
from snpop_core.solve.capacity_check import has_feasible_plan, lacks_capacity
from snpop_core.solve.control import Clock
from snpop_core.solve.diagnosis import feasibility_instance
from snpop_core.solve.search.standards import covering_cuts
from snpop_core.study import Study
from tests.analysis.places import at
from tests.solve.reference import brute_force, random_study


def town(evacuees):
    """Hardening the school leaves it fewer places than it has."""
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 50},
        origins=[at("town", 0)],
        shelters=[
            at("school", 1, kind="temporary", capacity=100),
            at("harden", 1, kind="candidate", capacity=60, upgrades="school"),
            at("new", 2, kind="candidate", capacity=30, fixed_cost=10),
        ],
        scenarios=[{"id": "W", "probability": 1, "must_shelter": "yes"}],
        demand=[{"scenario": "W", "origin": "town", "evacuees": evacuees}],
    )


@pytest.mark.parametrize(
    ("evacuees", "lacks", "fits"), [(90, False, True), (130, False, True), (131, False, False), (191, True, False)]
)
def test_building_everything_is_not_always_the_most_room(evacuees, lacks, fits):
    instance = instance_of(town(evacuees))
    assert (lacks_capacity(instance, Clock()), has_feasible_plan(feasibility_instance(instance), Clock())) == (
        lacks,
        fits,
    )
    found = solve(town(evacuees))
    assert (found.status == "optimal") == fits
    assert fits or found.infeasibility.shortfalls == {"W": pytest.approx(evacuees - 130)}


@pytest.mark.parametrize(
    ("built", "sizes", "deficit"), [((0, 0), (0, 0), 20), ((0, 1), (0, 30), 5), ((1, 1), (60, 30), 45)]
)
def test_the_covering_cut_counts_outages_and_the_building_that_a_retrofit_replaces(built, sizes, deficit):
    study = town(120).with_table("outages", [{"scenario": "W", "site": "new", "available": 0.5}])
    cuts = covering_cuts(instance_of(study))
    assert cuts.at(np.array([*built, *sizes], float)).tolist() == [deficit]


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_trying_every_plan(seed):
    study = random_study(seed).with_settings(unsheltered=None)
    assert has_feasible_plan(feasibility_instance(instance_of(study)), Clock()) == (brute_force(study) < math.inf)
