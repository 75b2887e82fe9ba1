import re
from pathlib import Path

import pytest

from scripts import format_doc
from snpop_core.hazard.closing import UNRATED_BUILDING_RATING

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.S):
        exec(code, names)
    assert names["best"].status == "optimal"
    assert len(names["flows"]) > 0
    assert names["deficit"] == 49_252 - 5_300  # the shelter demand, minus the spaces that stay open
    assert {"storm.html", "briefing.html", "my-study.zip"} <= {file.name for file in tmp_path.iterdir()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_format_page_is_current():
    assert format_doc.PAGE.read_text(encoding="utf-8") == format_doc.page(), "run python -m scripts.format_doc"


def test_each_rule_names_code_and_a_test_that_exist():
    rules = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    named = re.findall(r"\]\(\.\./(?P<file>snpop_core/\S+)\): `(?:\w+\.)?(\w+)`", rules)
    named += [(file, f"def {test}(") for test, file in re.findall(r"\[`(test_\w+)`\]\(\.\./(\S+)\)", rules)]
    assert len(named) == 2 * len(re.findall(r"^\| (?!Rule \|)[A-Z]", rules, re.M))
    assert [name for file, name in named if name not in (ROOT / file).read_text(encoding="utf-8")] == []


@pytest.mark.parametrize(
    ("page", "words"),
    [("storms", "an assumed {} if"), ("format", "an assumed {} for"), ("rules", "rated to Category {}.")],
)
def test_the_manual_gives_an_ordinary_buildings_rating(page, words):
    assert words.format(UNRATED_BUILDING_RATING) in (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
