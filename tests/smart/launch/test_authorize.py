"""The authorization request, the launch handle, and who may answer."""

from datetime import timedelta
from urllib.parse import urlencode

import pytest
from django.test import Client
from django.utils import timezone

from apps_registry.models import App, Consent
from phr_auth.smart.launch import pages
from phr_auth.smart.launch.models import Authorization, LaunchHandle, PendingRequest
from phr_auth.web import inputs
from records.limits import Limit
from records.models import AuditEvent
from tests import factories
from tests.harness.races import race
from tests.smart.launch.apps import (
    BACK,
    assert_audited,
    browser_of,
    query_of,
    smart_app,
    ticked,
)

ALLOW = {"decision": "allow"}
PAST = timezone.now() - timedelta(seconds=1)


def assert_sent_back(response, app, error, says):
    assert response.status_code == 302
    assert response["Location"].startswith(f"{BACK}?")
    answer = query_of(response["Location"])
    assert (answer["error"], answer.get("state", app.state)) == (error, app.state)
    assert says in answer["error_description"]
    assert_audited(answer["error_description"])


def assert_stopped(response, status, says):
    assert (response.status_code, response.get("Location")) == (status, None)
    assert says in response.text
    assert not Authorization.objects.exists()


def test_a_redirect_uri_must_match_exactly_before_any_error_goes_there(client, app):
    near = [f"{BACK}{end}" for end in ("/", "x", "?a=1", "#a", ";a", "/../back", " ")]
    near += [BACK.upper(), BACK.replace("https", "http"), BACK.replace("//", "//a@"), None, ""]
    for uri in [*near, BACK.replace(".org", ".org:443"), "javascript:alert(1)"]:
        response = client.get("/authorize", app.request(redirect_uri=uri, response_type="token"))
        assert_stopped(response, 400, "did not register")


def test_an_unknown_disabled_or_doubled_client_is_never_redirected(client, app):
    response = client.get("/authorize", app.request(client_id="<script>"))
    assert_stopped(response, 400, "unknown or switched off")
    assert "<script>" not in response.text
    doubled = app.request(redirect_uri=[BACK, "https://other.example.org/"])
    assert_stopped(client.get("/authorize", doubled), 400, "more than once")
    doubled = app.request(client_id=[app.client_id] * 2)
    assert_stopped(client.get("/authorize", doubled), 400, "more than once")
    assert_stopped(client.get("/authorize?state=%FF"), 400, "UTF-8")
    assert_stopped(client.post("/authorize", "{}", "application/json"), 400, "urlencoded")
    App.objects.update(enabled=False)
    assert_stopped(client.get("/authorize", app.request()), 400, "unknown or switched off")


@pytest.mark.parametrize(
    ("change", "error", "says"),
    [
        ({"response_type": "token"}, "unsupported_response_type", "must be code"),
        ({"response_type": "code id_token"}, "unsupported_response_type", "must be code"),
        ({"response_mode": "fragment"}, "invalid_request", "response_mode"),
        ({"request_uri": "urn:x"}, "request_uri_not_supported", "Request objects"),
        ({"aud": None}, "invalid_request", "aud must be"),
        ({"aud": "https://other.example.org/fhir"}, "invalid_request", "aud must be"),
        ({"resource": "https://other.example.org/fhir"}, "invalid_request", "aud must be"),
        ({"state": None}, "invalid_request", "state is missing"),
        ({"state": "s" * 3000}, "invalid_request", "state is longer"),
        ({"nonce": "n" * 256}, "invalid_request", "nonce is longer"),
        ({"code_challenge": None}, "invalid_request", "PKCE is required"),
        ({"code_challenge_method": None}, "invalid_request", "PKCE is required"),
        ({"code_challenge_method": "plain"}, "invalid_request", "PKCE is required"),
        ({"code_challenge": "é" * 43}, "invalid_request", "base64url"),
        ({"scope": f"patient/*.rs?category={'a,' * 250}a"}, "invalid_request", "every type"),
        ({"scope": None}, "invalid_scope", "nothing that can be granted"),
        ({"scope": "system/*.rs email"}, "invalid_scope", "nothing that can be granted"),
        ({"launch": "made-up"}, "invalid_request", "launch is unknown"),
        ({"prompt": "none login"}, "invalid_request", "prompt must be"),
        ({"max_age": "-1"}, "invalid_request", "max_age"),
    ],
)
def test_a_faulty_request_is_explained_to_the_app(client, app, change, error, says):
    app.change(scopes=f"{app.row.scopes} system/*.rs")
    assert_sent_back(client.get("/authorize", app.request(**change)), app, error, says)
    assert not PendingRequest.objects.exists()


