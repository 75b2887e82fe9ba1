import pandas as pd
import shapely

from snpop_core.hazard.surge.zones import Zones


def test_a_map_of_tiny_cells_still_speaks_for_its_county():
    cells = [shapely.box(-81.8 + n / 1000, 26.6, -81.7997 + n / 1000, 26.6003).wkt for n in range(20)]
    assert Zones.of(pd.DataFrame({"zone": "A", "geometry": cells}), {"A": 1}).counties == ("12071",)
