from functools import partial
from importlib.util import find_spec

import pytest

from tests.support.toolchain import tool, unavailable


@pytest.fixture(scope="session")
def bokeh():
    return find_spec("bokeh") or unavailable("bokeh is not installed")


@pytest.fixture(scope="module")
def open_tab(bokeh):
    programs = tool("chromium"), tool("chromedriver")
    if not find_spec("selenium"):
        unavailable("selenium is not installed")
    from tests.view import browser

    with browser.start(*programs) as driver:
        yield partial(browser.Tab, driver)
