"""The turnout rule, on figures that can be checked by hand."""

import math

import numpy as np
import pytest

from snpop_core.hazard.turnout.fitted import TurnoutRule

RULE = TurnoutRule(share=1e-5, doubling_knots=20, inland=0.25, spread=0.5)
SHORE, FAR_INLAND = 1, 0


def share(knots, exposure=SHORE, turnout="likeliest"):
    return RULE.shares(np.array([knots]), np.array([exposure]), turnout)[0]


def test_turnout_doubles_with_the_threat_and_is_lower_inland():
    assert share(120) / share(100) == pytest.approx(2, rel=1e-3)
    assert share(100, FAR_INLAND) / share(100) == pytest.approx(0.25, rel=1e-3)


def test_high_turnout_is_the_95th_percentile():
    assert share(100, turnout="high") / share(100) == pytest.approx(math.exp(1.645 * 0.5), rel=1e-3)


def test_nobody_comes_below_a_tropical_storm_and_never_more_than_a_fifth():
    assert share(33) == 0 < share(34)
    assert 0.199 < share(600) <= 0.2
