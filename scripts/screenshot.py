"""Take the manual's pictures from the running dashboard: python -m scripts.screenshot [FOLDER]"""

import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

from snpop_core.present.maps.landfalls import landfalls
from snpop_core.study import example
from tests.browser.driver import Dashboard, Tab, chromium, serve


def save(page: Page, path: Path) -> None:
    page.mouse.move(0, 0)
    picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    rounded = picture.point(lambda level: 5 * round(level / 5))  # too little to see, and the file is smaller
    rounded.save(path, optimize=True)


def save_with_map(dashboard: Dashboard, path: Path) -> None:
    dashboard.settle()
    dashboard.map_picture()
    save(dashboard.page, path)


def main(target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, serve(folder) as url, chromium() as browser:
        paper = Dashboard(browser, url)
        save_with_map(paper, target / "screenshot.png")

        paper.open("Solver")
        paper.click(paper.page.get_by_role("button", name="Compare with the paper's method"))
        expect(paper.page.get_by_role("cell", name="Optimal")).to_have_count(2)
        paper.settle()
        save(paper.page, target / "convergence.png")

        paper.open("What-if")
        paper.click_map(max(landfalls(example("gulf-coast")), key=lambda landfall: landfall.probability).id)
        paper.enter("Multiply these storms' probability by", "2")
        paper.click(paper.page.get_by_role("button", name="Apply"))
        save_with_map(paper, target / "what-if.png")
        paper.visit(f"{url}/?example=gulf-coast&view=Scenarios&scenario=W45")
        save_with_map(paper, target / "flows.png")
        paper.choose("Site", "Mobile, AL")
        paper.click(paper.page.locator(".st-key-trip-0 button"))
        save_with_map(paper, target / "trip.png")

        paper.open("Share")
        paper.click(paper.page.get_by_role("button", name="Start presenting"))
        paper.choose("Step", "The same storm")
        paper.map_picture()
        save(paper.page, target / "presenting.png")
        paper.close()

        county = Dashboard(browser, f"{url}/?example=lee-county")
        county.open("Deficit")
        expect(county.page.get_by_text("The cheapest way")).to_be_visible()
        save_with_map(county, target / "county.png")
        with county.page.expect_download() as download:
            county.page.get_by_role("button", name="Download briefing").click()
        briefing = download.value.path().read_text(encoding="utf-8")

        county.open("The plan")
        save_with_map(county, target / "plan.png")
        county.close()

        reader = Tab(browser)
        reader.page.set_viewport_size({"width": 1100, "height": 1080})
        reader.page.set_content(briefing)
        reader.map_picture()
        save(reader.page, target / "briefing.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs")
