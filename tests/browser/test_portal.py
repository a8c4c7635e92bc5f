"""The portal's home, app and history pages, in Chromium."""

import csv
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from apps_registry.models import Consent
from records import audit
from records.access import Actor
from records.refusals import Forbidden
from tests import factories
from tests.harness.pages import assert_accessible, sign_in
from tests.portal.trails import flood

SCREENS = {
    "phone": {"viewport": {"width": 320, "height": 700}},
    "dark-desktop": {"color_scheme": "dark"},
}


@pytest.fixture
def world(server):
    alice, bob = factories.account("alice"), factories.account("bob")
    record = factories.record(alice)
    factories.record(alice, "Sam Example")
    start_url = (
        server.url + "/static/web/favicon.svg?record={record_id}"
    )  # Any frameable page will do.
    app = factories.oauth1_app("problems", frameable=True, start_url=start_url)
    factories.consent(app, record)
    factories.carenet(record, members=[bob], apps=[app])
    service = factories.app(
        "nightly",
        autonomous=True,
        has_ui=False,
        description="Warns you when two of your medicines do not go together.",
        author="Example Pharmacy",
        privacy_url="https://app.example.org/privacy",
        terms_url="https://app.example.org/terms",
        support_contact="help@app.example.org",
    )
    factories.app("registry", all_records=True, start_url="")
    flood(record, 40, days=20, apps=2)
    audit.refused(Actor("indivo", app.pk, app.name), "read", Forbidden("No."), record.pk)
    return SimpleNamespace(record=f"/record/{record.pk}", app=app, service=service)


def visit(page, url):
    page.goto(url)
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), url


@pytest.mark.parametrize("screen", SCREENS)
def test_every_page_is_accessible_fits_the_screen_and_obeys_the_policy(
    new_page, server, world, screen
):
    page, complaints = new_page(**SCREENS[screen]), []
    page.on("console", lambda message: complaints.append(message.text))
    visit(page, f"{server.url}/login")
    sign_in(page, server, "alice", factories.PASSWORD)
    for path in (
        "/",
        "/no-such-page",
        f"/add-app/{world.service.pk}/",
        f"{world.record}/apps/",
        f"{world.record}/apps/disconnect",
        f"{world.record}/app/{world.app.pk}/",
        f"{world.record}/app/{world.service.pk}/add",
        f"{world.record}/history/",
        f"{world.record}/history/?since=never",
    ):
        visit(page, server.url + path)
    assert not [text for text in complaints if "Content Security Policy" in text]
    visit(page, f"{server.url}{world.record}/app/{world.app.pk}/open")


def test_a_guest_opens_an_app_in_a_frame_and_signs_out(page, server, world):
    sign_in(page, server, "bob", factories.PASSWORD)
    assert_accessible(page)
    visit(page, f"{server.url}{world.record}/apps/")
    page.get_by_role("link", name="Open Problems").click()
    expect(page.frame_locator("iframe[title=Problems]").locator("svg")).to_be_visible()
    expect(page.get_by_text("Work/School")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_she_enables_limits_and_disconnects_a_service_and_finds_it_in_her_history(
    page, server, world
):
    consents = Consent.objects.standing().filter(app=world.service)
    sign_in(page, server, "alice", factories.PASSWORD)
    page.get_by_role("link", name="Add Nightly").click()
    page.get_by_role("link", name="Alice Example").click()
    no, yes = (page.locator(f"[value={value}]").bounding_box() for value in ("deny", "allow"))
    assert (no["width"], no["height"]) == pytest.approx((yes["width"], yes["height"]), abs=1)
    page.get_by_role("button", name="Yes, allow").click()

    page.get_by_role("link", name="Nightly", exact=True).click()
    page.get_by_label("Insurance and bills").uncheck()
    page.get_by_role("button", name="Save the limits").click()
    expect(page.get_by_role("status")).to_contain_text("Saved")
    assert "Claim" not in consents.get().types

    page.get_by_role("button", name="Disconnect Nightly").click()
    expect(page.get_by_role("status")).to_contain_text("Nightly is disconnected")
    assert not consents.exists()

    page.get_by_role("link", name="Who looked").click()
    page.get_by_label("What", exact=True).select_option("sharing")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("link", name="Clear")).to_be_visible()
    expect(page.get_by_text("Alice Example disconnected Nightly.")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as a spreadsheet").click()
    latest = next(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert latest["What happened"] == "Alice Example disconnected Nightly."
