"""What building costs each storm."""

import pytest

from snpop_core.model.instance import capital_charge, instance_of
from tests.dashboard.sample import small_study


def test_capital_is_paid_off_over_its_life_and_shared_among_a_years_storms():
    study = small_study(lifetime_years=30, disasters_per_year=2)
    assert capital_charge(study.settings) == pytest.approx(1 / 30 / 2)
    at_7_percent = study.with_settings(discount_rate=0.07)
    assert capital_charge(at_7_percent.settings) == pytest.approx(0.0805864 / 2)  # the capital recovery factor


def test_a_years_holding_cost_is_shared_among_its_storms():
    study = small_study(disasters_per_year=4).with_row("resources", id="cots", holding_cost=10)
    assert instance_of(study).holding_cost.tolist() == [2.5]
