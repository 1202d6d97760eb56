"""The page in headless Chromium. CUTWATCH_TEST_SCREENSHOTS names a folder to keep pictures in."""

import json
import math
import os
import shutil
import time

import pytest
from conftest import eventually, free_port
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

MARKUP = "<img src=x onerror=alert(1)>"
# A ring from the root, and a spur whose first link has two cables.
TOWN = """plant north
north south
south plant
south farm
south farm
north hub
hub clinic
hub school
"""
READ_CANVAS = """
const done = arguments[0];
Promise.all([import('./page/scene.js'), import('./page/view.js')]).then(([{scene}, {screen}]) => {
  if (!scene.nodes.length) return done({});
  const [{x, y, width, height}, probe] = [screen(), document.body.appendChild(document.createElement('i'))];
  const colours = Object.fromEntries(['out', 'trial'].map((name) => {
    probe.style.color = `var(--${name})`;
    return [getComputedStyle(probe).color, name];
  }));
  probe.remove();
  const copy = new OffscreenCanvas(width, height).getContext('2d', {willReadFrequently: true});
  copy.drawImage(document.getElementById('network'), 0, 0, width, height);
  const colour = (node) => colours[`rgb(${copy.getImageData(x[node], y[node], 1, 1).data.slice(0, 3).join(', ')})`];
  done(Object.fromEntries(scene.nodes.map(({id}, node) => [id, [x[node], y[node], colour(node) ?? null]])));
});
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def text(self, selector):
        return self.driver.execute_script(
            "return document.querySelector(arguments[0])?.innerText ?? ''", selector
        )

    def count(self, selector):
        return self.driver.execute_script("return document.querySelectorAll(arguments[0]).length", selector)

    def shows(self, selector, text):
        try:
            eventually(lambda: text in self.text(selector), 40)
        except AssertionError:
            pytest.fail(f"{selector} says {self.text(selector)!r}; the console: {self.errors()}")

    def type(self, selector, *keys):
        element = self.driver.find_element("css selector", selector)
        if element.tag_name == "input":
            element.clear()
        element.send_keys(*keys)

    def press(self, selector):
        eventually(lambda: self.count(selector))
        self.type(selector, Keys.ENTER)

    def select(self, prefix, name=None):
        self.type("#find", prefix, Keys.ENTER)
        eventually(lambda: self.text("#selected h3") == (name or prefix))

    def drawn(self):
        """Each drawn node's place on the canvas, and the name of the colour there."""
        return self.driver.execute_async_script(READ_CANVAS)

    def painted(self, colour):
        return {node for node, (_, _, found) in self.drawn().items() if found == colour}

    def click_canvas(self, x, y):
        left, top = self.driver.execute_script(
            "const box = document.getElementById('network').getBoundingClientRect(); return [box.x, box.y]"
        )
        for kind in ["mousePressed", "mouseReleased"]:
            event = {"type": kind, "x": left + x, "y": top + y, "button": "left", "clickCount": 1}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def look(self, name, width, scheme="light"):
        """Nothing may stick out sideways at this width."""
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        size = {"width": width, "height": 600, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        time.sleep(0.2)
        size["height"] = self.driver.execute_script("return document.documentElement.scrollHeight")
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        eventually(
            lambda: self.driver.execute_script("return document.documentElement.scrollWidth") <= width, 5
        )
        if folder := os.environ.get("CUTWATCH_TEST_SCREENSHOTS"):
            time.sleep(0.5)
            self.driver.save_screenshot(f"{folder}/{name}.png")

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser")]


@pytest.fixture
def page(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless hide-scrollbars disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync no-proxy-server"
    for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield Page(driver)


def post(service, *events):
    service.json("/v1/events", "\n".join(map(json.dumps, events)))


@pytest.fixture
def town(start, page, tmp_path):
    """Starts the service on the town, at the same address each time."""
    (tmp_path / "town.txt").write_text(TOWN)
    (tmp_path / "weights.csv").write_text("clinic,50\nschool,20\nfarm,5\n")
    flags = ["--undirected", "--parallel", "--root", "plant", "--weights", "weights.csv"]
    words = ["run", "town.txt", *flags, "--watch", "plant,clinic", "--listen", f"127.0.0.1:{free_port()}"]
    return lambda: start(*words)


def test_an_outage_shows_as_one_and_outlasts_a_reload_and_a_restart(town, page):
    service = town()
    page.driver.get(service.url)
    page.shows("#headline", "All 7 nodes are supplied")
    page.shows("#watches", "4 single points")
    post(service, {"src": "north", "dst": "hub", "op": "remove"})

    def shows_the_outage():
        page.shows("#headline", "Outage: 3 nodes without supply, weight 70")
        page.shows("#outages", "when north – hub failed: clinic, hub, school")
        page.shows("#timeline > .out", "north – hub failed")
        page.shows("#timeline > .out", "3 nodes cut off")
        page.shows("#watches .out", "parted")
        assert page.count("#now.out") == 1 and page.count("#timeline > .out:first-child") == 1
        eventually(lambda: page.painted("out") == {"hub", "clinic", "school"})
        return page.text("#outages time")

    since = shows_the_outage()
    page.look("outage", 1360)
    page.driver.refresh()
    assert shows_the_outage() == since and page.errors() == []
    service.stop()
    page.shows("#state", "Disconnected")
    service = town()
    page.driver.refresh()
    assert shows_the_outage() == since

    post(service, {"src": "north", "dst": "hub"})
    page.shows("#headline", "All 7 nodes are supplied")
    page.shows("#timeline > li.good", "north – hub came up")
    post(service, {"node": "hub", "op": "down"})
    page.shows("#headline", "Outage: 2 nodes without supply, weight 70; 1 node down")
    page.shows("#outages", "when hub went down: clinic")


def test_a_what_if_marks_what_it_would_strand_and_changes_nothing(town, page):
    service = town()
    page.driver.get(service.url)
    page.shows("#risks tr", "plant")
    before = [service.fetch(path) for path in ["/v1/export/edges", "/v1/failures", "/v1/history"]]

    page.select("CLI", "clinic")
    page.shows("#selected", "Path to a root: clinic › hub › north › plant")
    page.select("north")
    page.shows("#selected", "Its loss would strand 3 nodes, weight 70:\n\nclinic, hub, school")
    page.press("#take-down")
    page.shows("#tried", "This would strand 3 nodes")
    page.look("selected", 1360)
    places = page.drawn()
    page.click_canvas(*[(a + b) / 2 for a, b in zip(places["plant"][:2], places["south"][:2])])
    page.shows("#selected", "would strand no node")
    page.press("#take-down")

    # The address alone brings it all back.
    page.driver.refresh()
    page.shows("#tried", "This would strand 5 nodes, weight 75")
    page.shows("#not-real", "not real")
    page.shows("#selected h3", "plant")
    eventually(lambda: page.painted("trial") == {"north", "south", "farm", "hub", "clinic", "school"})
    page.shows("#headline", "All 7 nodes are supplied")
    page.look("what-if", 1360, "dark")

    page.press("#end-trial")
    eventually(lambda: page.painted("trial") == set())
    page.press("#suggest")
    page.shows("#suggestions li", "protects 4")
    page.press("#suggestions button")
    page.shows("#tried", "Bridges\n3 → 1")
    assert before == [service.fetch(path) for path in ["/v1/export/edges", "/v1/failures", "/v1/history"]]
    assert page.errors() == []


def test_ids_keys_causes_and_rejections_stay_text(start, page):
    service = start("run", "--key", "id", "--undirected")
    edges = [{"id": f"{MARKUP}{at}", "src": MARKUP, "dst": f"n{at}"} for at in range(30)]
    post(service, *edges, {"src": MARKUP, "dst": "keyless"})
    page.driver.get(service.url)
    page.shows("#risks-note", "split")
    page.shows("#risk-places", "1–12 of 31")
    page.press("#milder")
    page.shows("#risk-places", "13–24 of 31")
    page.type("#risk-prefix", "N2")
    page.shows("#risk-places", "1–11 of 11")

    post(service, {"id": f"{MARKUP}7", "op": "remove"})
    page.shows("#headline", "1 node cut off")
    page.select(MARKUP)
    page.press("#take-down")
    page.type("#trace-to", "n7", Keys.ENTER)
    page.shows("#traced", "No path")
    for part in ["#risks", "#tried", "#rejected"]:
        page.shows(part, MARKUP)
    for part in ["#outages", "#timeline"]:
        page.shows(part, f"({MARKUP}7) failed")
    assert page.count("img") == 1 and page.errors() == []


def test_the_demo_shows_an_outage_and_can_be_analysed_and_exported(start, page, tmp_path):
    page.driver.get(start("demo").url)
    page.shows("#state", "Live")
    page.shows("#headline", "without supply, weight")
    page.shows("#outages", "oslo-hub-1 failed")
    page.press("#analyse")
    page.shows("#outcome", "Analysed")
    page.shows("#analysis", "Effective diameter")
    page.press("#snapshot")
    page.shows("#outcome", "on disk")
    page.look("demo-wide", 1360)
    page.look("demo-narrow", 380, "dark")

    page.press("#export button")
    exported = tmp_path / "bridges.csv"
    eventually(lambda: exported.exists() and exported.read_text().startswith("a,b,cut_off\n"))
    assert page.errors() == []


def test_empty_warned_token_needed_and_a_failed_export_are_said(start, page, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    service = start("run", "--listen", address)
    page.driver.get(service.url)
    page.shows("#state", "No events yet")
    service.json("/v1/events", "a b\nb c\nc a\nc d")
    page.shows("#risks", "c – d")
    post(service, {"src": "d", "dst": "c", "op": "remove"})
    page.shows("#warnings", "--undirected")
    assert page.errors() == []

    service.stop()
    page.shows("#state", "Disconnected")
    start("run", "--listen", address, CUTWATCH_TOKEN="sesame")
    page.shows("#state", "Token needed")
    page.type("#token", "wrong", Keys.ENTER)
    page.shows("#sign-in", "refused")
    page.type("#token", "sesame", Keys.ENTER)
    page.shows("#state", "Live")
    page.press("#export button")
    exported = tmp_path / "bridges.csv"
    eventually(lambda: exported.exists() and exported.read_text() == "a,b,cut_off\nc,d,1\n")
    page.type("#table", "dominators")
    page.press("#export button")
    page.shows("#outcome.out", "The export failed")


def lattice(side):
    nodes = range(side * side)
    return "".join(f"{n} {n + 1}\n" * (n % side < side - 1) + f"{n} {n + side}\n" for n in nodes)


def test_ten_thousand_nodes_are_drawn_whole_and_can_be_zoomed(start, page, tmp_path):
    (tmp_path / "grid.txt").write_text(lattice(100))
    page.driver.get(start("run", "grid.txt").url)
    page.shows("#network-caption", "10,100 nodes and 19,900 links")

    def span(a, b):
        places = page.drawn()
        return math.dist(places[a][:2], places[b][:2])

    whole = span("0", "9999")
    assert whole > 300 and 50 < whole / span("5050", "5051") < 400
    page.type("#network", "+", Keys.ARROW_LEFT)
    assert span("0", "9999") == pytest.approx(1.6 * whole, rel=0.05)
    page.look("lattice", 1360)
    assert page.errors() == []


def test_a_large_graph_is_drawn_in_part_and_an_absent_broker_is_said(start, page, tmp_path):
    (tmp_path / "grid.txt").write_text(lattice(150))
    # Nothing listens there, so the topic never catches up.
    page.driver.get(start("run", "grid.txt", "--brokers", f"127.0.0.1:{free_port()}", "--topic", "t").url)
    page.shows("#state", "The source is stalled")
    page.shows("#network-caption", "of 22,650 nodes")
    assert "7575" not in page.drawn()
    page.select("7575")
    eventually(lambda: {"7575", "7576", "7425"} <= set(page.drawn()))
    assert page.errors() == []
