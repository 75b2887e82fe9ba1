"""What the page draws by itself: the ground under the symbols, and the next storm."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

LAND = (251, 250, 246)
RED = (200, 0, 0)
WITH_A_RING_AND_A_ROAD = """({map}) => {
  const square = (half) => [[-half, -half], [half, -half], [half, half], [-half, half], [-half, -half]]
    .map(([east, north]) => [east - 99, north + 38.5]);
  const layer = {pickable: true, getFillColor: [200, 0, 0], getColor: [200, 0, 0], getWidth: 6, widthUnits: "pixels"};
  const group = (id, kind, row) => ({
    id, label: "", shown: true, layers: [{...layer, id, "@@type": kind}], rows: [{...row, title: id, lines: []}],
  });
  map.show({...map.view, fit: "Kansas", bounds: [-100, 38, -98, 39], selected: null, notes: [], groups: [
    group("ring", "SolidPolygonLayer", {polygon: [square(0.3), square(0.1)]}),
    group("road", "PathLayer", {path: [[-98.5, 38.1], [-98.5, 38.9]]}),
  ]});
}"""
ON_THE_RING, IN_ITS_HOLE, ON_THE_ROAD = (38.7, -99.02), (38.47, -99.08), (38.45, -98.5)
CLICKS_AND_WHAT_IS_THEN_DRAWN = """(buttons) => {
  const { map } = document.querySelector(".snm");
  return buttons.map((key) => {
    document.querySelector(`.st-key-${key} button`).click();
    return map.view.fit.split(" ").at(-1);
  });
}"""


def colors(dashboard, *places):
    picture, box = dashboard.map_picture(), dashboard.map.bounding_box()
    return [picture.getpixel((x - box["x"], y - box["y"])) for x, y in map(dashboard.point, places)]


def test_areas_and_lines_are_drawn_and_named_where_they_are_however_the_map_is_moved(dashboard):
    page = dashboard.page
    dashboard.map.evaluate(WITH_A_RING_AND_A_ROAD)
    places = ON_THE_RING, IN_ITS_HOLE, ON_THE_ROAD
    assert colors(dashboard, *places) == [RED, LAND, RED]

    dashboard.map.get_by_title("Zoom out").click()
    dashboard.map.evaluate("({map}) => map.look({...map.camera, longitude: -98.7, latitude: 38.4})")
    dashboard.answered()
    page.wait_for_function("() => !document.querySelector('.snm-ground').style.transform")
    assert colors(dashboard, *places) == [RED, LAND, RED]

    tooltip = page.locator(".snm-tooltip")
    for place, name in ((ON_THE_RING, "ring"), (ON_THE_ROAD, "road")):
        page.mouse.move(*dashboard.point(place))
        expect(tooltip).to_have_text(name)
    page.mouse.move(*dashboard.point(IN_ITS_HOLE))
    expect(tooltip).to_be_hidden()
    page.mouse.move(*dashboard.point(ON_THE_RING))
    expect(tooltip).to_be_visible()
    dashboard.map.evaluate(WITH_A_RING_AND_A_ROAD)  # another view may have other figures there
    expect(tooltip).to_be_hidden()

    dashboard.map.evaluate("({map}) => map.look({...map.camera, pitch: 30})")  # deck.gl then draws them
    assert colors(dashboard, ON_THE_RING, ON_THE_ROAD) == [RED, RED]

    dashboard.map.get_by_title("Fit the view").click()
    page.set_viewport_size({"width": 1000, "height": 650})
    dashboard.answered()
    assert dashboard.map.evaluate("({map}) => map.isFlat && map.holds(map.view.bounds)")


def test_the_next_storm_is_drawn_at_the_click_and_the_map_ends_on_the_headlines_storm(dashboard):
    page = dashboard.page
    dashboard.open("Scenarios")
    dashboard.choose("Storm", "W20")
    page.wait_for_function("() => snpopMaps.ahead?.some(({view}) => view.fit.endsWith(' W21'))")
    assert page.evaluate(CLICKS_AND_WHAT_IS_THEN_DRAWN, ["next-storm"]) == ["W21"]
    expect(page.get_by_text("Storm 21 of 45")).to_be_visible()

    page.wait_for_function("() => snpopMaps.ahead?.some(({view}) => view.fit.endsWith(' W22'))")
    assert page.evaluate(CLICKS_AND_WHAT_IS_THEN_DRAWN, ["next-storm", "previous-storm"])[0] == "W22"
    dashboard.settle()
    page.wait_for_function("""() => {
        const storm = new URLSearchParams(location.search).get("scenario");
        return document.querySelector(".snm").map.view.fit.endsWith(` ${storm}`);
    }""")
