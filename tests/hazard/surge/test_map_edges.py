"""Where one category's surge map ends, as NHC's Category 5 map does near the Virginia line."""

import numpy as np
import pytest

from snpop_core import sources
from snpop_core.present.findings.flood_risk import check_flood_maps
from snpop_core.sources.importing.surge import import_surge_rasters
from snpop_core.sources.online.fetch_steps import steps_for
from snpop_core.study.storms.location_checks import residents_of
from tests.surge_maps import write_map

WHOLE = (-77.5, 35.5, -75.5, 38.0)


def flood_to(north, category):
    return {(-76.44 - 0.02 * category, 35.6, -76.2, north): category}


def with_maps(study, folder, categories, edge=38.0, extent=WHOLE):
    """Only the map of Category 5 ends at `edge`."""
    for n in categories:
        floods, box = (flood_to(edge, n), extent) if n == 5 else (flood_to(38.0, n), WHOLE)
        write_map(folder / f"Category{n}.tif", floods, box, cell=0.004)
    return import_surge_rasters(study, [folder / f"Category{n}.tif" for n in categories]).into(study)


def demand(study):
    return study.demand.groupby("scenario")["evacuees"].sum()


@pytest.fixture(scope="module")
def city():
    return sources.design_storms(sources.new_study("Newport News", sources.zip_origins(["Newport News, VA"])))


@pytest.fixture(scope="module")
def up_to_4(city, tmp_path_factory):
    return with_maps(city, tmp_path_factory.mktemp("surge"), range(1, 5))


@pytest.mark.parametrize("is_cropped", [True, False], ids=["the raster ends", "the raster is blank"])
@pytest.mark.parametrize(("edge", "south_of_it"), [(36.76, np.nan), (37.1, 6)], ids=["outside", "straddling"])
def test_ground_beyond_the_edge_of_a_surge_map_is_unknown_not_dry(city, tmp_path, is_cropped, edge, south_of_it):
    study = with_maps(city, tmp_path, range(1, 6), edge, (*WHOLE[:3], edge) if is_cropped else WHOLE)
    lat, lon = np.array([37.19, 37.15, 37.0]), np.array([-76.58, -76.51, -76.58])
    found = study.hazard.flood.under_sites(lat, lon, np.full(3, "51700"))
    np.testing.assert_equal(found["flooded_from"].to_numpy(), [np.nan, 4, south_of_it])
    assert found["dry_through"][0] == 4
    (finding,) = check_flood_maps(study)
    assert "publishes no Category 5 surge map" in finding.message


@pytest.mark.parametrize("extent", [(*WHOLE[:3], 36.76), WHOLE])
def test_a_stronger_category_floods_at_least_what_a_weaker_one_does(city, up_to_4, tmp_path, extent):
    study = with_maps(city, tmp_path, range(1, 6), 36.76, extent)
    assert demand(study).equals(demand(up_to_4))
    assert demand(study)["CAT5"] > demand(study)["CAT4"]
    flooded = residents_of(study).flooded
    assert (flooded[:, 4] >= flooded[:, 3]).all()


def test_nobody_is_told_to_fetch_a_map_that_is_not_published(up_to_4):
    (finding,) = check_flood_maps(up_to_4)
    assert "publishes no Category 5 surge map" in finding.message
    assert "Add the maps" not in finding.fix
    assert not any(step.entry for step in steps_for(up_to_4, ["surge"]))


def test_a_category_5_map_of_the_whole_region_leaves_no_gap(city, tmp_path):
    assert not list(check_flood_maps(with_maps(city, tmp_path, range(1, 6))))
