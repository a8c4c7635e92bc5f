"""Fixtures for the system's Chromium."""

from contextlib import ExitStack

import pytest

from tests.harness.skips import require_program

CHROMIUM_OPTIONS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    # No name but localhost resolves, so a page cannot reach another machine by mistake.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.*",
]


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import expect, sync_playwright

    path = require_program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=CHROMIUM_OPTIONS)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser, transactional_db):
    """Open pages that share no cookies. Takes the options of Playwright's `new_context`."""
    with ExitStack() as stack:

        def open_page(**options):
            defaults = {"viewport": {"width": 1280, "height": 800}, "locale": "en-GB"}
            context = browser.new_context(**defaults | options)
            stack.callback(context.close)
            return context.new_page()

        yield open_page


@pytest.fixture
def page(new_page):
    return new_page()
