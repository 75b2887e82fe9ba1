"""The figures that the pages for building a study work out themselves."""

import pandas as pd
import pytest

from dashboard.region.storms import _with_group_evacuees
from dashboard.region.turnout import _zone_rows
from snpop_core import sources
from snpop_core.study import example, people_by_zone
from snpop_core.study.places.groups import group_rows


@pytest.fixture(scope="module")
def lee():
    return example("lee-county")


def test_a_landfall_table_that_lists_each_area_once_still_counts_every_group(lee):
    areas = lee.origins["id"][~lee.origins["id"].isin(group_rows(lee))][:3]
    coast = pd.DataFrame({"id": areas, "storm": 0, "hurricane": 0, "intense": [1, 0, 0]})
    study = _with_group_evacuees(sources.landfall_storms(lee, coast))
    evacuees = study.demand.query("scenario == 'W1'").set_index("origin")["evacuees"]
    population = lee.origins.set_index("id")["population"]
    for area, share in zip(areas, (0.7, 0.5, 0.2), strict=True):
        for row in (area, f"{area}-special", f"{area}-pets"):
            assert evacuees.get(row, 0) == pytest.approx(share * population[row], abs=1)
    design_storms = "scenario.str.startswith('CAT')"
    assert study.demand.query(design_storms)["evacuees"].sum() == lee.demand.query(design_storms)["evacuees"].sum()


def test_the_running_total_by_zone_leaves_out_those_who_never_evacuate(lee):
    *evacuated, never = _zone_rows(lee)
    assert evacuated[-1][3] == f"{people_by_zone(lee).dropna()['people'].sum():,.0f}"
    assert (never[1], never[3]) == ("Never", "–")
