"""The Census API's rows, and KML that has addresses in place of positions."""

import json

import pytest

from snpop_core import sources
from snpop_core.files.problems import StudyError
from snpop_core.sources.readers.formats import read_bytes


def test_the_census_api_s_rows_are_joined():
    rows = [
        ["NAME", "B01003_001E", "state", "county"],
        ["Lee County, Florida", "800000", "12", "071"],
        ["Collier County, Florida", "-666666666", "12", "021"],
    ]
    study = sources.new_study("Two", sources.county_origins(["Lee, FL", "Collier, FL"]))
    joined, missed = sources.join(study, read_bytes(json.dumps(rows).encode(), "acs.json"), "B01003_001E", "population")
    assert (joined.origins.set_index("id")["population"]["12071"], len(missed)) == (800_000, 1)


def test_a_kml_of_addresses_is_told_to_geocode():
    mark = "<Placemark><name>Gym</name><address>1 Main St, Fort Myers, FL 33901</address></Placemark>"
    source = read_bytes(f"<kml><Document>{mark}</Document></kml>".encode(), "list.kml")
    with pytest.raises(StudyError, match=r"Geocode.*--approximate"):
        sources.import_table(source, "shelters", sources.ImportOptions(default_capacity=100))
    options = sources.ImportOptions(default_capacity=100, approximate=True)
    assert sources.import_table(source, "shelters", options).rows["lat"].iloc[0] == pytest.approx(26.6, abs=0.1)
