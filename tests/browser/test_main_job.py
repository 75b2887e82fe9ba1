import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

NARROWED_BEFORE_THE_NEXT_PAINT = """async ({map}) => {
  map.frame.style.width = "1400px";
  map.show({...map.view, fit: "wide", bounds: [-83, 31, -81, 31.1]});
  map.frame.style.width = "";
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  return map.holds(map.view.bounds);
}"""


def test_the_map_draws_and_a_dearer_site_changes_the_plan(dashboard):
    expect(dashboard.headline).to_contain_text("builds 5 shelters")
    colors = {color: count for count, color in dashboard.map_picture().getcolors(2**24)}
    land, water, new_shelter = (251, 250, 246), (211, 227, 238), (213, 94, 0)
    assert min(colors[land], colors[water]) > 30_000
    assert colors[new_shelter] > 500
    chosen = dashboard.map_rows("new")[0]["id"]

    dashboard.open("Edit on the map")
    dashboard.click_map(chosen)
    dashboard.enter("Fixed cost", "lots")
    expect(dashboard.page.get_by_role("alert")).to_contain_text("not a number")
    before = dashboard.headline.inner_text()
    dashboard.enter("Fixed cost", "$5,000,000")
    expect(dashboard.headline).not_to_have_text(before)
    dashboard.settle()
    dashboard.map_rows("candidate", until=lambda rows: chosen in [row["id"] for row in rows])


def come_from(*towns):
    return lambda flows: {row["title"].split(",")[0] for row in flows} == set(towns)


def test_scenario_45_shows_its_flows(dashboard):
    dashboard.open("Scenarios")
    dashboard.choose("Storm", "W45")
    expect(dashboard.headline).to_contain_text("Major hurricane at Robertsdale")
    dashboard.settle()
    dashboard.map_rows("evacuees", until=come_from("Pascagoula", "Mobile", "Robertsdale", "Pensacola", "Milton"))
    assert dashboard.map_rows("supplies")
    with_flows = dashboard.map_picture()
    dashboard.map.get_by_label("Evacuees").uncheck()
    assert dashboard.map_picture() != with_flows
    assert dashboard.map.evaluate(NARROWED_BEFORE_THE_NEXT_PAINT)


def test_the_papers_method_runs_beside_ours(dashboard):
    dashboard.open("Solver")
    dashboard.page.get_by_role("button", name="Compare with the paper's method").click()
    runs = dashboard.page.get_by_role("table", name="Runs").locator("tbody tr")
    expect(runs.nth(1)).to_contain_text("$")
    expect(runs.nth(0)).to_contain_text("$11,107,894")
    expect(dashboard.page.locator(".js-plotly-plot")).to_have_count(4)
