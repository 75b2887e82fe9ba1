"""Seeded damage to good files: every reader gives a result or a message, never another exception.

SNPOP_FUZZ_RUNS sets the cases for each reader.
"""

import contextlib
import io
import json
import os
import random
import zipfile

import pytest

from snpop_core import sources
from snpop_core.files.archives import zipped
from snpop_core.files.encoding import decode, parse_json
from snpop_core.solve import Plan
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import Study, StudyError
from snpop_core.study.storage.workbook import workbook_bytes
from tests.dashboard.sample import small_study
from tests.sources.readers.test_formats import FLAT, FRAME, kml
from tests.sources.scenarios.test_storms import HURDAT, IBTRACS

pytestmark = pytest.mark.slow

STUDY = small_study()
PIECES = [
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"nan",
    b"[",
    b"{}",
    b"[]",
    b"null",
    b"<",
    b"&",
    b"=",
    b" ",
    b"9" * 30,
    b"\xe6\x97\xa5",
    b"true",
    b"\\ud800",
]


def damaged(data, draw):
    for _ in range(draw.randint(1, 3)):
        at, length = draw.randrange(len(data) + 1), draw.choice([0, 1, 1, 3, 12, 60])
        elsewhere = draw.randrange(len(data) + 1)
        data = (
            data[:at] + draw.choice([b"", draw.choice(PIECES), data[elsewhere : elsewhere + 20]]) + data[at + length :]
        )
    return data


def damaged_inside(data, draw):
    archive = zipfile.ZipFile(io.BytesIO(data))
    victim = draw.choice(archive.namelist())
    return zipped(
        {
            name: damaged(archive.read(name), draw) if name == victim else archive.read(name)
            for name in archive.namelist()
        }
    )


def into_a_study(data):
    sources.import_table(read_bytes(data, "file"), "shelters", sources.ImportOptions(default_capacity=1)).into(
        STUDY
    ).to_zip()


AREAS = FRAME.assign(geometry=FRAME.to_crs(3857).envelope.buffer(900, 1).to_crs(4326))
ARCGIS = {
    "spatialReference": {"wkid": 4326},
    "features": [{"attributes": {"name": "A"}, "geometry": {"rings": [[[-88, 30], [-88, 31], [-87, 31], [-88, 30]]]}}],
}
READERS = {
    "study": (STUDY.to_zip(), damaged_inside, Study.from_zip),
    "zip": (STUDY.to_zip(), damaged, Study.from_zip),
    "workbook": (workbook_bytes(STUDY), damaged_inside, Study.from_zip),
    "csv": (FLAT.to_csv(index=False).encode(), damaged, into_a_study),
    "wkt": (AREAS.to_wkt(rounding_precision=3).to_csv(index=False).encode(), damaged, into_a_study),
    "geojson": (AREAS.to_json().encode(), damaged, into_a_study),
    "arcgis": (json.dumps(ARCGIS).encode(), damaged, into_a_study),
    "kml": (kml().encode(), damaged, into_a_study),
    "hurdat2": (HURDAT.encode(), damaged, lambda data: parse_tracks(data, "file")),
    "ibtracs": (IBTRACS.encode(), damaged, lambda data: parse_tracks(data, "file")),
    "plan": (
        b'[{"id": "C", "capacity": 5, "stock": {"R": 1}}]',
        damaged,
        lambda data: Plan.from_records(parse_json(decode(data, "")[0], "")),
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", READERS)
@pytest.mark.slow
def test_damage_gives_a_result_or_a_message(name):
    good, damage, read = READERS[name]
    read(good)
    for seed in range(int(os.environ.get("SNPOP_FUZZ_RUNS", "30"))):
        with contextlib.suppress(StudyError):
            read(damage(good, random.Random(seed)))