@pytest.mark.parametrize("name", ["scope", "state"])
def test_a_repeated_parameter_is_explained_only_to_a_registered_uri(client, app, name):
    doubled = app.request() | {name: [app.request()[name]] * 2}
    posted = client.post("/authorize", urlencode(doubled, doseq=True), inputs.FORM)
    for response in client.get("/authorize", doubled), posted:
        assert_sent_back(response, app, "invalid_request", f"{name} is given more than once")
        assert query_of(response["Location"])["state"] == app.state
    elsewhere = doubled | {"redirect_uri": "https://other.example.org/"}
    assert_stopped(client.get("/authorize", elsewhere), 400, "did not register")
    assert not PendingRequest.objects.exists()


def test_aud_matches_whole_with_or_without_a_slash(client, app, settings):
    base = f"{settings.PHR_BASE_URL}/fhir"
    assert app.link(aud=f"{base}/")
    assert app.link(aud=None, resource=base)
    for aud in (f"{base}x", f"{base}/Patient", settings.PHR_BASE_URL):
        assert_sent_back(
            client.get("/authorize", app.request(aud=aud)), app, "invalid_request", "aud"
        )


def test_state_and_a_native_app_s_own_query_come_back_unchanged(alice):
    app = smart_app(redirect_uris="org.example.app:/back?from=phr")
    back = alice.post(app.link(state="a b&c=é+%"), ALLOW)["Location"]
    assert back.startswith("org.example.app:/back?from=phr&code=")
    assert query_of(back)["state"] == "a b&c=é+%"


def test_saying_no_tells_the_app_and_grants_nothing(app, alice, record):
    link = app.link()
    answer = query_of(alice.post(link, {"decision": "deny"})["Location"])
    assert (answer["error"], answer["state"]) == ("access_denied", app.state)
    assert AuditEvent.objects.filter(action="decline", record_id=record.pk).exists()
    assert_stopped(alice.post(link, ALLOW), 404, "already answered")
    assert not Consent.objects.exists()


def test_the_consent_form_needs_its_csrf_token(app, record):
    browser = browser_of(record.owner, enforce_csrf_checks=True)
    assert browser.post(app.link(), ALLOW).status_code == 403
    assert "code=" not in browser.get("/authorize", app.request(**ALLOW), follow=True).text
    assert not Consent.objects.exists()


def test_only_the_first_person_to_open_a_request_can_answer_it(app, alice):
    link, other = app.link(), browser_of(factories.record().owner)
    alice.get(link)
    assert_stopped(other.post(link, ALLOW), 403, "somebody else")


def test_a_record_that_is_not_hers_cannot_be_chosen(app, alice):
    theirs = factories.record()
    response = alice.post(app.link(), ALLOW | {"record_id": theirs.pk})
    assert_stopped(response, 403, "cannot open that record")
    response = alice.post(app.link(), ALLOW | {"carenet": theirs.carenets.first().pk})
    assert_stopped(response, 400, "no longer on offer")


def test_a_request_ends_with_its_time_or_its_redirect_uri(app, alice):
    link = app.link()
    app.change(redirect_uris="https://new.example.org/back")
    assert_stopped(alice.post(link, ALLOW), 400, "did not register")
    PendingRequest.objects.update(expires_at=PAST)
    assert_stopped(alice.post(link, ALLOW), 404, "expired")


def test_requests_from_one_address_are_limited(client, app, monkeypatch):
    monkeypatch.setattr(pages, "REQUESTS", Limit("requests", times=1, seconds=60))
    app.link()
    assert_stopped(client.get("/authorize", app.request()), 429, "Too many")
    assert PendingRequest.objects.count() == 1


def test_a_handle_is_for_one_client_one_person_and_one_use(client, app, alice, record):
    handle, other = app.handle(alice, record), smart_app()
    response = client.get("/authorize", other.request(launch=handle))
    assert_sent_back(response, other, "invalid_request", "launch is unknown")
    link = app.link(launch=handle)
    response = client.get("/authorize", app.request(launch=handle))
    assert_sent_back(response, app, "invalid_request", "expired or used")
    assert_stopped(browser_of(factories.record().owner).get(link), 403, "somebody else")
    assert alice.get(link).status_code == 200


