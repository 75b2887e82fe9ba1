import pytest

from snpop_core.analysis.deficit_breakdown import breakdown_of
from snpop_core.present.deficit_breakdown import by_area
from snpop_core.present.maps.deficit import shortfall_map
from snpop_core.present.maps.plan import plan_map
from snpop_core.study import example


@pytest.fixture(scope="module")
def county():
    return example("lee-county")


@pytest.mark.slow
def test_areas_are_shaded_by_who_has_no_place_on_one_scale(county):
    shades = []
    for storm in ("CAT1", "CAT3", "CAT5"):
        total = breakdown_of(county, storm)
        view = shortfall_map(total)
        short = by_area(total).set_index("name")["short"]
        drawn = {row["title"]: row["color"][3] for row in view.rows("no-place-areas")}
        assert set(drawn) == set(short.index)
        assert not view.rows("need")
        assert all((drawn[name] > 0) == (count >= 0.5) for name, count in short.items())
        shades += [(count, drawn[name]) for name, count in short.items()]
    in_order = [shade for _, shade in sorted(shades)]
    assert in_order == sorted(in_order)
    assert view.rows("emptied")


@pytest.mark.slow
def test_a_county_s_map_speaks_of_ordinary_and_hardened_buildings(county):
    labels = {group.id: group.label for group in plan_map(county, None).groups}
    assert (labels["temporary"], labels["existing"]) == ("Not rated for major hurricanes", "Hurricane shelter")
