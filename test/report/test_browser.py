"""The report in a real browser: Chromium, with the driver that is on the PATH."""

import importlib.util
import json
import os
import shutil
import time

import pytest
from estimates import make_estimate
from pages import pushed_tracks

from mrn_inference.analysis.check import check
from mrn_inference.report import write_report

pytestmark = pytest.mark.browser

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><!--"
LONG = "a_robot_with_a_very_long_name_" * 3
GAINS = {(MARKUP, "a"): 0.5, (LONG, MARKUP): 0.4, (LONG, "a"): 0.2}
PHONE = 390

FLAGS = [
    "--headless",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
LOADED = "return document.readyState === 'complete' && location.href"
TOO_WIDE = """
    const scrolls = (box) => box.scrollWidth > box.clientWidth + 1;
    const boxes = document.querySelectorAll("html, section, .scroll, .matrix");
    return [...boxes].filter(scrolls).map((box) => box.textContent.slice(0, 40));
"""


class Browser:
    """One window, with what a reader can do and see in it."""

    def __init__(self, driver, address):
        self.driver, self.address = driver, address

    def open(self, width=1280, scripts=True, fragment=""):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width == PHONE}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not scripts})
        self.load("about:blank")
        self.trouble()
        self.load(self.address + fragment)

    def load(self, address):
        """On a busy machine the driver may return before the page's load event."""
        self.driver.get(address)
        self.wait_until(lambda: self.driver.execute_script(LOADED) == address)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def press(self, *keys):
        """Type into whatever has the focus."""
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.driver).send_keys(*(getattr(Keys, key) for key in keys)).perform()

    def click_at(self, element, across=0):
        """With the mouse, so many px to the right of the middle of an element."""
        from selenium.webdriver import ActionChains

        chain = ActionChains(self.driver, duration=0)
        chain.move_to_element_with_offset(element, across, 0).click().perform()

    def tab_to(self, identifier):
        for _ in range(20):
            self.press("TAB")
            if self.driver.switch_to.active_element.get_attribute("id") == identifier:
                return
        pytest.fail(f"the Tab key does not reach {identifier}")

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def trouble(self):
        """Since the last call: the console's messages, and requests for anything but the page."""
        events = [
            json.loads(one["message"])["message"] for one in self.driver.get_log("performance")
        ]
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        requests = [one["request"]["url"] for one in sent if one["request"]["url"] != self.address]
        return [one["message"] for one in self.driver.get_log("browser")], requests

    @property
    def seconds(self):
        return float(self.find("#clock").text.split()[0])

    @property
    def evidence(self):
        """The text of the evidence that can be seen."""
        return self.find(".cards").text

    def height_of(self, robot):
        """How far a robot is drawn above the leader, in px."""
        discs = self.driver.find_elements("css selector", ".robot circle")
        return discs[0].rect["y"] - discs[robot].rect["y"]


@pytest.fixture(scope="module")
def window(tmp_path_factory):
    names = "chromium", "chromium-browser", "google-chrome"
    program, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    if not (program and driver and importlib.util.find_spec("selenium")):
        give_up = pytest.fail if os.environ.get("MRN_REQUIRE_BROWSER") else pytest.skip
        give_up("needs selenium, and chromium and chromedriver on the PATH")
    from selenium import webdriver

    estimate = make_estimate(GAINS, leader="a", settings={"observer": "scout"}, warnings=(LONG,))
    tracks = pushed_tracks(estimate, {"a": 5.0, MARKUP: 22.0})
    result = check(estimate, {"a": {}, MARKUP: {"a": 1.0}, LONG: {MARKUP: None, "a": None}})
    path = tmp_path_factory.mktemp("browser") / "report.html"
    write_report(path, estimate, tracks, check=result)

    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium has no sandbox for root
    for flag in FLAGS + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(driver)) as chromium:
        yield Browser(chromium, path.as_uri())


@pytest.fixture
def browser(window):
    """No test may leave a message on the console, or make the page ask for anything."""
    yield window
    assert window.trouble() == ([], [])


def test_the_mouse_moves_the_slider_and_chooses_a_link(browser):
    browser.open()
    slider = browser.find("#time")
    browser.click_at(slider)
    assert browser.seconds == pytest.approx(20, abs=0.3)
    at_rest = browser.height_of(1)
    browser.click_at(slider, across=round(slider.rect["width"] * 4.5 / 40))
    assert browser.find("#clock").text.endswith(f"pushing {MARKUP}")
    assert browser.height_of(1) > at_rest + 40
    assert browser.find(".robot.pushed title").get_attribute("textContent") == MARKUP

    assert "a is pushed at 5." in browser.evidence
    browser.click_at(browser.find('.link[data-link="link-2"] .line'))
    assert browser.find("#link option:checked").text == f"{LONG} follows {MARKUP}"
    assert f"{MARKUP} is pushed at 22." in browser.evidence
    assert "a is pushed" not in browser.evidence
    assert browser.find(".link.chosen").get_attribute("data-link") == "link-2"

    browser.find("#replay").click()
    assert 20 < browser.seconds < 24
    browser.wait_until(lambda: browser.seconds > 21.5)
    browser.find(".findings a").click()
    browser.wait_until(lambda: "as designed" in browser.evidence)
    assert browser.seconds == pytest.approx(8, abs=0.5)
    assert browser.find("#play").text == "Play"

    assert browser.driver.title == "Who follows whom"
    assert browser.driver.find_elements("css selector", "img") == []


def test_the_keyboard_does_the_same(browser):
    browser.open(fragment="#link-3")
    assert browser.find("#link option:checked").text == f"{LONG} follows a"
    browser.press("ARROW_UP")
    assert f"{MARKUP} is pushed" in browser.evidence
    browser.find("h1").click()
    browser.tab_to("time")
    browser.press("HOME", "ARROW_RIGHT", "ARROW_RIGHT")
    assert browser.seconds == 0.4
    assert browser.find("#time").get_attribute("aria-valuetext") == "0.4 s"
    browser.tab_to("next-push")
    browser.press("ENTER")
    assert browser.find("#clock").text.endswith("pushing a")
    browser.find("#time").send_keys("")
    browser.press("END", "ARROW_LEFT", "SPACE")
    browser.wait_until(lambda: browser.seconds == 39.8 and browser.find("#play").text == "Play")


@pytest.mark.parametrize("scripts", [True, False])
def test_a_phone_shows_the_evidence_and_never_scrolls_sideways(browser, scripts):
    browser.open(PHONE, scripts)
    assert browser.find("#stage").is_displayed() == scripts
    assert browser.find("figure.narrow").is_displayed()
    browser.find("#next-link" if scripts else ".cards details:nth-child(2) summary").click()
    assert f"{MARKUP} is pushed at 22." in browser.evidence
    browser.driver.execute_script(
        "for (const d of document.querySelectorAll('details')) d.open = true"
    )
    assert browser.driver.execute_script("return innerWidth") == PHONE
    assert browser.driver.execute_script(TOO_WIDE) == []


def test_the_policy_stops_a_picture_and_markup_and_these_tests_would_notice(browser):
    browser.open(PHONE)
    attempts = """
        new Image().src = "absent.png";
        document.querySelector("h1").style.width = "500px";
        try { document.body.innerHTML = "<b>"; } catch (error) { return error.name; }
    """
    assert browser.driver.execute_script(attempts) == "TypeError"
    assert browser.driver.execute_script(TOO_WIDE) != []
    messages, requests = browser.trouble()
    assert any("Content Security Policy" in message for message in messages)
    assert [url.rpartition("/")[2] for url in requests] == ["absent.png"]
