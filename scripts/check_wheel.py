"""Build the wheel, install it apart, and use it from another folder: python -m scripts.check_wheel

The installed copy borrows this environment's dependencies, but cannot see the clone.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import Dashboard, chromium, serve

ROOT = Path(__file__).parents[1]


def run(*command: object, folder: Path) -> str:
    return subprocess.run(list(map(str, command)), cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def main(folder: Path) -> None:
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, folder=ROOT)
    venv.create(folder / "env")
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        programs / "python",
        "install",
        "-q",
        "--no-deps",
        *folder.glob("*.whl"),
        folder=folder,
    )
    packages = run(programs / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", folder=folder)
    Path(packages.strip(), "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    assert str(folder) in run(programs / "python", "-c", "from snpop_core.paths import GEO; print(GEO)", folder=folder)
    run(programs / "snpop", "example", "gulf-coast-planning", "study", folder=folder)
    assert '"status": "optimal"' in run(programs / "snpop", "solve", "study", "--json", folder=folder)
    with serve(folder, programs=programs) as url, chromium() as browser:
        dashboard = Dashboard(browser, url)
        assert len(dashboard.map_picture().getcolors(2**24)) > 500
        expect(dashboard.page.get_by_test_id("stApp")).to_have_css("color", "rgb(27, 43, 58)")  # the theme's
        assert (dashboard.errors, dashboard.outside_requests) == ([], [])
    print("The wheel has its maps, examples and theme.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch).resolve())
