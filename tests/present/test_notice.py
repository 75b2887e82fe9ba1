"""The public notice and the officials' sheet."""

import html
import random
import re

import pytest
import shapely

from snpop_core import analysis
from snpop_core.export import orders
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.present.maps.catchments import catchment_map, notice_map
from snpop_core.present.operations import open_sites, operation_headline
from snpop_core.study import Study
from tests.study.storms.coast import coast, zones


@pytest.fixture
def no_map(monkeypatch):
    """Drawing the map takes most of a page's time, and these tests read only its words."""
    monkeypatch.setattr(orders, "_figure", lambda view: {"picture": b"", "legend": [], "credits": ""})
    monkeypatch.setattr(orders, "notice_map", lambda operation: None)
    monkeypatch.setattr(orders, "catchment_map", lambda operation: None)


@pytest.fixture(scope="module")
def zoned():
    return coast()


def words_of(page):
    body = page.decode().partition("</style>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def at(id, miles, **more):
    return {"id": id, "name": id, "lat": 40 + miles / 69.09, "lon": -100, **more}


@pytest.fixture(scope="module")
def run():
    """The storm closes the nearest shelter. The next is for special needs, and the school has two buildings."""
    study = Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1},
        origins=[at("Elm 11111", 0), at("Oak 22222", 20), at("care", 0, name="Elm 11111 care", group="special")],
        shelters=[
            at("Marsh Hall", 0.5, kind="existing", capacity=900),
            at("Clinic", 1, kind="existing", capacity=90, serves="special"),
            at("gym", 3, name="School", kind="existing", capacity=200, serves="general+pets"),
            at("annex", 3, name="School", kind="temporary", capacity=200),
            at("Library", 19, kind="existing", capacity=300),
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[
            {"scenario": "W", "origin": origin, "evacuees": count}
            for origin, count in {"Elm 11111": 400, "Oak 22222": 300, "care": 60}.items()
        ],
        outages=[{"scenario": "W", "site": "Marsh Hall", "available": 0}],
    )
    return analysis.operate(study, "W")


def test_a_campus_has_one_number_in_the_headline_the_list_and_the_map(run):
    assert run.open_shelters["number"].tolist() == [1, 1, 2, 3]
    assert "open 3 of today's shelters" in operation_headline(run)[0]
    listed = dict(open_sites(run)[["number", "name"]].to_numpy())
    assert listed == {1: "School", 2: "Library", 3: "Clinic"}
    assert {row["number"]: row["title"] for row in catchment_map(run).rows("open")} == listed


def test_without_an_order_it_tells_nobody_to_leave_or_stay_and_cannot_be_issued(run, no_map):
    said = words_of(public_list_bytes(run, "County EM"))
    assert "Draft" in said and "needs the county's evacuation order" in said
    assert not re.search(r"must leave|\bstay\b|No evacuation", said)
    assert said.count("School") == 1 and "School With pets" in said and "Clinic Special needs only" in said
    assert "Marsh Hall" not in said


def test_it_is_a_draft_until_it_has_an_issuer_and_text_stays_text(zoned, no_map):
    study = zoned.with_values("origins", "town", name="<i>Town").with_values("shelters", "high", name="<b>High")
    operation = analysis.operate(study, "CAT1", order=["town"], open_ids=["high"])
    assert "Draft" in words_of(public_list_bytes(operation))
    issued = words_of(public_list_bytes(operation, "<County> EM"))
    assert "Issued by <County> EM" in issued and "Draft" not in issued
    assert "Lee County" in issued
    for said in (issued, words_of(orders_bytes(operation))):
        assert "<i>Town" in said and "<b>High" in said


@pytest.mark.parametrize("seed", range(8))
def test_the_notice_matches_the_order_and_lists_exactly_the_open_shelters(zoned, no_map, seed):
    chance = random.Random(seed)
    scenario = chance.choice(zoned.scenarios["id"].tolist())
    ordered_zones = sorted(chance.sample(["A", "C"], seed % 3))
    ordered_areas = sorted(chance.sample(["shore", "town", "inland"], seed % 2))
    operation = analysis.operate(zoned, scenario, order=[*ordered_zones, *ordered_areas])
    page = public_list_bytes(operation, "County EM")
    said = words_of(page)

    named_zones = re.search("Everyone in evacuation zones? (.*?) must leave", said)
    assert (named_zones[1].split(" and ") if named_zones else []) == ordered_zones
    assert re.findall(r"<li>(\w+)", page.decode()) == ordered_areas
    assert ("No evacuation is ordered" in said) == (not ordered_zones and not ordered_areas)
    listed = re.findall("</i><b>(.*?)</b>", page.decode())
    assert listed == open_sites(operation)["name"].tolist()
    assert not re.search(rf"(?i)design storm|category|turnout|spaces|\bstay\b|\b{scenario}\b", said)

    closed = re.search('(?s)<table id="closed">.*?</table>|$', orders_bytes(operation).decode())[0]
    assert set(re.findall(r"\b(low|mid|high)\b", closed)) == {"low", "mid", "high"} - set(listed)


def test_the_sheet_gives_the_basis_of_demand_and_flags_an_override(zoned, no_map):
    by_rates = words_of(orders_bytes(analysis.operate(zoned, "CAT1", order=["A"])))
    assert "The evacuation order covers zone A" in by_rates and "applies the planning rates" in by_rates
    assert "opened manually" not in by_rates
    own = words_of(orders_bytes(analysis.operate(zoned, "HIT", order=["A"], people=300, open_ids=["low"])))
    assert "300 people. The emergency manager entered that figure" in own
    assert re.search(r"storm alone is [\d,]+ to [\d,]+ people", own)
    assert "Inside the evacuation order: low. It was opened manually anyway." in own


@pytest.mark.slow
def test_the_map_shades_the_order_and_orders_nobody_out_of_the_next_county():
    study = zones((("Zone A", -82.1, -81.9), ("Zone C", -81.9, -81.3))).into(coast(zoned=False))
    view = notice_map(analysis.operate(study, "CAT1", order=["C"]))
    shaded = [shapely.Polygon(row["polygon"][0]) for row in view.rows("zones")]
    assert shapely.contains_xy(shaded, -81.8, 26.6).any()
    assert not shapely.contains_xy(shaded, -81.98, 26.6).any()
    assert not shapely.contains_xy(shaded, -81.4, 26.6).any()
    grayed = [shapely.Polygon(row["polygon"][0], row["polygon"][1:]) for row in view.rows("other-counties")]
    assert shapely.contains_xy(grayed, -81.4, 26.6).any()  # or it would look safe
    assert not shapely.contains_xy(grayed, -81.8, 26.6).any()
