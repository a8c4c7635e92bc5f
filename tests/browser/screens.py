"""Checks that a page works on a small phone and on a desktop."""

from tests.harness.pages import assert_accessible


def assert_usable(page):
    """axe passes at both widths, nothing is wider than the screen, and the CSP blocked nothing."""
    for width in (320, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url
        assert_accessible(page)
    assert not [m.text for m in page.console_messages() if "Content Security Policy" in m.text]


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()


def follow(page, name):
    press(page, name, "link")
