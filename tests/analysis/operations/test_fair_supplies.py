"""A shortage is shared fairly, with special needs shelters first."""

import numpy as np
import pytest

from snpop_core import analysis
from snpop_core.analysis.operations.fair_supplies import fair_shipments
from snpop_core.study import Study

NO_ROUTE = np.inf


def received(needed, stocked, depots, miles, first):
    arrays = (np.array(values, float) for values in (needed, stocked, depots, miles))
    return fair_shipments(*arrays, np.array(first)).sum(axis=0).tolist()


def test_own_stock_counts_toward_the_share():
    assert received([100, 300, 100], [0, 50, 90], [150], [[1, 50, 2]], [False] * 3) == [50, 100, 0]


def test_shelters_that_reach_different_depots_each_get_what_their_routes_allow():
    miles = [[1, 1, NO_ROUTE, NO_ROUTE], [NO_ROUTE, 9, 9, NO_ROUTE]]
    assert received([100] * 4, [0] * 4, [20, 120], miles, [False] * 4) == [20, 60, 60, 0]


@pytest.mark.parametrize("seed", range(20))
def test_shares_are_equal_and_no_unit_is_held_back(seed):
    random = np.random.default_rng(seed)
    needed = random.integers(1, 9000, 8).astype(float)
    depots = random.integers(0, 9000, 3).astype(float)
    first = random.random(8) < 0.25
    shipped = fair_shipments(needed, np.zeros(8), depots, random.uniform(1, 90, (3, 8)), first)
    got = shipped.sum(axis=0)
    assert (shipped == shipped.round()).all() and (shipped.sum(axis=1) <= depots).all()
    assert got.sum() == min(needed.sum(), depots.sum())
    assert got[first].sum() == min(needed[first].sum(), depots.sum())
    for shelters in (first, ~first):
        share = got[shelters].sum() / max(needed[shelters].sum(), 1)
        assert np.abs(got - share * needed)[shelters].max(initial=0) <= 1


def test_an_operation_supplies_a_distant_special_needs_shelter_first():
    def at(lat):
        return {"lat": lat, "lon": -90}

    shelter = {"kind": "existing", "capacity": 100}
    study = Study.from_tables(
        {"evacuee_per_mile": 1, "format": 2},
        origins=[{"id": "town", **at(31)}, {"id": "care", "group": "special", **at(31)}],
        shelters=[
            {"id": "near", **shelter, **at(31.1)},
            {"id": "far", **shelter, **at(31.4)},
            {"id": "clinic", "serves": "special", **shelter, **at(31.8)},
        ],
        depots=[{"id": "depot", **at(31)}],
        resources=[{"id": "meals", "per_evacuee": 1.5, "ship_cost": 0.1, "shortage_cost": 25}],
        stock=[{"site": "depot", "resource": "meals", "amount": 182.7}],
        scenarios=[{"id": "storm", "probability": 1}],
        demand=[
            {"scenario": "storm", "origin": "town", "evacuees": 200},
            {"scenario": "storm", "origin": "care", "evacuees": 21},
        ],
    )
    supplies = analysis.operate(study, "storm").supplies.set_index("shelter")
    assert supplies["received"].to_dict() == {"near": 75, "far": 75, "clinic": 32}
    assert supplies["shortage"].to_dict() == {"near": 75, "far": 75, "clinic": 0}
