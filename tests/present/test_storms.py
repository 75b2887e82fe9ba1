import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.present.storms import opening_scenarios
from tests.study.storms.coast import coast

pytestmark = pytest.mark.slow


def test_a_storm_opens_on_high_turnout_unless_a_head_count_says_less():
    study = coast()
    assert {"HIT-high", "NEAR-high", "CAT5"} <= set(opening_scenarios(study))
    assert {"HIT-low", "NEAR-high"} <= set(opening_scenarios(study, "HIT-low"))
    likeliest = study.demand.query("scenario == 'HIT'")["evacuees"].sum()
    counted = sources.calibrate(study, pd.DataFrame({"storm": ["HIT"], "people": [round(likeliest / 2)]}))
    assert {"HIT", "NEAR-high"} <= set(opening_scenarios(counted))
