"""Dossia's profile: OAuth 1.0, without a verifier."""

import time
from dataclasses import replace
from datetime import datetime
from urllib.parse import urlencode

import pytest
from django.test import Client

from apps_registry import consents
from apps_registry.models import App, Consent
from phr_auth.oauth1.models import RequestToken, Token
from records import ownership
from tests import factories
from tests.factories import SETUP
from tests.oauth1.parties import (
    FORM,
    Consumer,
    allow,
    assert_raises,
    assert_refused,
    dance,
    fields,
    send,
    verifier_in,
)

BACK = "https://app.example.org/back"


@pytest.fixture
def app(db):
    return factories.oauth1_app("diary", profile="dossia", data_types=["Immunization"])


def link(asking, callback):
    return f"{asking.link}&{urlencode({'oauth_callback': callback})}"


def test_steps_a_to_g(consumer, record, hers, vaccination, condition):
    reply = fields(consumer.ask(oauth_callback=None))
    assert set(reply) == {"oauth_token", "oauth_token_secret"}
    asking = consumer.holding(reply)
    page = hers.get(link(asking, f"{BACK}?consumer=one")).text
    assert "Vaccinations" in page
    assert "Share agreement, version 1" in page
    redirect = hers.post(asking.link, {"decision": "allow", "record_id": record.pk})
    assert redirect["Location"] == f"{BACK}?consumer=one&oauth_token={asking.token}"
    assert Consent.objects.get().agreement == "1"
    assert asking.holding(fields(asking.trade())).sees() == {vaccination}
    assert_refused(asking.trade(), 401, "unknown, expired or used")


def test_the_token_gets_no_type_that_the_page_did_not_show(consumer, hers, vaccination, condition):
    asking = consumer.asking()
    hers.get(asking.link)
    App.objects.update(data_types=None)
    hers.post(asking.link, {"decision": "allow"})
    assert asking.holding(fields(asking.trade())).sees() == {vaccination}


def test_the_token_lasts_until_revoked_and_then_gets_401(app, record, hers):
    holder, _ = dance(app, hers)
    hers.logout()
    assert (holder.call().record_id, Token.objects.get().expires_at) == (record.pk, None)
    consents.revoke(SETUP, app, record)
    assert_raises(401, "revoked", holder.call)


def test_the_token_ends_when_its_approver_loses_the_record(app, record, bob, his):
    ownership.share_fully(SETUP, record, bob)
    holder, _ = dance(app, his)
    ownership.end_full_share(SETUP, record, bob)
    assert_raises(401, "no longer shared", holder.call)


def test_declining_returns_to_the_app_whose_exchange_gets_503(consumer, record, hers):
    asking = consumer.asking()
    hers.get(asking.link)
    redirect = hers.post(asking.link, {"decision": "deny"})
    assert redirect["Location"] == f"{BACK}?oauth_token={asking.token}"
    assert_refused(asking.trade(), 503, "declined")
    assert_refused(hers.post(asking.link, {"decision": "allow"}), 401, "already answered")
    assert not Consent.objects.exists()


def test_an_unknown_or_disabled_key_gets_503(consumer):
    asking = consumer.asking()
    assert_refused(replace(consumer, key="nobody").ask(), 503, "not known")
    assert_refused(replace(asking, key="nobody").trade(), 503, "not known")
    App.objects.update(enabled=False)
    assert_refused(consumer.ask(), 503, "disabled")


def test_an_unknown_key_gets_503_on_the_record_routes_too(app, record, hers):
    astray, path = replace(dance(app, hers)[0], key="nobody"), f"/records/{record.pk}/documents/"
    response = Client().get(path, headers={"Authorization": astray.header("GET", path)})
    assert_refused(response, 503, "not known")


def test_a_stranger_cannot_find_an_indivo_app_s_key_here(db):
    guess = replace(Consumer.of(factories.oauth1_app()), secret="guess", prefix="/authserver")
    assert_refused(guess.ask(), 503, "not known")
    assert_refused(replace(guess, token="x", token_secret="y").trade(), 503, "not known")
    header = guess.header("GET", "/x")
    assert_raises(503, "not known", send, "GET", "/x", header, name="Authentication")


@pytest.mark.parametrize(("decision", "status"), [("allow", 200), ("deny", 503)])
def test_a_double_click_still_returns_to_the_app(consumer, record, hers, decision, status):
    asking = consumer.asking()
    hers.get(link(asking, f"{BACK}?consumer=one"))
    first, second = (hers.post(asking.link, {"decision": decision}) for _ in range(2))
    assert first["Location"] == second["Location"]
    assert asking.trade().status_code == status