def test_a_handle_expires(client, app, alice, record):
    handle = app.handle(alice, record)
    LaunchHandle.objects.update(expires_at=PAST)
    response = client.get("/authorize", app.request(launch=handle))
    assert_sent_back(response, app, "invalid_request", "expired or used")


def test_a_handle_settles_the_record(app, alice, record):
    second = factories.record(record.owner, "Her son")
    link = app.link(launch=app.handle(alice, second))
    assert_stopped(alice.post(link, ALLOW | {"record_id": record.pk}), 403, "cannot open")
    code = query_of(alice.post(link, ALLOW)["Location"])["code"]
    assert app.exchange(code).json()["patient"] == second.fhir_id


def test_the_portal_reopens_an_app_on_her_last_answer_unless_it_asks_for_more(app, alice, record):
    scope = "launch patient/Condition.rs patient/Immunization.rs"

    def reopen(**changes):
        return alice.get(app.link(**{"scope": scope} | changes, launch=app.handle(alice, record)))

    app.launch(alice, ticked("vaccinations"), scope=scope, launch=app.handle(alice, record))
    code = query_of(reopen()["Location"])["code"]
    assert app.exchange(code).json()["scope"] == "launch patient/Immunization.rs"
    assert reopen(scope=f"{scope} offline_access").status_code == 200
    assert reopen(prompt="consent").context["form"]["kinds"].value() == ["vaccinations"]
    assert alice.get(app.link(scope=scope)).status_code == 200  # Not from the portal.
    alice.post(f"/record/{record.pk}/app/{app.app.pk}/disconnect")
    assert reopen().status_code == 200


def test_prompt_none_never_shows_a_page(client, app, alice):
    assert_sent_back(client.get(app.link(prompt="none")), app, "login_required", "sign in")
    assert_sent_back(alice.get(app.link(prompt="none")), app, "consent_required", "asked")


def test_prompt_none_with_another_person_s_launch_needs_a_login(app, alice, record):
    app.launch(alice, launch=app.handle(alice, record))
    link = app.link(prompt="none", launch=app.handle(alice, record))
    response = browser_of(factories.record().owner).get(link)
    assert_sent_back(response, app, "login_required", "sign in")
    assert "another account" in AuditEvent.objects.latest("pk").reason
    assert Authorization.objects.count() == 1


def test_select_account_lets_her_leave_the_request_to_another_account(app, alice):
    link, his = app.link(prompt="select_account"), factories.record()
    assert "use another account" in alice.get(link).text
    login = alice.post(link, {"other_account": ""})["Location"]
    assert alice.get(link)["Location"] == login
    alice.post(login, {"login": his.owner.username, "password": factories.PASSWORD})
    code = query_of(alice.post(link, ALLOW)["Location"])["code"]
    assert app.exchange(code).json()["patient"] == his.fhir_id


def test_only_she_who_opened_a_request_can_leave_it_to_another(app, alice):
    link, other = app.link(prompt="select_account"), browser_of(factories.record().owner)
    alice.get(link)
    assert_stopped(other.post(link, {"other_account": ""}), 403, "somebody else")
    assert PendingRequest.objects.get().account.username == "alice"


def test_a_launch_from_the_portal_offers_no_other_account(app, alice, record):
    link = app.link(prompt="select_account", launch=app.handle(alice, record))
    assert "use another account" not in alice.get(link).text
    assert_stopped(alice.post(link, {"other_account": ""}), 400, "Choose whether")
    assert PendingRequest.objects.get().account == record.owner


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": "0"}])
def test_an_app_can_demand_a_fresh_sign_in(app, alice, demand):
    link = app.link(**demand)
    confirm = alice.post(link, ALLOW)["Location"]
    assert not Authorization.objects.exists()
    again = alice.post(confirm, {"password": factories.PASSWORD, "next": link})
    assert again["Location"] == link
    assert "code=" in alice.post(link, ALLOW)["Location"]


def test_parallel_uses_of_a_handle_or_a_request_have_one_winner(transactional_db, app, record):
    browsers = [browser_of(record.owner) for _ in range(4)]
    request = app.request(launch=app.handle(browsers[0], record))
    started = race(4, lambda: Client().get("/authorize", request))
    assert sorted(response.status_code for response in started) == [302, 302, 302, 303]
    link = next(response["Location"] for response in started if response.status_code == 303)
    answered = race(4, lambda index: browsers[index].post(link, ALLOW))
    assert sorted(response.status_code for response in answered) == [302, 404, 404, 404]
    assert Authorization.objects.count() == 1
