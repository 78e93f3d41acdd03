"""Debian's Chromium, driven as a person would, and what its page then holds."""

import io
from contextlib import contextmanager

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

# Only a failure waits so long.
PATIENCE = 60
FLAGS = [
    "--headless=new",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1200,760",
]
_NAMES = """
const model = (name) => Bokeh.documents[0].get_model_by_name(name)
const view = (name) => Bokeh.index.get_one(model(name))
const all = (selector, root = document) => [...root.querySelectorAll("*")].flatMap((element) => [
  ...(element.matches(selector) ? [element] : []),
  ...(element.shadowRoot ? all(selector, element.shadowRoot) : []),
])
"""


def start(chromium, chromedriver):
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in FLAGS:
        options.add_argument(flag)
    driver = webdriver.Chrome(options, webdriver.ChromeService(chromedriver))
    driver.set_script_timeout(PATIENCE)
    driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Kathmandu"})
    return driver


class Tab:
    def __init__(self, driver, url, is_viewer=True):
        self.driver = driver
        # An earlier page complains that its viewer has stopped.
        driver.get("about:blank")
        driver.get_log("browser")
        driver.get(url)
        if is_viewer:
            self.wait_for_viewer()

    def wait_for_viewer(self):
        self.until(lambda: self.ask("window.Bokeh?.documents[0]?.is_idle"))
        self.until(lambda: self.text("caption") or self.text("alarm"))

    def ask(self, expression, *arguments):
        return self.driver.execute_script(f"{_NAMES}; return {expression}", *arguments)

    def until(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.2).until(lambda _: condition())

    def text(self, name):
        """As it is shown; None until it is."""
        shown = "model(arguments[0]) && Bokeh.index.find_one(model(arguments[0]))"
        return self.ask(f"({shown})?.markup_el?.textContent", name)

    def data(self, name):
        script = "Object.entries(model(arguments[0]).data).map(([key, all]) => [key, [...all]])"
        return {
            key: np.array([np.nan if item is None else item for item in items])
            for key, items in self.ask(script, name)
        }

    def window(self):
        return self.ask("[model('range').start, model('range').end]")

    def pixel(self, x, y, plot="plot 0"):
        """Where a place of the plot is in the window."""
        return self.ask(
            """(({frame, el}, x, y) => [
              Math.round(el.getBoundingClientRect().left + frame.x_scale.compute(x)),
              Math.round(el.getBoundingClientRect().top + frame.y_scale.compute(y)),
            ])(view(arguments[0]), arguments[1], arguments[2])""",
            plot,
            float(x),
            float(y),
        )

    def box(self, name):
        return self.ask("view(arguments[0]).el.getBoundingClientRect()", name)

    @contextmanager
    def narrowed(self, width):
        size = {"width": width, "height": 860, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        try:
            yield
        finally:
            self.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    def save_downloads_in(self, folder):
        behavior = {"behavior": "allow", "downloadPath": str(folder)}
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior", behavior)

    @staticmethod
    def pixels(png):
        return np.array(Image.open(io.BytesIO(png)), int)

    def is_inked(self, at):
        """Whether the line's blue is on the screen within two pixels."""
        screen = self.pixels(self.driver.get_screenshot_as_png())
        near = screen[at[1], at[0] - 2 : at[0] + 3]
        return (near[:, 2] - near[:, 0] > 40).any()

    def _pointer(self, at):
        actions = ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*at)
        return actions

    def wheel(self, at, amount):
        origin = ScrollOrigin.from_viewport(*at)
        ActionChains(self.driver).scroll_from_origin(origin, 0, amount).perform()

    def drag(self, at, by, steps=4):
        actions = self._pointer(at).click_and_hold()
        for _ in range(steps):
            actions.move_by_offset(by // steps, 0)
        actions.release().perform()

    def double_click(self, at):
        self._pointer(at).double_click().perform()

    def hover(self, at):
        """The tooltip's value, time and row."""
        self._pointer(at).perform()
        return self.ask("all('.sample > div').map((line) => line.textContent.replace('row ', ''))")

    def click(self, selector):
        element = self.ask("all(arguments[0])[0]", selector)
        ActionChains(self.driver, duration=0).click(element).perform()

    def press(self, button):
        ActionChains(self.driver, duration=0).click(
            self.ask("view(arguments[0]).el", button)
        ).perform()

    def choose(self, name, text):
        Select(self.ask("view(arguments[0]).input_el", name)).select_by_visible_text(text)

    def type(self, keys, name="level"):
        box = self.ask("view(arguments[0]).input_el", name)
        box.clear()
        box.send_keys(keys)