def test_absent_or_invalid_parameters_get_400(consumer, hers):
    assert_refused(Client().post("/authserver/request_token", "", FORM), 400, "header")
    assert_refused(consumer.ask(oauth_nonce=None), 400, "oauth_nonce")
    assert_refused(consumer.ask(oauth_version="2.0"), 400, "oauth_version")
    assert_refused(consumer.trade(), 400, "oauth_token")
    assert_refused(hers.get("/authserver/authorize"), 400, "oauth_token")


def test_an_invalid_token_or_signature_gets_401(consumer, hers):
    unknown = replace(consumer, token="unknown", token_secret="x")
    assert_refused(unknown.trade(), 401, "unknown")
    assert_refused(hers.get(unknown.link), 401, "expired")
    assert_refused(replace(consumer, secret="wrong").ask(), 401, "base string")


@pytest.mark.parametrize("offset", [-900, 900])
def test_a_timestamp_counts_for_fifteen_minutes(consumer, monkeypatch, offset):
    now = int(time.time())
    monkeypatch.setattr(time, "time", lambda: now)
    assert consumer.call(oauth_timestamp=now + offset).kind == "none"
    assert_refused(consumer.ask(oauth_timestamp=now + offset + offset // 900), 400, "900 seconds")


def test_the_header_may_be_written_as_in_the_guide(app, record, hers):
    header = dance(app, hers)[0].header("GET", "/x").replace(", ", " ", 1).replace("%3D", "=")
    assert send("GET", "/x", header, name="Authentication").record_id == record.pk
    indivo = Consumer.of(factories.oauth1_app()).header("GET", "/x")
    assert_raises(400, "called Authorization", send, "GET", "/x", indivo, name="Authentication")


@pytest.mark.parametrize(
    "callback",
    [
        "http://app.example.org/back",
        "https://app.example.org:8443/back",
        "https://elsewhere.example/back",
        "https://app.example.org@elsewhere.example/back",
        "https://user@app.example.org/back",
        "https://elsewhere.example\\@app.example.org/back",
        "https://app.example.org/BACK",
        "https://[/back",
        "JavaScript:alert(1)",
        f"{BACK}/../other",
        f"{BACK};x",
        f"{BACK}#x",
        f"{BACK}?a=\r\nSet-Cookie:x",
        f"{BACK}?oauth_token=planted",
        pytest.param(f"{BACK}?{'a' * 2000}", id="long"),
    ],
)
def test_only_the_query_of_a_callback_is_the_app_s_own(consumer, record, hers, callback):
    assert_refused(hers.get(link(consumer.asking(), callback)), 400, "oauth_callback")
    assert RequestToken.objects.get().account is None


def test_a_default_port_is_the_registered_port(consumer, record, hers):
    assert hers.get(link(consumer.asking(), "https://APP.example.org:443/back")).status_code == 200


def test_consent_is_always_shown(app, consumer, record, hers):
    dance(app, hers)
    assert "Share agreement" in hers.get(consumer.asking(indivo_record_id=record.pk).link).text


def test_the_token_belongs_to_the_first_person_who_opens_it(consumer, record, hers, his):
    asking = consumer.asking()
    hers.get(asking.link)
    assert_refused(his.get(asking.link), 403, "Somebody else")


def test_a_guest_cannot_share_the_record(consumer, work, his):
    assert_refused(his.get(consumer.asking().link), 403, "no record")


def test_an_exchange_before_approval_burns_the_token(consumer, record, hers):
    asking = consumer.asking()
    hers.get(asking.link)
    assert_refused(replace(asking, token_secret="guess").trade(), 401, "not valid")
    assert RequestToken.objects.exists()
    assert_refused(asking.trade(), 401, "now nobody can")
    assert_refused(hers.post(asking.link, {"decision": "allow"}), 401, "expired")
    assert not Consent.objects.exists()


def test_an_indivo_app_cannot_skip_its_verifier_here(record, hers):
    asking = Consumer.of(factories.oauth1_app()).asking()
    astray = replace(asking, prefix="/authserver")
    assert_refused(replace(astray, token=None, token_secret=None).ask(), 403, "indivo profile")
    assert hers.get(astray.link).status_code == 401
    verifier = verifier_in(allow(hers, asking))
    assert_refused(astray.trade(), 403, "indivo profile")
    assert not Token.objects.exists()
    assert asking.trade(verifier).status_code == 200


def test_a_dossia_app_cannot_skip_the_agreement_on_indivo_s_routes(consumer, record, hers):
    assert_refused(replace(consumer, prefix="/oauth").ask(), 403, "/authserver/")
    assert hers.get(replace(consumer.asking(), prefix="/oauth").link).status_code == 404


@pytest.mark.parametrize("prefix", ["", "/v2.0"])
def test_ping_gives_the_server_s_time(prefix):
    before = int(time.time())
    seconds, readable = Client().get(f"{prefix}/dossia-restful-api/ping.jsp").text.split()
    assert before <= int(seconds) == datetime.fromisoformat(readable).timestamp() <= time.time()
