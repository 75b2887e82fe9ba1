"""A planner's questions about flows, answered on screen and checked against the downloaded tables."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from snpop_core.words import people

pytestmark = pytest.mark.browser

SANKEY_LEAVING = """(plot, name) => {
    const {node, link} = plot.data[0];
    return link.value.reduce((sum, value, row) => sum + (node.label[link.source[row]].includes(name) ? value : 0), 0);
}"""


def show(dashboard, part):
    dashboard.click(dashboard.page.get_by_role("radio", name=part, exact=True))


def downloaded(dashboard, table):
    show(dashboard, "Tables")
    show(dashboard, table)
    with dashboard.page.expect_download() as download:
        dashboard.page.get_by_role("button", name="Download (CSV)").click()
    return pd.read_csv(download.value.path())


def shortest_distance(dashboard, text):
    filters = dashboard.page.locator(".st-key-flow-filters").get_by_role("button").first
    dashboard.click(filters)
    box = dashboard.page.get_by_role("spinbutton", name="Minimum distance")
    box.fill(text)
    box.press("Enter")
    dashboard.answered()
    dashboard.click(filters)


def expect_trips(dashboard, trips):
    """The panel gives the total of these trips, and lists the largest first."""
    page = dashboard.page
    expect(page.get_by_role("heading", name="Sheltered evacuees").last).to_contain_text(
        f"{people(trips['evacuees'].sum())} people"
    )
    largest = [people(count) for count in trips["evacuees"].nlargest(5)]
    expect(page.locator(".st-key-trips-0 strong")).to_have_text(largest)


def test_the_screen_answers_questions_about_flows_as_the_tables_do(dashboard):
    page = dashboard.page
    dashboard.open("Scenarios")
    dashboard.choose("Storm", "W45")
    trips = downloaded(dashboard, "Evacuee flows")
    shipments = downloaded(dashboard, "Supply flows")
    stock = downloaded(dashboard, "Supplies by shelter")
    storms = downloaded(dashboard, "All storms")
    from_mobile = trips[trips["origin_name"] == "Mobile, AL"]

    # What does the whole storm look like, and do its supplies add up?
    show(dashboard, "Flow diagram")
    expect(page.locator(".sankey-node").first).to_be_visible()
    leaving_mobile = page.locator(".js-plotly-plot").evaluate(SANKEY_LEAVING, "Mobile, AL")
    assert leaving_mobile == pytest.approx(from_mobile["evacuees"].sum())
    expect_trips(dashboard, trips)
    show(dashboard, "Supplies")
    water = {line: amount for line, amount, *_ in dashboard.rows(re.compile("^Supply balance$"))}
    assert water["Required"] == people(stock.query("resource_name == 'Water'")["needed"].sum())
    assert people(shipments.query("resource_name == 'Water'")["amount"].sum()) == water["Shipped"]

    # Where do Mobile's evacuees go, and how many travel over 200 miles?
    show(dashboard, "Map")
    dashboard.choose("Site", "Mobile, AL")
    expect_trips(dashboard, from_mobile)
    shortest_distance(dashboard, "200")
    far = from_mobile[from_mobile["miles"] >= 200]
    assert 0 < len(far) < len(from_mobile)
    expect_trips(dashboard, far)
    far_ids = set(far["origin"] + "\t" + far["shelter"])
    dashboard.map_rows("evacuees", until=lambda rows: {row["id"] for row in rows} == far_ids)
    assert downloaded(dashboard, "Evacuee flows").to_dict("records") == far.to_dict("records")

    # Why do they go so far? Select a trip in the list, and another on the map.
    show(dashboard, "Map")
    why = page.locator(".st-key-selected-trip")
    dashboard.click(page.locator(".st-key-trip-0 button"))
    expect(why).to_contain_text(f"Mobile, AL → {far['shelter_name'].iloc[0]}")
    expect(why).to_contain_text("The nearest shelter, Tillmans Corner (6.5 miles), is full")
    dashboard.map_rows("selected-flow")
    longest = far.loc[far["miles"].idxmax()]
    line = next(row for row in dashboard.map_rows("evacuees") if row["id"].endswith(f"\t{longest['shelter']}"))
    lon, lat = line["path"][len(line["path"]) * 3 // 4][:2]
    dashboard.click_map((lat, lon))
    expect(why).to_contain_text(f"Mobile, AL → {longest['shelter_name']}")
    shortest_distance(dashboard, "0")

    # Who fills Slidell, and which depots supply it?
    dashboard.choose("Site", "C14")
    expect_trips(dashboard, trips[trips["shelter"] == "C14"])
    expect(why).to_have_count(0)
    to_slidell = shipments[shipments["shelter"] == "C14"]
    cargo = dict(route.split("\n")[:2] for route, _ in dashboard.rows("Shipments"))
    assert list(cargo) == [f"From {depot}" for depot in to_slidell["depot_name"].unique()]
    for row in to_slidell.itertuples():
        assert f"{row.resource_name} {people(row.amount)} {row.unit}" in cargo[f"From {row.depot_name}"]

    # What happens on average?
    dashboard.choose("Site", "No site selected")
    dashboard.choose("Storm", "Average of all storms")
    sheltered = (storms["evacuees"] - storms["unsheltered"]) @ storms["probability"]
    expect(dashboard.headline).to_contain_text(people(sheltered))
    expect(page.get_by_role("heading", name="Sheltered evacuees").last).to_contain_text(people(sheltered))
    assert downloaded(dashboard, "Evacuee flows")["evacuees"].sum() == pytest.approx(sheltered, abs=1)
