import os
import shutil

import matplotlib
import pytest
from matplotlib import pyplot

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


# Not for the session: while Playwright is open it holds the event loop, which others need.
@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, or else Playwright's own."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        found = map(shutil.which, (*_BROWSERS, playwright.chromium.executable_path))
        program = next(filter(None, found), None)
        if program is None:
            give_up = pytest.fail if os.environ.get("TEPCCA_REQUIRE_BROWSER") else pytest.skip
            give_up("needs chromium on the PATH, or `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One for all the tests, since a new one takes longer than most of them."""
    return browser.new_page(offline=True, has_touch=True)


@pytest.fixture
def open_report(tab, tmp_path):
    """Opens a solution's report. A console message or a request, then or later, fails the test."""
    faults, opened = [], []
    watchers = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda sent: sent.url == opened[-1] or faults.append(sent.url),
    }

    def open_report(solution, width=1280, height=800):
        opened.append(solution.report(tmp_path / f"{len(opened)}.html").as_uri())
        tab.set_viewport_size({"width": width, "height": height})
        tab.goto(opened[-1])
        return tab

    for event, watcher in watchers.items():
        tab.on(event, watcher)
    yield open_report
    for event, watcher in watchers.items():
        tab.remove_listener(event, watcher)
    assert not faults
