"""Codes are replaced with the labels that the file gives them.

The two zip files were written by GDAL. Each holds three invented shelters, whose WIND column has a coded-value domain.
"""

import json
from pathlib import Path

import pytest

from snpop_core.sources.readers.formats import read_bytes, read_source


@pytest.mark.parametrize("name", ["coded.gdb.zip", "coded.gpkg.zip"])
def test_a_database_explains_its_codes(name):
    source = read_source(Path(__file__).with_name(name))
    assert source.column("WIND").tolist() == ["Category 5", "Category 3", "9"]
    assert source.column("NAME").tolist() == ["Oak", "Elm", "Ash"]


def test_arcgis_json_explains_its_codes():
    codes = [{"code": 1, "name": "2"}, {"code": 2.0, "name": "1"}, {"code": "01", "name": "Unrated"}, {"code": 7}]
    fields = [{"name": "wind", "domain": {"codedValues": codes}}, {"name": "N", "domain": {"range": [0, 5]}}, None]
    features = [{"attributes": {"WIND": code, "N": 1}} for code in (1.0, 2, "01", 7, None)]
    source = read_bytes(json.dumps({"fields": fields, "features": features}).encode(), "a.json")
    assert source.cells.to_dict("list") == {"WIND": ["2", "1", "Unrated", "7", ""], "N": ["1"] * 5}
    assert "codes in WIND" in str(source.sheet.warnings[0])
