"""Storms in which everyone must have a place."""

import pytest

from snpop_core.solve import solve
from snpop_core.study import with_standard
from tests.dashboard.sample import small_study


def test_in_a_standard_everyone_has_a_place_whatever_it_costs():
    study = small_study(unsheltered=0.5).with_values("shelters", "E", status="exclude")
    assert solve(study).plan.places == 0
    assert solve(with_standard(study, "B")).plan.places == pytest.approx(100)
