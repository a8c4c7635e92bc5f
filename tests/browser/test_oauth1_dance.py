"""The dance in Chromium, with the app on another site."""

import json
import re

import pytest
import requests
from playwright.sync_api import expect
from requests_oauthlib import OAuth1
from requests_oauthlib.oauth1_session import TokenRequestDenied

from apps_registry import consents
from apps_registry.models import Consent
from phr_auth.demo.sample_app import SampleApp
from phr_auth.oauth1.models import RequestToken
from tests import factories
from tests.factories import PASSWORD, SETUP
from tests.harness.pages import assert_accessible, sign_in, submit_login
from tests.oauth1.live import another_site, page_of, program_in, query_of
from tests.oauth1.parties import Consumer


@pytest.fixture
def site():
    with another_site() as running:
        yield running


@pytest.fixture
def record(server):
    record = factories.record(factories.account("alice"))
    factories.resource(record, "Condition", code={"text": "Hay fever <b>"})
    factories.resource(record, "Immunization", vaccineCode={"text": "Tetanus"})
    return record


@pytest.fixture
def app(server, site):
    app = factories.oauth1_app(
        "summary",
        frameable=True,
        start_url=f"{site.url}/start?record_id={{record_id}}&carenet_id={{carenet_id}}",
        callback_url=f"{site.url}/callback",
    )
    site.set_app(SampleApp(server.url, app.oauth1.key, app.oauth1.secret))
    return app


def redirecting_by_script(app):
    def wrapped(environ, start_response):
        reply = {}
        body = app(environ, lambda status, headers: reply.update(status=status, headers=headers))
        if location := dict(reply["headers"]).get("Location"):
            cookies = [header for header in reply["headers"] if header[0] == "Set-Cookie"]
            start_response("200 OK", [("Content-Type", "text/html"), *cookies])
            return [f"<script>location.href = {json.dumps(location)}</script>".encode()]
        start_response(reply["status"], reply["headers"])
        return body

    return wrapped


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def assert_accessible_at_both_widths(page):
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert_accessible(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("by", ["http", "script"])
def test_the_dance_completes_in_the_portal_s_frame(server, page, site, app, record, by):
    if by == "script":
        site.set_app(redirecting_by_script(site.get_app()))
    launch, frame = (
        f"{server.url}/record/{record.pk}/app/{app.pk}/open",
        page.frame_locator("iframe"),
    )
    sign_in(page, server, "alice", PASSWORD)
    page.goto(launch)
    button(frame, "Allow").click()
    expect(frame.get_by_text("Hay fever <b>")).to_be_visible()
    assert page.url == launch
    page.goto(launch)  # Already approved, so nothing is asked.
    expect(frame.get_by_text("Tetanus")).to_be_visible()


def test_another_site_cannot_frame_consent(server, page, site, app, record):
    link = server.url + Consumer.of(app).asking(indivo_record_id=record.pk).link
    site.set_app(page_of(f'<iframe src="{link}"></iframe>'))
    sign_in(page, server, "alice", PASSWORD)
    with page.expect_console_message(lambda message: "frame-ancestors" in message.text):
        page.goto(site.url)
    assert RequestToken.objects.get().account is None
    assert "frame-ancestors 'self'" in page.goto(link).headers["content-security-policy"]


def test_the_sample_app_in_its_own_window_until_it_is_revoked(page, site, app, record):
    page.goto(site.url)
    page.get_by_role("link", name="Connect my record").click()
    submit_login(page, "alice", PASSWORD)
    assert_accessible_at_both_widths(page)
    button(page, "Allow").click()
    expect(page.get_by_text("Tetanus")).to_be_visible()
    assert_accessible_at_both_widths(page)
    consents.revoke(SETUP, app, record)
    page.reload()
    expect(page.get_by_role("heading")).to_have_text("This app no longer has access")
    assert_accessible(page)


def test_the_sample_app_refuses_a_dance_that_another_browser_started(site, app):
    link = requests.get(f"{site.url}/start", allow_redirects=False).headers["Location"]
    reply = requests.get(f"{site.url}/callback", query_of(link) | {"oauth_verifier": "x"})
    assert (reply.status_code, "start again" in reply.text) == (400, True)


def test_the_warning_for_an_autonomous_app_and_saying_no(server, page, record):
    app = factories.oauth1_app("checker", autonomous=True)
    page.goto(server.url + Consumer.of(app).asking().link)
    submit_login(page, "alice", PASSWORD)
    expect(page.get_by_text(app.autonomous_reason)).to_be_visible()
    assert_accessible_at_both_widths(page)
    button(page, "No, do not allow").click()
    expect(page.get_by_role("heading")).to_have_text("Nothing was shared")
    assert_accessible(page)
    assert not Consent.objects.exists()


def test_dossia_s_steps_a_to_g_after_one_refusal(server, page, site, record, monkeypatch):
    callback = f"{site.url}/OAuth/Callback"
    app = factories.oauth1_app(profile="dossia", callback_url=callback, data_types=["Immunization"])
    factories.record(record.owner, "A second record")
    site.set_app(page_of("<h1>Back at the app</h1>"))
    guide = program_in("dossia.md", server, app, monkeypatch)
    sign_in(page, server, "alice", PASSWORD)

    def answer(words):
        request_token, link = guide["start"](f"{callback}?consumer=one")
        page.goto(link)
        assert_accessible_at_both_widths(page)
        page.get_by_label(record.label).check()
        button(page, words).click()
        expect(page).to_have_url(re.compile(re.escape(callback)))
        assert query_of(page.url) == {
            "consumer": "one",
            "oauth_token": request_token["oauth_token"],
        }
        return guide["finish"](request_token)

    with pytest.raises(TokenRequestDenied, match="503"):
        answer("No, do not allow")
    token = answer("Yes, allow")
    auth = OAuth1(
        app.oauth1.key, app.oauth1.secret, token["oauth_token"], token["oauth_token_secret"]
    )
    documents = f"{server.url}/records/{record.pk}/documents/"
    listing = requests.get(documents, auth=auth).text
    assert ("Immunization" in listing, "Condition" in listing) == (True, False)
    consents.revoke(SETUP, app, record)
    assert requests.get(documents, auth=auth).status_code == 401
