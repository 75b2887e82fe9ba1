import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.present.storms import opening_scenarios
from snpop_core.study.storms.turnouts import storm_families
from tests.study.storms.coast import coast

pytestmark = pytest.mark.slow


def test_a_storm_opens_on_high_turnout_unless_a_head_count_says_less():
    study = coast()
    assert {"HIT-high", "NEAR-high", "CAT5"} <= set(opening_scenarios(study))
    assert {"HIT-low", "NEAR-high"} <= set(opening_scenarios(study, "HIT-low"))
    likeliest = study.demand.query("scenario == 'HIT'")["evacuees"].sum()
    counted = sources.calibrate(study, pd.DataFrame({"storm": ["HIT"], "people": [round(likeliest / 2)]}))
    assert {"HIT", "NEAR-high"} <= set(opening_scenarios(counted))


def test_a_storms_turnouts_are_one_family_whatever_they_are_named():
    study = coast()
    title = storm_families(study).at["HIT", "title"]
    renamed = study.with_values("scenarios", "HIT-low", name="Few come")
    for each in (renamed, renamed.without("scenarios", "HIT"), renamed.with_hazard(None)):
        family = storm_families(each).loc[["HIT-low", "HIT-high"]]
        assert (set(family["storm"]), set(family["title"])) == ({"HIT"}, {title})
