import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live_console import live_console
from tests.support.waiting import PATIENCE_S


@pytest.fixture(autouse=True)
def no_token_from_the_environment(monkeypatch):
    monkeypatch.delenv("CHARGEFLEET_TOKEN", raising=False)


@pytest.fixture
def live(tmp_path):
    with live_console(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def after_a_round(tmp_path_factory):
    """For tests that leave it as they found it."""
    with live_console(tmp_path_factory.mktemp("site")) as running:
        running.run_round()
        yield running


@pytest.fixture(scope="module")
def browser(program):
    """Not for the session: while it is open, Playwright holds this thread's event loop."""
    path = program("chromium", package="chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def window(browser):
    """One context for a file's tests, since a new window costs Chromium three times a new tab.

    The console stores nothing that outlasts a tab.
    """
    context = browser.new_context(viewport={"width": 1100, "height": 750}, reduced_motion="reduce")
    context.set_default_timeout(1000 * PATIENCE_S)
    context.new_page()  # which keeps the window open
    return context


@pytest.fixture
def visit(window):
    """Opens a page. The test fails if it logs an error, or asks any other server for anything."""
    faults = []

    def open_page(url, expected_error=None):
        def on_message(message):
            if message.type == "error" and not (expected_error and expected_error in message.text):
                faults.append(message.text)

        own = (url.partition("#")[0], "data:", "blob:")
        page = window.new_page()
        page.on("console", on_message)
        page.on("pageerror", faults.append)
        page.on("request", lambda each: each.url.startswith(own) or faults.append(each.url))
        page.goto(url)
        return page

    yield open_page
    for page in window.pages[1:]:
        page.close()
    assert not faults
