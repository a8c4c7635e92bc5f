"""The consent page and the demo's SMART app, in Chromium."""

import pytest
from playwright.sync_api import expect

from phr_auth.demo.smart_app import SCOPES, static_site
from records.models import FullShare
from tests import factories
from tests.browser.screens import assert_usable, follow, press
from tests.factories import PASSWORD
from tests.harness.pages import sign_in, submit_login
from tests.oauth1.live import another_site
from tests.smart.launch.apps import smart_app


@pytest.fixture
def record(server):
    record = factories.record(factories.account("alice"))
    factories.resource(record, "Condition", code={"text": "Hay fever <b>"})
    factories.resource(record, "Procedure", code={"text": "Knee surgery"})
    shot = {"vaccineCode": {"text": "Tetanus"}, "occurrenceDateTime": "2021-04-06"}
    factories.resource(record, "Immunization", **shot)
    return record


@pytest.fixture
def timeline(server):
    with another_site() as site:
        urls = {"start_url": f"{site.url}/", "redirect_uris": f"{site.url}/"}
        app = smart_app(name="timeline", scopes=SCOPES, frameable=True, **urls)
        site.set_app(static_site(server.url, app.client_id))
        yield app.app


def allow(page):
    page.get_by_role("button", name="Allow", exact=True).click()


def test_the_portal_launches_narrows_and_revokes_an_app_in_its_frame(
    server, page, record, timeline
):
    sign_in(page, server, "alice", PASSWORD)
    follow(page, "Add Timeline")
    frame = page.frame_locator("iframe")
    frame.get_by_label("Health problems").uncheck()
    allow(frame)
    expect(frame.locator("li")).to_contain_text(["Tetanus", "Knee surgery"])
    expect(frame.locator("li")).to_have_count(2)

    portal = page.context.new_page()
    portal.goto(f"{server.url}/record/{record.pk}/app/{timeline.pk}/")
    portal.get_by_label("Visits and treatments").uncheck()
    press(portal, "Save the limits")
    page.reload()  # A new launch, which asks nothing.
    expect(frame.locator("li")).to_contain_text(["Tetanus"])
    expect(frame.locator("li")).to_have_count(1)

    press(portal, "Disconnect")
    page.locator("iframe").element_handle().content_frame().evaluate("location.reload()")
    expect(frame.get_by_role("status")).to_contain_text("revoked")


def test_the_sample_app_starts_by_itself_and_hears_no_and_yes(server, page, record, timeline):
    page.goto(timeline.start_url)
    page.get_by_role("button", name="Connect my record").click()
    submit_login(page, "alice", PASSWORD)
    assert_usable(page)
    press(page, "Do not allow")
    expect(page.get_by_role("status")).to_contain_text("did not allow")
    page.get_by_role("button", name="Connect my record").click()
    allow(page)
    expect(page.get_by_text("Hay fever <b>")).to_be_visible()
    assert_usable(page)
    page.goto(f"{server.url}/my-apps")
    assert_usable(page)


def test_the_fullest_consent_page_is_usable(server, page, record):
    FullShare.objects.create(record=factories.record(label="Sam Example"), account=record.owner)
    scope = "openid fhirUser offline_access user/*.rs patient/Observation.c?category=vital-signs"
    sign_in(page, server, "alice", PASSWORD)
    page.goto(server.url + smart_app().link(scope=scope))
    expect(page.get_by_role("heading", level=1)).to_contain_text("lasting access")
    assert_usable(page)


def test_she_can_change_accounts_when_the_app_asks_which_one(server, page, record):
    other = factories.record(factories.account("bob")).owner
    sign_in(page, server, "alice", PASSWORD)
    page.goto(server.url + smart_app().link(prompt="select_account"))
    assert_usable(page)
    press(page, "use another account")
    submit_login(page, "bob", PASSWORD)
    expect(page.get_by_text(f"You are signed in as {other.name}.")).to_be_visible()
