"""Files that are too large, or that try to reach other files."""

import gzip
import io
import sqlite3
import struct
import subprocess
import sys
import zipfile
import zlib

import pytest

from snpop_core import sources
from snpop_core.files import limits
from snpop_core.files.archives import zipped
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study, StudyError
from snpop_core.study.storage.workbook import workbook_bytes
from tests.dashboard.sample import small_study
from tests.sources.readers.test_formats import FRAME


@pytest.fixture(scope="module")
def bomb():
    """About 3 MB, and 3 GB unpacked. One block is deflated and repeated, since deflating all of it takes seconds."""
    block, count = b"0" * 10_000_000, 300
    deflater = zlib.compressobj(wbits=-15)
    stream = (deflater.compress(block) + deflater.flush(zlib.Z_FULL_FLUSH)) * count + deflater.flush()
    checksum = 0
    for _ in range(count):
        checksum = zlib.crc32(block, checksum)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("origins.csv", stream)
        info = archive.getinfo("origins.csv")  # The directory, which readers go by, is written from this on closing.
        info.compress_type, info.file_size, info.CRC = zipfile.ZIP_DEFLATED, len(block) * count, checksum
    return out.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.parametrize("honest", [True, False])
@pytest.mark.slow
def test_a_zip_of_3_gb_is_refused_under_a_2_gb_cap(bomb, tmp_path, honest):
    if not honest:  # its directory claims 1,000 bytes
        at = bomb.rindex(b"PK\x01\x02") + 24
        bomb = bomb[:at] + struct.pack("<I", 1000) + bomb[at + 4 :]
    (tmp_path / "bomb.zip").write_bytes(bomb)
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**31,) * 2); from snpop_core.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", capped, "check", tmp_path / "bomb.zip"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert ("limit of 400,000,000 bytes" if honest else "damaged") in done.stderr


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_FILE_BYTES", b"a,b\n" * 30),
        ("MAX_UNPACKED_BYTES", gzip.compress(b"a,b\n" * 30)),
        ("MAX_ARCHIVE_FILES", zipped({f"{n}.csv": b"" for n in range(30)})),
        ("MAX_ROWS", b"a,b\n" * 30),
        ("MAX_ROWS", b"[" + b'{"a":1},' * 30 + b"{}]"),
        ("MAX_COLUMNS", b"a," * 30),
        ("MAX_CELLS", b"a,b\n" * 30),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_is_named(monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(StudyError, match="limit of 20 "):
        read_bytes(data, "big")


def test_nesting_and_model_size():
    with pytest.raises(StudyError, match="nested deeper than the limit"):
        read_bytes(b"[" * 200_000, "deep.json")
    with pytest.raises(StudyError, match="depth"):
        read_bytes(b"<a>" * 5000, "deep.kml")
    sites = [{"id": n, "kind": "candidate", "lat": 0, "lon": 0, "capacity": 1} for n in range(3501)]
    with pytest.raises(StudyError, match="limit of 7,000 for candidates"):
        small_study().with_tables(shelters=sites, distances=[])


def test_an_archive_writes_nothing_where_its_names_point(tmp_path, monkeypatch):
    FRAME.to_file(tmp_path / "a.shp")
    (inner := tmp_path / "deep" / "er").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(inner))
    data = zipped({f"../../escaped{part.suffix}": part.read_bytes() for part in tmp_path.glob("a.*")})
    assert len(read_bytes(data, "a.zip").cells) == 2
    assert list(tmp_path.rglob("escaped*")) == []


def test_no_upload_makes_us_read_another_file(tmp_path):
    (secret := tmp_path / "secret.csv").write_text("name,lat,lon,capacity\nSECRET,30,-90,5\n")
    entity = (
        f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{secret.as_uri()}">]><kml><Placemark><name>&x;</name></Placemark></kml>'
    )
    virtual = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f'name="secret"><SrcDataSource>{secret}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
    ).encode()
    book = zipfile.ZipFile(io.BytesIO(workbook_bytes(small_study())))
    FRAME.to_file(package := tmp_path / "a.gpkg")
    database = sqlite3.connect(package)
    database.execute("PRAGMA writable_schema = ON")
    database.execute(
        "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)",
        [f"CREATE VIRTUAL TABLE v USING VirtualOGR('{secret}')"],
    )
    database.commit()
    database.close()
    uploads = [
        entity.encode(),
        entity.encode("utf-16"),
        zipped({"doc.kml": entity.encode()}),
        zipped({name: book.read(name) for name in book.namelist()} | {"xl/workbook.xml": entity.encode()}),
        virtual,
        zipped({"a.shp": virtual, "a.shx": b""}),
        zipped({"a.gpkg": virtual}),
        package.read_bytes(),
        f"<kml><NetworkLink><Link><href>{secret.as_uri()}</href></Link></NetworkLink></kml>".encode(),
    ]
    for upload in uploads:
        with pytest.raises(StudyError, match=r"not allowed|does not follow|shapefile is incomplete"):
            read_bytes(upload, "upload")
    with pytest.raises(StudyError, match="not a known coordinate system"):
        sources.import_table(sources.read_source(secret), "shelters", sources.ImportOptions(crs=f"+init={secret}:1"))
    assert Study.from_zip(small_study().to_zip()) == small_study()
