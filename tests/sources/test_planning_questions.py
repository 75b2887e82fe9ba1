"""Special needs conversions, growth and quotes."""

import pytest

from dashboard.editors.changes import set_cells
from dashboard.editors.sheet import Sheet
from snpop_core import sources
from snpop_core.solve import solve
from snpop_core.sources import costs, growth
from snpop_core.sources.scenarios import design
from snpop_core.sources.sites import placing, quotes
from snpop_core.study import Study, StudyError, load
from snpop_core.study.format.schema import TABLES
from tests.study.storms.coast import coast


def town():
    """School S has the retrofit candidate C1, and C2 is a site that was clicked on the map."""
    study = Study.from_tables(
        {"evacuee_per_mile": 0.5, "unsheltered": 1e6, "format": 2},
        origins=[
            {"id": "A", "lat": 30, "lon": -89, "population": 10_000},
            {"id": "B", "lat": 30, "lon": -89.1, "population": 25},
        ],
        shelters=[{"id": "S", "kind": "temporary", "lat": 30.1, "lon": -89, "capacity": 900}],
        scenarios=[{"id": "big", "probability": 1}],
        demand=[{"scenario": "big", "origin": "A", "evacuees": 2000}],
    )
    return placing.add_candidate(placing.upgrade_shelter(study, "S").study, 30.2, -89).study


def terms(study, id):
    return study.shelters.set_index("id").loc[id, ["capacity", "min_capacity", "fixed_cost", "capacity_cost"]].tolist()


def serving(study, id, serves, **cells):
    return set_cells(study, "shelters", (id,), {"serves": serves, **cells})


@pytest.mark.parametrize("serves", ["special", "general+special"])
def test_a_building_and_its_retrofit_convert_by_floor_area_and_back(serves):
    study, said = serving(town(), "S", serves)
    assert terms(study, "S")[0] == 300
    assert terms(study, "C1") == [300, 166, 150_000, 1350]
    assert "900 spaces at 20 square feet each became 300 spaces at 60 square feet each" in said
    assert costs.assumed(study.shelters.iloc[1:]).all(axis=None)
    back = serving(study, "S", "general")[0]
    assert (terms(back, "S")[0], terms(back, "C1")) == (900, [900, 498, 150_000, 450])


def test_a_typed_capacity_and_with_values_are_not_converted():
    study = serving(town(), "S", "special", capacity="400")[0]
    assert (terms(study, "S")[0], terms(study, "C1")) == (400, [400, 166, 150_000, 1350])
    assert terms(town().with_values("shelters", "S", serves="special"), "S")[0] == 900


def test_a_mixed_building_from_a_list_never_gains_spaces():
    study = town().with_values("shelters", "S", serves="general+special")
    assert [terms(serving(study, "S", serves)[0], "S")[0] for serves in ("general", "special")] == [900, 300]


def test_the_table_converts_by_the_studys_own_floor_area():
    study = Study.from_zip(sources.with_groups(town(), special_square_feet=100).with_settings(notes="").to_zip())
    sheet = Sheet(study, TABLES["shelters"], study.shelters)
    sheet.apply({"edited_rows": {2: {"serves": "special"}}, "added_rows": [], "deleted_rows": []})
    assert terms(sheet.study, "C2") == [600, 100, 500_000, 32_500]
    assert sheet.outdated


def test_growth_replaces_earlier_growth_and_can_be_removed():
    study = sources.with_groups(town())
    grown = growth.with_growth(growth.with_growth(study, population=20_000, year=2040), percent=20)
    assert grown.origins["population"].sum() == 12_030
    assert grown.origins.set_index("id").at["A-special", "population"] == 360
    assert grown.demand.set_index("origin")["evacuees"].to_dict() == {"A": 2208, "A-special": 72, "A-pets": 120}
    assert growth.without_growth(Study.from_zip(grown.to_zip())) == study


def test_design_storms_and_an_official_figure_grow():
    study = design.with_need(coast(), 3, 1000)
    grown = growth.with_growth(study, percent=50)
    before, after = (each.demand.groupby("scenario")["evacuees"].sum() for each in (study, grown))
    assert after["CAT3"] == 1500
    assert after["CAT5"] == pytest.approx(1.5 * before["CAT5"], abs=len(study.origins) * 2)
    assert growth.without_growth(grown) == study
    retyped = growth.with_today_edited(grown, lambda today: design.with_need(today, 3, 2000))
    assert retyped.hazard.need == {3: 3000}


@pytest.mark.parametrize("given", [{}, {"percent": -100}, {"population": 20}, {"percent": 5, "year": 40}])
def test_impossible_growth_is_refused(given):
    with pytest.raises(StudyError):
        growth.with_growth(town(), **given)


@pytest.mark.parametrize("price", [12e6, 500_000])  # the second equals the assumed fixed cost
def test_a_quoted_site_is_built_at_its_size_for_its_price(price):
    study = quotes.with_quote(quotes.with_quote(town(), "C2", 1e6, 10), "C2", price, 2500)
    assert terms(study, "C2") == [2500, 2500, price, 0]
    assert {site.id: site.capacity for site in solve(study).plan.new_shelters} == {"C2": 2500}
    assert costs.caveat(study.shelters.query("id == 'C2'")) == ""
    assert terms(placing.add_candidate(study, 30.3, -89).study, "C3") == terms(town(), "C2")
    assert quotes.without_quote(study, "C2") == town()


def test_a_quote_survives_groups_and_a_change_to_special_needs():
    study = serving(quotes.with_quote(town(), "C2", 12e6, 2400), "C2", "special")[0]
    study = sources.with_groups(placing.add_candidate(study, 30.3, -89).study)
    assert quotes.quote_of(study, "C2") == (12e6, 800)
    assert terms(quotes.without_quote(study, "C2"), "C2") == [1000, 166, 500_000, 19_500]


def test_the_commands_save_growth_and_a_quote(snpop, tmp_path):
    path = str(tmp_path / "town")
    town().save(path)
    snpop("growth", path, "--population", "12030", "--year", "2040")
    snpop("sites", "quote", path, "C2", "--price", "12M", "--spaces", "2500")
    snpop("export", path, "--out", str(tmp_path / "briefing.html"))
    assert "Population growth<td>+20% by 2040" in (tmp_path / "briefing.html").read_text(encoding="utf-8")
    assert quotes.quote_of(load(path), "C2") == (12e6, 2500)
    snpop("growth", path, "--remove")
    snpop("sites", "quote", path, "C2", "--remove")
    assert load(path) == town()
