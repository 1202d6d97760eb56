"""The page in headless Chromium. CUTWATCH_TEST_SCREENSHOTS names a folder to keep pictures in."""

import os
import shutil

import pytest
from conftest import eventually, free_port
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

MARKUP = "<img src=x onerror=alert(1)>"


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
        eventually(lambda: text in self.text(selector))

    def type(self, selector, *keys):
        element = self.driver.find_element("css selector", selector)
        if element.tag_name == "input":
            element.clear()
        element.send_keys(*keys)

    def search(self, a, b):
        self.type("#node-a", a)
        self.type("#node-b", b, Keys.ENTER)

    def look(self, name, width, scheme="light"):
        """Nothing may stick out sideways at this width."""
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        size = {"width": width, "height": 600, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        size["height"] = self.driver.execute_script("return document.documentElement.scrollHeight")
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        eventually(
            lambda: self.driver.execute_script("return document.documentElement.scrollWidth") <= width, 5
        )
        if folder := os.environ.get("CUTWATCH_TEST_SCREENSHOTS"):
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


def test_the_demo_moves_and_can_be_searched_and_exported(start, page, tmp_path):
    demo = start("demo")
    page.driver.get(demo.url)
    page.shows("#state", "Live")
    nodes = page.text(".count.nodes strong")
    eventually(lambda: page.text(".count.nodes strong") != nodes and page.count("#changes li") > 3)
    eventually(lambda: page.count("#network line.bridge") > 20 and page.count("#network .point") > 10)
    assert page.count("#bridges tr") == page.count("#points tr") == 8

    page.search("oslo-site-1", "berlin-site-2")
    eventually(
        lambda: (
            page.count("#chain .bridge") >= 2
            and page.count("#chain .block")
            and "berlin-hub-1" in page.text("#chain")
        )
    )
    page.type("#analyse", Keys.ENTER)
    page.shows("#outcome", "Analysed")
    page.shows("#analysis", "Effective diameter")
    page.type("#snapshot", Keys.ENTER)
    page.shows("#outcome", "on disk")
    page.look("wide", 1360)
    page.look("narrow", 380, "dark")

    page.type("#export button", Keys.ENTER)
    exported = tmp_path / "bridges.csv"
    eventually(lambda: exported.exists() and exported.read_text().startswith("a,b,cut_off\n"))

    demo.json(
        "/v1/events",
        "\n".join(f'{{"src": "{MARKUP}", "dst": "{other}"}}' for other in ["oslo-core-1", *range(60)]),
    )
    for part in ["#changes", "#bridges", "#points"]:
        page.shows(part, MARKUP)
    page.search(MARKUP, "7")
    page.shows("#chain", MARKUP)
    assert page.count("main img") == 0
    assert page.errors() == []


def test_empty_disconnected_and_token_needed_are_said(start, page, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    service = start("run", "--listen", address)
    page.driver.get(service.url)
    page.shows("#state", "No events yet")
    page.look("empty", 700)
    service.json("/v1/events", "a b\nb c\nc a\nc d")
    page.shows("#bridges", "c – d")
    page.look("small", 1100, "dark")
    assert page.errors() == []

    service.stop()
    page.shows("#state", "Disconnected")
    start("run", "--listen", address, CUTWATCH_TOKEN="sesame")
    page.shows("#state", "Token needed")
    page.type("#token", "wrong", Keys.ENTER)
    page.shows("#sign-in", "refused")
    page.type("#token", "sesame", Keys.ENTER)
    page.shows("#state", "Live")
    page.type("#export button", Keys.ENTER)
    eventually(
        lambda: (
            (tmp_path / "bridges.csv").exists()
            and (tmp_path / "bridges.csv").read_text() == "a,b,cut_off\nc,d,1\n"
        )
    )


def test_a_large_graph_is_drawn_as_blocks_and_an_absent_broker_is_said(start, page, tmp_path):
    rings = [[f"{ring}-{at}" for at in range(5 + 900 // (ring + 1) ** 2)] for ring in range(14)]
    edges = [(ring[at - 1], node) for ring in rings for at, node in enumerate(ring)] + [
        (rings[0][at], rings[at][0]) for at in range(1, 11)
    ]
    (tmp_path / "rings.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    # Nothing listens there, so the topic never catches up.
    page.driver.get(start("run", "rings.txt", "--brokers", f"127.0.0.1:{free_port()}", "--topic", "t").url)
    page.shows("#state", "Kafka is out of reach")
    eventually(lambda: page.count("#network .block") == 14 and page.count("#network line.bridge") == 10)
    page.look("blocks", 1100)
    assert page.errors() == []
