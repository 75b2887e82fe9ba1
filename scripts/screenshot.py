"""Take the README's picture from the running dashboard: python -m scripts.screenshot [FILE]"""

import sys
import tempfile
from pathlib import Path

from tests.browser.driver import Dashboard, chromium, serve


def main(target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, serve(folder) as url, chromium() as browser:
        dashboard = Dashboard(browser, url)
        dashboard.map_picture()
        dashboard.page.screenshot(path=target)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "screenshot.png")
