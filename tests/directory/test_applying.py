"""A developer applies: what the form takes, and what she cannot ask for."""

import re

import pytest

from apps_registry.models import App
from phr_auth.directory import applications, credentials, developer_pages
from phr_auth.directory.models import Registration, Submission
from records.limits import Limit
from records.models import AuditEvent
from tests import factories
from tests.directory.applicants import (
    ELSEWHERE,
    SERVICE,
    applied,
    approved,
    decide,
    send,
    upload,
)
from tests.oauth1.parties import browser_of
from tests.smart import services

pytestmark = pytest.mark.django_db


def refused(protocol="oauth1", **changes):
    browser = browser_of(factories.account())
    response = send(browser, f"/developers/apply/{protocol}", protocol, **changes)
    assert response.status_code == 400
    assert not Registration.objects.exists()
    return response


def test_the_developer_s_pages_need_a_login(client):
    for path in ("/developers/", "/developers/apply/smart", f"{applied().page}registry.json"):
        assert client.get(path)["Location"].startswith("/login")


def test_an_application_registers_nothing_and_is_mailed_to_the_admins(mailoutbox):
    admin = factories.admin()
    factories.account(is_staff=True)
    submission = applied().registration.waiting
    assert not App.objects.exists()
    assert [mail.to for mail in mailoutbox] == [[admin.email]]
    assert f"/submission/{submission.pk}/" in mailoutbox[0].body
    assert not [event for event in AuditEvent.objects.all() if "Added" in str(event.detail)]


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("description", "word " * 31, "at most 30 words; this has 31"),
        ("details", "word " * 301, "at most 300 words"),
        ("caption_1", "one two three four five six", "at most 5 words"),
        ("caption_1", "", "what the screenshot shows"),
        ("name", "Pill \u202elaP", "control characters"),
        ("logo", None, "required"),
        ("logo", upload(b"<svg/>"), "no PNG, GIF or JPEG"),
        ("privacy_url", "JavaScript:alert(1)", "not allowed"),
        ("terms_url", "ftp://example.org/", "https://"),
        ("site_url", "example.org", "complete"),
        ("company_url", "", "required"),
        ("callback_url", "", "needs a callback"),
        ("start_url", "https://example.org/{secret}", "not a placeholder"),
        ("kinds", None, "required"),
        ("kinds", ["everything", "medicines"], "either"),
        ("autonomous_reason", "", "Tell patients why"),
    ],
)
def test_an_item_outside_its_limits_is_refused_by_name(field, value, reason):
    answers = {"autonomous": "on", "autonomous_reason": "At night.", field: value}
    errors = refused(**answers).context["form"].errors
    assert list(errors) == [field]
    assert reason in errors[field][0]


def test_items_at_their_limits_are_taken():
    app = approved(description="word " * 30, details="word " * 300, caption_1="a b c d e").app
    assert [len(text.split()) for text in (app.description, app.listing.details)] == [30, 300]


@pytest.mark.parametrize(
    ("answers", "reason"),
    [
        ({"scopes": "everything"}, "not a scope"),
        ({"redirect_uris": ""}, "Give a redirect URI"),
        ({"redirect_uris": "data:text/html,x"}, "not allowed"),
        ({"public": "on", "jwks_url": ELSEWHERE}, "cannot have keys"),
        (SERVICE, "needs a public key"),
        (SERVICE | {"key": "{"}, "Not valid JSON"),
        (SERVICE | {"key": '{"keys": []}'}, "holds no key"),
        (SERVICE | {"key": services.private_pem(services.rsa_key())}, "private key"),
    ],
)
def test_a_smart_registration_that_could_not_work_is_refused(answers, reason):
    assert reason in str(refused("smart", **answers).context["form"].errors)


def test_production_takes_no_application_with_a_plain_http_redirect_uri(settings):
    settings.PHR_ENV = "production"
    form = refused("smart", redirect_uris="http://pillpal.example.org/back").context["form"]
    assert "must use https://" in form.errors["redirect_uris"][0]


def test_uploads_outlive_an_error_elsewhere_in_the_form():
    page = refused(name="").text
    kept = dict(re.findall(r'name="(\w+_kept)" value="([^"]+)"', page))
    app = approved(logo=None, screenshot_1=None, **kept).app
    assert bytes(app.logo).startswith(b"\x89PNG")
    assert len(app.listing.screenshots) == 1


def test_a_picture_that_is_carried_along_is_checked_like_an_upload():
    response = refused(logo=None, logo_kept="PHN2Zy8+")
    assert "no PNG" in response.text
    assert "PHN2Zy8+" not in response.text


@pytest.mark.parametrize("protocol", ["oauth1", "dossia", "smart"])
def test_an_applicant_chooses_no_power_id_or_key(protocol):
    other = factories.oauth1_app("other")
    wishes = dict.fromkeys(["all_records", "introspect"], "on") | {"records": "all"}
    wishes |= dict.fromkeys(["id", "app", "client_id", "consumer_key"], other.pk)
    wishes |= {"role": "chrome", "body_signing": "lenient", "secret": "x" * 20}
    developer = approved(protocol, **wishes)
    developer.edit(**wishes, name="Renamed")
    decide(developer.registration.waiting)
    app = developer.app
    assert (app.name, app.all_records, app.pk != other.pk) == ("Renamed", False, True)
    assert re.fullmatch("[0-9a-f]{32}", credentials.key_of(app, protocol)[1])
    if protocol == "smart":
        assert not app.smart.introspect
    else:
        assert (app.oauth1.role, app.oauth1.body_signing) == ("user", "strict")
        assert app.oauth1.profile == ("dossia" if protocol == "dossia" else "indivo")


@pytest.mark.parametrize("field", ["key", "jwks_url", "issuer"])
def test_another_app_s_key_or_issuer_cannot_be_claimed(field):
    jwks = {"keys": [services.jwk(services.rsa_key())]}
    services.service(jwks=jwks, jwks_url=ELSEWHERE, issuer=ELSEWHERE)
    claim = services.public_pem(services.rsa_key()) if field == "key" else ELSEWHERE
    assert "belongs to another app" in refused("smart", **{field: claim}).text


def test_nobody_else_reaches_a_developer_s_app():
    developer, stranger = approved(), browser_of(factories.account())
    for path in ("", "edit", "registry.json"):
        assert stranger.get(developer.page + path).status_code == 404
    for path in ("edit", "withdraw", "secret"):
        assert stranger.post(developer.page + path, {"serial": 0}).status_code == 404
    assert developer.registration.secret_due
    assert "Pill Pal" not in stranger.get("/developers/").text


def test_the_number_of_apps_and_of_forms_sent_is_limited(monkeypatch):
    monkeypatch.setattr(applications, "MAX_APPS", 1)
    monkeypatch.setattr(developer_pages, "FORMS_SENT", Limit("forms", 3, 60))
    browser, path = applied().browser, "/developers/apply/oauth1"
    assert send(browser, path).status_code == 302  # The same again is no second application.
    assert "at most 1 apps" in send(browser, path, name="Second").text
    assert send(browser, path, name="Third").status_code == 429
    assert Submission.objects.count() == 1
