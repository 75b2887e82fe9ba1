"""Take the README's pictures from the running dashboard: python -m scripts.screenshot [FOLDER]"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import Dashboard, chromium, serve


def main(target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, serve(folder) as url, chromium() as browser:
        paper = Dashboard(browser, url)
        paper.map_picture()
        paper.page.screenshot(path=target / "screenshot.png")
        county = Dashboard(browser, f"{url}/?example=lee-county")
        county.page.get_by_text("Places short", exact=True).click()
        expect(county.page.get_by_text("The cheapest way")).to_be_visible()
        county.settle()
        county.map_picture()
        county.page.mouse.move(0, 0)
        county.page.screenshot(path=target / "county.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs")
