"""Steps and assertions for browser tests."""

from axe_playwright_python.base import AXE_SCRIPT

WCAG_22_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]


def sign_in(page, server, login, password):
    page.goto(f"{server.url}/login")
    submit_login(page, login, password)


def submit_login(page, login, password):
    """Fill in and send the login form that the page, or frame, shows now."""
    page.fill("[name=login]", login)
    page.fill("[name=password]", password)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")


def assert_accessible(page):
    """axe finds no WCAG 2.2 AA violation. It enters by the debugger, which no CSP governs."""
    page.evaluate(AXE_SCRIPT)
    violations = page.evaluate(
        "tags => axe.run({runOnly: tags, iframes: false, preload: false}).then(r => r.violations)",
        WCAG_22_AA,
    )
    found = [
        f"{violation['id']}: {node['html']}\n{node['failureSummary']}"
        for violation in violations
        for node in violation["nodes"]
    ]
    assert not found, f"{page.url}\n" + "\n".join(found)
