"""The limits on a plan. With none, the small study builds 100 places for $200."""

import pytest

from snpop_core.solve import solve
from tests.dashboard.sample import small_study


def test_the_budget_limits_what_is_spent_up_front_whatever_a_buildings_life():
    solution = solve(small_study(budget=150, lifetime_years=30))
    assert solution.capital == pytest.approx(150)
    assert solution.plan.places == pytest.approx(50)
