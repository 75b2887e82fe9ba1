import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from snpop_core.export import export, storm_map
from snpop_core.solve import solve
from snpop_core.study import example, load
from snpop_core.workspace import Workspace
from tests.browser.driver import Dashboard
from tests.dashboard.sample import ODD_NAMES, oddly_named

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def solution():
    return solve(oddly_named(example("gulf-coast")))


def test_the_briefing_opens_from_a_file_and_prints_its_maps(tab, solution, tmp_path):
    export(solution, file := tmp_path / "briefing.html")
    assert file.stat().st_size < 10e6
    page = tab.page
    page.goto(file.as_uri())
    expect(page.locator("body")).to_have_attribute("data-ready", "true")
    assert set(ODD_NAMES) <= set(page.locator("#build td:first-child").all_inner_texts())
    expect(page.locator("#costs")).to_contain_text(f"${solution.objective:,.0f}")
    plan = tab.map_picture()
    page.locator("#storm").select_option(label="Major hurricane at Robertsdale, AL")
    expect(page.locator("#map").get_by_label("Evacuees")).to_be_checked()
    assert tab.map_picture() != plan
    page.emulate_media(media="print")
    pictures = [tab.picture(image) for image in page.locator(".printed img").all()]
    assert [len(picture.getcolors(2**24)) > 2000 for picture in pictures] == [True, True]
    assert page.pdf().count(b"/Subtype /Image") >= 2


def test_a_saved_storm_map_opens_from_a_file(tab, solution, tmp_path):
    storm_map(solution, "W45").save(file := tmp_path / "storm.html")
    tab.page.goto(file.as_uri())
    expect(tab.map.get_by_label("Evacuees")).to_be_checked()
    assert len(tab.map_picture().getcolors(2**24)) > 2000


def test_odd_names_pictures_and_presenting_from_a_link(browser, server, server_home, solution):
    version = Workspace(server_home).save_version(ODD_NAMES[4], solution.study, solution)
    dashboard = Dashboard(browser, f"{server}/?version={version.id}")
    page = dashboard.page
    dashboard.click(page.get_by_text("The other"))
    listed = dashboard.rows("New shelters, continued")
    assert set(ODD_NAMES) & {row[0].partition(". ")[2] for row in listed} >= set(ODD_NAMES[2:])
    page.mouse.move(*dashboard.point("N1"), steps=3)
    expect(page.locator(".snm-tooltip b")).to_have_text(ODD_NAMES[1])
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as a picture").click()
    assert len(Image.open(saved.value.path()).getcolors(2**24)) > 2000

    dashboard.open("Share")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Excel").locator("visible=true").click()
    assert load(saved.value.path()) == solution.study
    dashboard.click(page.get_by_role("button", name="Start presenting"))
    page.set_viewport_size({"width": 1024, "height": 768})
    expect(dashboard.headline).to_contain_text("need public shelter")
    dashboard.choose("Step", "The same storm")
    expect(dashboard.headline).to_contain_text("with the plan")
    for button in page.locator(".st-key-remote button:visible").all():
        expect(button).to_be_in_viewport(ratio=1)
    dashboard.click(page.get_by_role("button", name="3D view"))
    expect(page).to_have_url(re.compile("present=3d"))
    page.emulate_media(reduced_motion="no-preference")
    page.reload()
    expect(dashboard.headline).to_contain_text("with the plan")
    expect(dashboard.map).to_contain_text("Column height shows evacuees")
    assert dashboard.map.evaluate("({map}) => map.camera.pitch") > 0
    order = dashboard.map.evaluate("({map}) => map.deck.props.layers.map((layer) => layer?.id)")
    assert order.index("columns") < order.index("evacuees") < order.index("moving") < order.index("new")
    page.keyboard.press("Escape")
    expect(page.locator(".st-key-topbar")).to_be_visible()
    dashboard.answered()
    dashboard.click(page.get_by_role("button", name="Back to the presentation"))
    expect(dashboard.headline).to_contain_text("with the plan")
    dashboard.close()
    assert (dashboard.errors, dashboard.outside_requests) == ([], [])
