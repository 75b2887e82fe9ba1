import pandas as pd
import pytest
import shapely

from snpop_core.present.maps.areas import APPROXIMATE_NOTE, origin_shapes, shape_notes, shapes_of
from snpop_core.study import load

LEE = pd.DataFrame(
    [("a", 26.62, -81.86), ("b", 26.64, -82.0), ("c", 26.36, -81.78), ("d", 26.6, -81.63), ("a-pets", 26.62, -81.86)],
    columns=["id", "lat", "lon"],
)


def test_a_county_is_divided_among_its_places_without_overlap_or_sea():
    shapes = shapes_of(LEE)
    assert shapely.contains_xy(shapes.to_numpy(), LEE["lon"], LEE["lat"]).all()
    assert shapes["a"].equals(shapes["a-pets"])
    whole = shapely.union_all(shapes.to_numpy())
    assert shapely.area(shapes.to_numpy()[:4]).sum() == pytest.approx(whole.area)
    assert whole.area * 69**2 * 0.895 == pytest.approx(785, rel=0.15)  # the county's square miles of land
    assert not shapely.contains_xy(whole, -81.97, 26.42)  # in the Gulf
    assert shape_notes(LEE) == [APPROXIMATE_NOTE]


def test_an_outline_of_its_own_wins():
    square = shapely.box(-81.9, 26.6, -81.8, 26.7)
    shapes = shapes_of(LEE.assign(geometry=[square.wkt, "", "", "", ""]))
    assert shapes["a"].equals(square)
    assert shapes["a-pets"].equals(square)
    assert shapes.notna().all()


def test_towns_that_stand_for_their_counties_stay_points(studies):
    study = load(studies / "gulf-rules")
    assert origin_shapes(study).tolist() == [None] * len(study.origins)
    assert shape_notes(study.origins) == []
