"""Files as people save them, and the messages for bad ones."""

import csv
import io
import re
import shutil
import zipfile

import pytest

from snpop_core.study import Study, StudyError, load


@pytest.fixture
def folder(studies, tmp_path):
    return shutil.copytree(studies / "gulf-rules", tmp_path / "study")


@pytest.fixture(scope="module")
def clean(studies):
    return load(studies / "gulf-rules")


def change(folder, name, old, new):
    text = (folder / name).read_text(encoding="utf-8")
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")


def problems(folder):
    with pytest.raises(StudyError) as caught:
        load(folder)
    return caught.value.problems


def rewritten(text, cell=str, header=str, rows=list, **dialect):
    first, *body = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows([list(map(header, first)), *(list(map(cell, row)) for row in body)]))
    return out.getvalue().encode()


def numbers(form):
    return lambda cell: form(float(cell)) if re.fullmatch(r"-?[\d.]+", cell) else cell


def grouped(value):
    return f"{value:,}".removesuffix(".0")


FORMS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac line ends": lambda text: rewritten(text, lineterminator="\r"),
    "doubled returns": lambda text: rewritten(text, lineterminator="\r\r\n"),
    "tabs": lambda text: rewritten(text, delimiter="\t"),
    "semicolons": lambda text: rewritten(text, delimiter=";"),
    "a sep line": lambda text: b"sep=;\r\n" + rewritten(text, delimiter=";"),
    "decimal commas": lambda text: rewritten(text, lambda cell: re.sub(r"(?<=\d)\.(?=\d)", ",", cell), delimiter=";"),
    "thousands": lambda text: rewritten(text, numbers(grouped)),
    "spaced thousands": lambda text: rewritten(text, numbers(lambda value: grouped(value).replace(",", " "))),
    "money": lambda text: rewritten(text, numbers(lambda value: f"${value:,.2f}" if value > 999 else str(value))),
    "headers": lambda text: rewritten(text, header=lambda name: " " + name.replace("_", " ").title()),
    "keywords": lambda text: text.replace("existing", "Existing ").replace("exclude", "EXCLUDE").encode(),
    "a title": lambda text: b"Parish shelters, 2026\n\n" + text.encode(),
    "empty rows and columns": lambda text: rewritten(
        text, rows=lambda rows: [["", *row, ""] for row in [[], *rows, [""]]]
    ),
    "quotes and padding": lambda text: rewritten(text, lambda cell: f" {cell} ", quoting=csv.QUOTE_ALL),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_gives_the_clean_study(folder, clean, form):
    for file in folder.glob("*.csv"):
        file.write_bytes(FORMS[form](file.read_text(encoding="utf-8")))
    assert load(folder) == clean


def test_a_zip_made_on_a_mac(folder, clean):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"My study/{file.name.title()}")
            archive.writestr(f"__MACOSX/My study/._{file.name}", b"\0\5\26\7")
    assert Study.from_zip(out.getvalue()) == clean


def test_ids_stay_text(folder):
    (folder / "depots.csv").write_text((folder / "depots.csv").read_text() + "NA,,30,-90\n007,,30,-90\n1e5,,30,-90\n")
    assert load(folder).depots["name"].tolist()[-3:] == ["NA", "007", "1e5"]


def test_every_problem_at_once_with_its_place(folder):
    change(folder, "shelters.csv", "1377", "lots")
    change(folder, "shelters.csv", "E3,Jonesboro,existing", "E3,Jonesboro,exsting")
    change(folder, "demand.csv", "W1,O3", "W1,O99")
    change(folder, "demand.csv", "W1,O4", "W1,O2")
    change(folder, "outages.csv", "W2,E41,0", "W2,E41,2")
    change(folder, "study.toml", "budget", "budgit")
    found = problems(folder)
    assert {(problem.file, problem.row, problem.column) for problem in found} == {
        ("shelters.csv", 2, "capacity"),
        ("shelters.csv", 4, "kind"),
        ("demand.csv", 3, "origin"),
        ("demand.csv", 4, "origin"),
        ("outages.csv", 2, "available"),
        ("study.toml", None, "budgit"),
    }
    assert "Did you mean “budget”?" in str(found[0])


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("study.toml", "format = 1", "format = 4", "format 4"),
        ("study.toml", "evacuee_per_mile = 0.5", "", "missing"),
        ("study.toml", "risk_level = 0.9", "risk_level = 1", "below 1"),
        ("study.toml", "circuity = 1.2", "circuity = nan", "not a number"),
        ("study.toml", "circuity = 1.2", "circuity = 1,2", "line 15"),
        ("depots.csv", "D1,", "E1,", "both shelters.csv and depots.csv"),
        ("depots.csv", "Jackson", "Jackson, MS", "row 4: The row has 5 cells"),
        ("depots.csv", "Jackson", '"Jackson', "row 4: A quote"),
        ("depots.csv", "32.52,-93.75", "-93.75,32.52", "swapped"),
        ("shelters.csv", "capacity,", "capasity,", "Rename “capasity”"),
        ("shelters.csv", ",T2,", ",T1,", "already retrofits"),
        ("shelters.csv", ",T2,", ",E1,", "not a temporary"),
        ("shelters.csv", ",2000,", ",20000,", "above the capacity"),
        ("stock.csv", "D1,R1", "C2,R1", "is a candidate"),
        ("stock.csv", "583216", "-1", "0 or more"),
    ],
)
def test_refusals(folder, file, old, new, words):
    change(folder, file, old, new)
    assert words in "\n".join(map(str, problems(folder)))


def test_a_number_that_could_be_two_is_refused(folder):
    (folder / "stock.csv").write_text("site;resource;amount\nD1;R1;1.200\n")
    assert "could mean 1.2 or 1200" in str(problems(folder)[0])


def test_warnings(folder):
    change(folder, "shelters.csv", "fixed_cost", "fixed_cots")
    change(folder, "scenarios.csv", "0.03162", "0.53161")
    (folder / "outages.csv").rename(folder / "outage.csv")
    words = "\n".join(map(str, load(folder).warnings))
    assert "Rename “fixed_cots” to fixed_cost" in words
    assert "sum to 1.5," in words
    assert "Did you mean “outages”?" in words


def test_a_stray_byte_does_not_spoil_utf8(folder):
    (folder / "depots.csv").write_bytes(
        (folder / "depots.csv").read_bytes() + "D8,Böbü-Niçà,30,-90\nD9,Caf".encode() + b"\xe9,30,-90\n"
    )
    assert load(folder).depots["name"].tolist()[-2:] == ["Böbü-Niçà", "Café"]
