"""Approximate positions from freely typed addresses."""

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.geo.distance import great_circle_miles
from snpop_core.sources.importing.locations.approximate import approximate_positions
from snpop_core.sources.readers.formats import read_bytes

FOLEY = (30.39, -87.70)
ADDRESSES = {
    "10 Shell Rd, Foley, 36535-1234, USA": FOLEY,
    "10 Shell Rd Foley Alabama": FOLEY,
    "10 Shell Ct,foley,al.": FOLEY,
    "10 Shell Rd, Foley, AL 96535": FOLEY,
    "10 Shell Rd, Foley, AL 33525": FOLEY,
    "PO Box 36575, Foley": FOLEY,
    "1 Main St St. Petersburg FL": (27.8, -82.68),
    "36535 Shell Rd": None,
    "PO Box 36535": None,
    "12 Old Foley": None,
    "100 NE Jackson": None,
    "5 Hartford Ct": None,
}


def test_an_address_is_placed_only_by_its_town_or_zip_code():
    table = pd.DataFrame({"Location": "Gym", "Address": list(ADDRESSES)})
    found = approximate_positions(read_bytes(table.to_csv(index=False).encode(), "list.csv"), "AL")
    for (address, right), row in zip(ADDRESSES.items(), found.itertuples(), strict=True):
        if right is None:
            assert row.placed_by == "", address
        else:
            assert great_circle_miles(row.lat, row.lon, *right) < 8, address


@pytest.mark.parametrize(
    ("county", "placed", "center"),
    [("pasco", 34, (28.3, -82.45)), ("hernando", 14, (28.53, -82.47)), ("polk", 38, (28.0, -81.75))],
)
def test_real_county_lists(shared, county, placed, center):
    """Pasco has four rows with no town, and Polk has three in Poinciana, which names no ZIP area."""
    found = approximate_positions(sources.read_source(shared / f"data/wild/us_{county}_shelters.json"), None).dropna()
    assert len(found) == placed
    assert great_circle_miles(found["lat"], found["lon"], *center).max() < 25
