"""The LP with its supplies folded, against the LP that states them."""

import numpy as np
import pytest

from snpop_core.model.network import network_of
from snpop_core.solve import solve
from snpop_core.solve.control import Clock
from snpop_core.solve.response.block import ScenarioBlock
from snpop_core.solve.response.folded_lp import FoldedLP, fits_the_depots
from snpop_core.solve.response.response_lp import ResponseLP
from snpop_core.study import Study, load

STORMS = np.array([0, 13, 31])


def cost(lp, sites):
    penalty = np.full(lp.block.evacuees.shape, 5000.0)
    flows, _ = lp.solve(sites, penalty, Clock())
    return lp.block.cost(sites, flows, penalty), fits_the_depots(lp.block, flows)


def test_both_cost_the_same_from_one_plan_to_the_next(studies):
    block = ScenarioBlock(network_of(load(studies / "gulf-base")), STORMS)
    folded, whole = FoldedLP(block), ResponseLP(block)
    draw = np.random.default_rng(1)
    for _ in range(3):
        sites = block.sites_under(np.concatenate([draw.random(26), draw.random(26) * 4000, draw.random(130) * 2000]))
        found, fits = cost(folded, sites)
        assert fits
        assert found == pytest.approx(cost(whole, sites)[0], rel=1e-10)
    assert folded.lp.rows < whole.lp.rows / 3


@pytest.mark.parametrize(("near_stock", "expected"), [(100, 100), (99, 99 + 10), (30, 30 + 70 * 10)])
def test_no_depot_ships_more_than_it_holds(near_stock, expected):
    here = {"lat": 30, "lon": -90}
    study = Study.from_tables(
        {"evacuee_per_mile": 1},
        origins=[{"id": "town", **here}],
        shelters=[{"id": "hall", "kind": "existing", "capacity": 100, **here}],
        depots=[{"id": "near", **here}, {"id": "far", **here}],
        resources=[{"id": "water", "ship_cost": 1, "shortage_cost": 50}],
        stock=[
            {"site": "near", "resource": "water", "amount": near_stock},
            {"site": "far", "resource": "water", "amount": 500},
        ],
        distances=[{"from": "near", "to": "hall", "miles": 1}, {"from": "far", "to": "hall", "miles": 10}],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "town", "evacuees": 100}],
    )
    assert solve(study, method="lshaped").objective == pytest.approx(expected)
