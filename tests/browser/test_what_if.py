import pytest
from playwright.sync_api import expect

from snpop_core.analysis import compare
from snpop_core.present.maps.landfalls import landfalls
from snpop_core.solve import solve
from snpop_core.study import example
from snpop_core.study.editing import scaling
from tests.browser.test_workbench import press, saved

pytestmark = pytest.mark.browser


def test_costs_and_probabilities_are_changed_beside_the_map(dashboard, server_home):
    study = example("gulf-coast")
    dashboard.open("What-if")
    dashboard.enter("Multiply every cost to build by", "0.3")
    press(dashboard, "Apply", 1)
    sites = compare(solve(study), solve(scaling.scale_building_costs(study, 0.3))).sites()
    added = sites[sites["change"] == "added"]
    assert {row["id"] for row in dashboard.map_rows("just-added")} == set(added["id"])
    assert sorted(row[0] for row in dashboard.rows("Sites changed") if row[1] == "Added") == sorted(added["name"])

    landfall = max(landfalls(study), key=lambda landfall: landfall.probability)
    size = next(row["size"] for row in dashboard.map_rows("landfalls") if row["id"] == landfall.id)
    dashboard.click_map(landfall.id)
    dashboard.enter("Multiply these storms' probability by", "50")
    dashboard.click(dashboard.page.get_by_role("button", name="Apply"))
    expect(dashboard.page.get_by_role("alert")).to_contain_text("The largest possible factor is")
    dashboard.enter("Multiply these storms' probability by", "2")
    press(dashboard, "Apply", 2)
    doubled = 2 * landfall.probability
    assert scaling.probability_of(saved(dashboard, server_home), landfall.storms) == pytest.approx(doubled)
    shown = [float(cell.removesuffix("%")) / 100 for cell in dashboard.rows("Probabilities")[0][1:]]
    assert shown == pytest.approx([landfall.probability, doubled], abs=0.0005)
    dashboard.map_rows("landfalls", until=lambda rows: rows[0]["size"] == pytest.approx(size * 2**0.5, abs=0.2))

    dashboard.click(dashboard.page.get_by_role("button", name="Back to costs"))
    dashboard.click(dashboard.page.locator(".st-key-lever").get_by_text("Probability"))
    dashboard.choose("Categories", "intense")
    dashboard.page.keyboard.press("Escape")
    before = saved(dashboard, server_home)
    dashboard.enter("Multiply these storms' probability by", "0.25")
    press(dashboard, "Apply", 3)
    intense = study.scenarios.query("category == 'intense'")["id"].tolist()
    after = scaling.probability_of(saved(dashboard, server_home), intense)
    assert after == pytest.approx(0.25 * scaling.probability_of(before, intense))
