"""An outside workbook is read as a person sees it in Excel."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from snpop_core.files.archives import zipped
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study
from snpop_core.study.storage.workbook import workbook_bytes
from tests.dashboard.sample import small_study

HEADER = ["Name", "Latitude", "Longitude", "Capacity", "Rated For"]
ROWS = [["Oak", 30.1, -88.1, 401, 3], ["Elm", 30.2, -88.2, 250, 4], ["Ash", 30.3, -88.3, 600, 5]]


def workbook(rows=(HEADER, *ROWS), merged=(), struck=(), hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell in struck:
        book.active[cell].font = Font(strike=True)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    return book


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def read(book, **options):
    return read_bytes(saved(book), "list.xlsx", **options)


def notes(source):
    return " ".join(map(str, source.sheet.warnings))


@pytest.mark.parametrize("layer", [None, "Sheet"])
def test_merged_cells_describe_every_row_but_an_amount_counts_once(layer):
    source = read(workbook(merged=["B2:B3", "D2:D4", "E3:E4"]), layer=layer)
    assert source.column("Latitude").tolist() == ["30.1", "30.1", "30.3"]
    assert source.column("Rated For").tolist() == ["3", "4", "4"]
    assert source.column("Capacity").tolist() == ["134", "134", "133"]
    assert "counted once (row 2)" in notes(source)


@pytest.mark.parametrize(
    ("header", "value", "expected"),
    [
        ("Pax", "1,200", ["600", "600"]),
        ("EVAC_CAP", "400 people", ["400 people", "0"]),
        ("WindSpeed", 130, ["130", "130"]),
        ("ZIP", 36602, ["36602", "36602"]),
        ("Holds up to", 3, ["3", "3"]),
        ("Population served", "Special needs", ["Special needs", "Special needs"]),
    ],
)
def test_amounts_are_told_from_descriptions(header, value, expected):
    rows = [[*HEADER, header], [*ROWS[0], value], ROWS[1]]
    assert read(workbook(rows, merged=["F2:F3"])).column(header).tolist() == expected


def test_titles_headers_and_headings_are_not_spread():
    rows = [
        ["County shelters"],
        [None, "Name", "Latitude", "Longitude", "Capacity"],
        [None, None, None, None, "General", "Special"],
        [None, "Oak", 30.1, -88.1, 400, 20],
        [None, "North county"],
        [None, "Elm", 30.2, -88.2, 250],
        [None, "Ash", 30.3, -88.3, "Closed"],
        [None, "Fir", 30.4, -88.4, 100, 10],
        [None, "Yew", 30.5, -88.5, 100, 10],
    ]
    cells = read(workbook(rows, ["A1:F1", "B2:B3", "C2:C3", "D2:D3", "E2:F2", "B5:F5", "E6:F6", "E7:F7"])).cells
    assert cells.columns.tolist() == ["Name", "Latitude", "Longitude", "Capacity General", "Capacity Special"]
    assert cells.iloc[:4, 3:].to_numpy().tolist() == [["400", "20"], ["", ""], ["250", ""], ["Closed", "Closed"]]


def test_hidden_and_struck_rows_are_marked_and_a_lone_struck_value_is_blank():
    source = read(workbook([HEADER, *ROWS, ["Fir", 30, -88, 9, 1]], struck=["A2", "E3", "B5", "C5", "D5"], hidden=[4]))
    assert source.marked == {2: "struck out", 4: "hidden", 5: "struck out"}
    assert source.column("Rated For").tolist() == ["3", "", "5", "1"]
    assert "read as blank (row 3)" in notes(source)


def test_text_that_is_struck_out_within_a_cell_is_dropped():
    archive = zipfile.ZipFile(io.BytesIO(saved(workbook())))
    parts = {name: archive.read(name) for name in archive.namelist()}
    old = b"<r><rPr><strike/></rPr><t>%s</t></r>"
    texts = b"<si>%s<r><t> 90</t></r></si><si>%s</si>" % (old % b"401", old % b"Elm")
    parts["xl/texts.xml"] = b'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">%s</sst>' % texts
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        b"<Override", b'<Override PartName="/xl/texts.xml" ContentType="%s"/><Override' % kind, 1
    )
    parts["xl/worksheets/sheet1.xml"] = (
        parts["xl/worksheets/sheet1.xml"]
        .replace(b't="n"><v>401</v>', b't="s"><v>0</v>')
        .replace(b't="inlineStr"><is><t>Elm</t></is>', b't="s"><v>1</v>')
    )
    source = read_bytes(zipped(parts), "list.xlsx")
    assert source.column("Capacity").tolist() == ["90", "250", "600"]
    assert source.marked == {3: "struck out"}


def test_marks_follow_rows_across_sheets_and_a_hidden_sheet_is_not_added():
    book = workbook(hidden=[3])
    for title, latitude in (("South", 29), ("Old", 28)):
        page = book.create_sheet(title)
        page.append(HEADER)
        page.append([f"{title} Hall", latitude, -88, 50, 3])
    book["South"]["A2"].font = Font(strike=True)
    book["Old"].sheet_state = "hidden"
    source = read(book)
    assert source.column("Name").tolist() == ["Oak", "Elm", "Ash", "South Hall"]
    assert source.marked == {2: "hidden", 4: "struck out"}
    assert "hidden in Excel" in notes(read(book, layer="Old"))


def test_a_studys_own_workbook_keeps_its_hidden_and_struck_rows():
    data = workbook_bytes(small_study())
    book = openpyxl.load_workbook(io.BytesIO(data))
    book["shelters"].row_dimensions[2].hidden = True
    book["shelters"]["A3"].font = Font(strike=True)
    assert Study.from_zip(saved(book)).shelters.equals(Study.from_zip(data).shelters)
