"""Starts the dashboard and Chromium, and works the page as a user would."""

import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Error, expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from dashboard.navigation import VIEW_OF_PAGE, VIEWS

PATIENCE = int(os.environ.get("SNPOP_TEST_PATIENCE", "60"))  # seconds; only a failing test waits this long
LAG = int(os.environ.get("SNPOP_TEST_LAG", "0"))  # milliseconds added to each frame and request, to bring out races
READY = re.compile("^(solved|incomplete)$")
_OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_LATE_FRAMES = """
    window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), %d);
    window.cancelAnimationFrame = (frame) => clearTimeout(frame);"""
_STILL = """async () => {
    const ending = document.getAnimations().filter((move) => move.effect.getComputedTiming().endTime < Infinity);
    await Promise.allSettled(ending.map((move) => move.finished));
    await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
}"""

expect.set_options(timeout=PATIENCE * 1000)


class NoBrowser(Exception):
    pass


@contextmanager
def chromium():
    """The Chromium named by SNPOP_CHROMIUM, or else one on PATH, Playwright's own, or Chrome or Edge."""
    if named := os.environ.get("SNPOP_CHROMIUM"):
        choices = [{"executable_path": named}]
    else:
        choices = [{"executable_path": path} for path in map(shutil.which, _BROWSERS) if path]
        choices += [{}, {"channel": "chrome"}, {"channel": "msedge"}]
    with sync_playwright() as playwright:
        failures = []
        for choice in choices:
            try:
                browser = playwright.chromium.launch(**choice)
                break
            except Error as error:
                failures.append(error.message.splitlines()[0])
        else:
            raise NoBrowser(
                "No Chromium could be started: install one, set SNPOP_CHROMIUM to its path, or run "
                f"`python -m playwright install chromium`. ({failures[0]})"
            )
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def serve(folder, study=None, *, programs=None, options=(), port=None):
    """Run `snpop app` in `folder`, and yield its address."""
    port = port or free_port()
    snpop = shutil.which("snpop", path=programs or Path(sys.executable).parent) or "snpop"
    command = [snpop, "app", *([str(study)] if study else []), "--no-browser", "--port", str(port), *options]
    log = Path(folder) / "server.log"
    with log.open("wb") as output:
        settings = os.environ | {"SNPOP_HOME": str(Path(folder) / "home"), "SNPOP_DEBUG": "1"}
        process = subprocess.Popen(command, cwd=folder, env=settings, stdout=output, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + PATIENCE
        while not _listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The dashboard did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


class Tab:
    """A 1366×768 page that blocks and records outside requests, and collects console errors."""

    def __init__(self, browser, *, webgl=True, headers=None):
        self.outside_requests, self.errors = [], []
        # Animation is slow without a GPU.
        self._context = browser.new_context(
            viewport={"width": 1366, "height": 768}, extra_http_headers=headers, reduced_motion="reduce"
        )
        if not webgl:
            self._context.add_init_script("""{ const real = HTMLCanvasElement.prototype.getContext;
                HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
                    return kind.startsWith("webgl") ? null : real.call(this, kind, ...rest); }; }""")
        self._context.set_default_timeout(PATIENCE * 1000)
        self._context.route(_OUTSIDE, self._block)
        self.page = self._context.new_page()
        if LAG:
            self.page.add_init_script(_LATE_FRAMES % LAG)
            network = self._context.new_cdp_session(self.page)
            network.send("Network.enable")
            slow = {"offline": False, "latency": LAG, "downloadThroughput": 1e8, "uploadThroughput": 1e8}
            network.send("Network.emulateNetworkConditions", slow)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: self.errors.append(line.text) if line.type == "error" else None)

    def _block(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def picture(self, locator):
        return Image.open(io.BytesIO(locator.screenshot())).convert("RGB")

    @property
    def map(self):
        frame = self.page.locator(".snm:visible")
        expect(frame).to_have_attribute("data-drawn", "true")
        return frame

    def map_picture(self):
        return self.picture(self.map)

    def close(self):
        self._context.close()


class Reruns:
    """Whether the server owes the page a run. The page's own flag stays at "notRunning" until the server replies."""

    def __init__(self, page):
        self.state = "answered"
        page.on("websocket", self._listen)

    def _listen(self, connection):
        connection.on("framesent", self._sent)
        connection.on("framereceived", self._received)

    def _sent(self, frame):
        message = BackMsg.FromString(frame)
        if message.HasField("rerun_script") and not message.rerun_script.fragment_id:  # a late poll gets no reply
            self.state = "asked"

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if self.state == "asked" and message.HasField("new_session"):
            self.state = "running"
        elif self.state == "running" and message.HasField("script_finished"):
            self.state = "answered" if message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY else "asked"


class Dashboard(Tab):
    def __init__(self, browser, url=None, **options):
        super().__init__(browser, **options)
        self._reruns = Reruns(self.page)
        self.headline = self.page.locator(".sn-banner h1")
        if url:
            self.visit(url)

    def visit(self, url):
        self.page.goto(url)
        self.settle()

    def answered(self):
        """Wait until the server has answered all that was done, and the page shows that and is still."""
        deadline = time.monotonic() + PATIENCE
        self.page.evaluate(_STILL)
        while self._reruns.state != "answered":
            assert time.monotonic() < deadline, f"The last run stayed at: {self._reruns.state}"
            self.page.wait_for_timeout(20)
        self.page.evaluate(_STILL)
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")

    def settle(self, state=READY):
        """Wait for the solve to end in `state` and for the page to finish drawing it."""
        self.answered()
        expect(self.page.locator(".sn-status")).to_have_attribute("data-state", state)
        self.answered()
        assert self.page.get_by_test_id("stException").all_inner_texts() == []

    def click(self, locator):
        locator.click()
        self.answered()

    def open(self, name):
        """Open a view ("What-if") or a page of any view ("Compare"), by its name in dashboard/navigation.py."""
        view = name if name in VIEWS else VIEW_OF_PAGE[name]
        self.click(self.page.locator(".st-key-view").get_by_text(view, exact=True))
        expect(self.page.locator(f".st-key-view-{view.lower()}")).to_be_visible()
        if name != view:
            self.click(self.page.locator(".st-key-rail").get_by_role("radiogroup").get_by_text(name, exact=True))

    def open_table(self, label):
        self.open("Tables")
        self.click(self.page.locator(".st-key-table").get_by_text(label, exact=True))

    def choose(self, label, text):
        """Pick the first option that holds `text` in a select box."""
        box = self.page.get_by_role("combobox", name=label)
        box.hover()
        self.answered()  # a list closes if the panel is still scrolling to it
        box.click()
        if box.is_editable():
            box.fill(text)
        self.click(self.page.get_by_role("option").filter(has_text=text).first)

    def slide_to(self, category):
        """One click on the shortfall's slider."""
        slider = self.page.locator(".st-key-category").get_by_test_id("stSlider")
        expect(slider).to_be_visible()
        self.answered()
        box = slider.bounding_box()
        self.page.mouse.click(box["x"] + 8 + (box["width"] - 16) * (category - 1) / 4, box["y"] + box["height"] / 2)
        expect(self.headline).to_contain_text(f"Category {category}")
        self.answered()

    def enter(self, label, text):
        box = self.page.get_by_role("textbox", name=label)
        box.fill(text)
        box.press("Enter")
        self.answered()

    def rows(self, name):
        """The cells of one of the page's own tables."""
        rows = self.page.get_by_role("table", name=name).locator("tbody tr")
        expect(rows.first).to_be_visible()
        return [[cell.strip() for cell in row.split("\t")] for row in rows.all_inner_texts()]

    def map_rows(self, group, until=bool):
        """The rows that the map is drawing for a line of its legend. It draws a moment after the page does."""
        script = "(frame, id) => JSON.stringify(frame.map.view.groups.find((group) => group.id === id)?.rows ?? [])"
        deadline = time.monotonic() + PATIENCE
        while not until(rows := json.loads(self.map.evaluate(script, group))):
            assert time.monotonic() < deadline, f"The map's {group} stayed {rows[:5]}"
            self.page.wait_for_timeout(100)
        return rows

    def point(self, where):
        """The page position of a site by id, or of (lat, lon)."""
        if isinstance(where, str):
            drawn = "id => document.querySelector('.snm')?.map.markers?.some((row) => row.id === id)"
            self.page.wait_for_function(drawn, arg=where)
        script = """({map}, where) => map.locate(typeof where === "string"
            ? map.markers.find((row) => row.id === where) : {position: where.toReversed(), offset: [0, 0]})"""
        (x, y), box = (
            self.map.evaluate(script, where if isinstance(where, str) else list(where)),
            self.map.bounding_box(),
        )
        return box["x"] + x, box["y"] + y

    def click_map(self, where):
        self.page.mouse.click(*self.point(where))
        self.answered()
