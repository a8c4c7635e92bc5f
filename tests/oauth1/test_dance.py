"""Request token, consent, access token."""

from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

import pytest
from django.test import Client
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App, Consent
from phr_auth.oauth1.models import RequestToken, Token
from records import ownership
from tests import factories
from tests.factories import SETUP
from tests.oauth1.parties import (
    Consumer,
    allow,
    assert_raises,
    assert_refused,
    browser_of,
    dance,
    fields,
    verifier_in,
)

BACK = "https://app.example.org/back"


def test_the_owner_approves_and_the_app_gets_her_whole_record(consumer, record, hers, condition):
    reply = fields(consumer.ask({"indivo_record_id": record.pk}))
    assert reply["oauth_callback_confirmed"] == "true"
    asking = consumer.holding(reply)
    assert "Let Problems use this health record?" in hers.get(asking.link).text
    assert not Consent.objects.exists()
    redirect = allow(hers, asking)
    verifier = verifier_in(redirect)
    assert redirect["Location"] == f"{BACK}?oauth_token={asking.token}&oauth_verifier={verifier}"
    reply = fields(asking.trade(verifier))
    assert set(reply) == {"oauth_token", "oauth_token_secret", "xoauth_indivo_record_id"}
    assert reply["xoauth_indivo_record_id"] == str(record.pk)
    assert asking.holding(reply).sees() == {condition}


def test_callback_and_verifier_may_be_form_fields(consumer, record, hers):
    asking = consumer.holding(fields(consumer.ask({"oauth_callback": BACK}, oauth_callback=None)))
    form = {"oauth_verifier": verifier_in(allow(hers, asking))}
    assert asking.post("/oauth/access_token", form).status_code == 200


@pytest.mark.parametrize(
    "callback",
    [
        None,
        "OOB",
        "https://app.example.org/BACK",
        f"{BACK}?x=1",
        f"{BACK};x",
        f"{BACK}#x",
        f"{BACK}/more",
        "https://user@app.example.org/back",
        "https://app.example.org.elsewhere.example/back",
        "http://app.example.org/back",
    ],
)
def test_the_callback_is_oob_or_exactly_the_registered_one(consumer, callback):
    assert_refused(consumer.ask(oauth_callback=callback), 400, "oauth_callback")
    assert not RequestToken.objects.exists()


@pytest.mark.parametrize(
    ("callback", "joint"),
    [("indivo-framework:///did_receive_verifier/", "?"), (f"{BACK}?a=b%20c", "&")],
)
def test_a_custom_scheme_and_an_existing_query_are_kept(record, hers, callback, joint):
    consumer = Consumer.of(factories.oauth1_app(callback_url=callback))
    asking = consumer.holding(fields(consumer.ask(oauth_callback=callback)))
    assert allow(hers, asking)["Location"].startswith(f"{callback}{joint}oauth_token=")


def test_the_authorize_url_cannot_change_the_callback(consumer, record, hers):
    link = f"{consumer.asking().link}&oauth_callback=https://elsewhere.example/"
    hers.get(link)
    assert hers.post(link, {"decision": "allow"})["Location"].startswith(f"{BACK}?")


@pytest.mark.parametrize(
    ("registration", "reason"),
    [
        ({"role": "admin"}, "Only user apps"),
        ({"role": "chrome"}, "Only user apps"),
        ({"autonomous": True, "has_ui": False, "callback_url": ""}, "no registered callback"),
    ],
)
def test_an_app_that_cannot_dance_is_not_allowed(db, registration, reason):
    assert_refused(Consumer.of(factories.oauth1_app(**registration)).ask(), 403, reason)


def test_a_binding_must_be_a_uuid_and_a_blank_one_is_none(consumer):
    assert_refused(consumer.ask({"indivo_record_id": "r1"}), 400, "must be a UUID")
    consumer.asking(indivo_record_id="", indivo_carenet_id="")
    assert RequestToken.objects.get().record_id is None


def test_signing_in_comes_first_and_binds_nobody(consumer):
    response = Client().get(consumer.asking().link)
    assert response["Location"].startswith("/login?next=/oauth/authorize")
    assert RequestToken.objects.get().account is None


def test_a_token_belongs_to_the_first_person_who_opens_it(consumer, record, hers, bob, his):
    factories.record(bob)
    asking = consumer.asking()
    assert_refused(his.post(asking.link, {"decision": "allow"}), 403, "first opened")
    assert hers.get(asking.link).status_code == 200
    assert_refused(his.get(asking.link), 403, "Somebody else")
    for decision in ("allow", "deny"):
        assert_refused(his.post(asking.link, {"decision": decision}), 403, "first opened")
    assert not Consent.objects.exists()
    assert allow(hers, asking)


def test_consent_needs_the_form_s_csrf_token(consumer, record, alice):
    browser, asking = Client(enforce_csrf_checks=True), consumer.asking()
    browser.force_login(alice)
    browser.get(asking.link)
    assert browser.post(asking.link, {"decision": "allow"}).status_code == 403
    assert not Consent.objects.exists()


def test_cancelling_discards_the_token_and_tells_the_app_nothing(consumer, record, hers):
    asking = consumer.asking()
    hers.get(asking.link)
    response = hers.post(asking.link, {"decision": "deny"})
    assert (response.status_code, "Nothing was shared" in response.text) == (200, True)
    assert "app.example.org" not in response.text
    assert not RequestToken.objects.exists()
    assert not Consent.objects.exists()
    assert_refused(asking.trade("x"), 401, "unknown, expired or used")


@pytest.mark.parametrize(
    ("query", "status"),
    [("", 400), ("oauth_token=nope", 404), ("oauth_token=a&oauth_token=b", 400)],
)
def test_a_bad_link_gets_a_page_and_no_redirect(hers, query, status):
    assert_refused(hers.get(f"/oauth/authorize?{query}"), status, "could not be connected")


def test_an_app_s_words_stay_text(record, hers):
    app = factories.oauth1_app(
        "x", description="<script>", autonomous=True, autonomous_reason="<b>"
    )
    page = hers.get(Consumer.of(app).asking().link).text
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page


def test_a_request_token_lasts_thirty_minutes(consumer, record, hers):
    approved, unopened = consumer.asking(), consumer.asking()
    verifier = verifier_in(allow(hers, approved))
    left = RequestToken.objects.earliest("expires_at").expires_at - timezone.now()
    assert timedelta(minutes=29) < left <= timedelta(minutes=30)
    RequestToken.objects.update(expires_at=timezone.now())
    assert_refused(hers.get(unopened.link), 404, "expired")
    assert_refused(approved.trade(verifier), 401, "expired")
    assert RequestToken.objects.expired().count() == 2


def test_a_request_token_is_traded_once_with_its_own_verifier(consumer, record, hers):
    asking = consumer.asking()
    assert_refused(asking.trade("guess"), 401, "Nobody has approved")
    verifier = verifier_in(allow(hers, asking))
    assert len(bytes.fromhex(verifier)) == 32
    assert_refused(hers.get(asking.link), 404, "already answered")
    assert_refused(asking.trade(), 400, "oauth_verifier is required")
    assert_refused(asking.trade(verifier[::-1]), 401, "oauth_verifier is wrong")
    assert not Token.objects.exists()
    assert asking.trade(verifier).status_code == 200
    assert_refused(asking.trade(verifier), 401, "unknown, expired or used")


def test_a_double_click_on_allow_still_leads_to_the_app(consumer, alice, record, hers, his):
    asking, yes = consumer.asking(), {"decision": "allow"}
    first = allow(hers, asking)
    assert hers.post(asking.link, yes)["Location"] == first["Location"]
    for browser, form in [(his, yes), (browser_of(alice), yes), (hers, {"decision": "deny"})]:
        assert_refused(browser.post(asking.link, form), 404, "already answered")
    assert asking.trade(verifier_in(first)).status_code == 200
    assert_refused(hers.post(asking.link, yes), 404, "already answered")
    assert Consent.objects.count() == 1


def test_a_request_token_is_traded_only_by_its_app(consumer, record, hers):
    asking, other = consumer.asking(), factories.oauth1_app().oauth1
    verifier = verifier_in(allow(hers, asking))
    thief = replace(asking, key=other.key, secret=other.secret)
    assert_refused(thief.trade(verifier), 401, "another consumer key")
    assert asking.trade(verifier).status_code == 200


def test_each_token_fits_only_its_own_step(app, consumer, record, hers, condition):
    asking = consumer.asking(indivo_record_id=record.pk)
    allow(hers, asking)
    assert (asking.call().kind, asking.sees()) == ("request", set())
    assert_refused(asking.ask(), 400, "without an oauth_token")
    assert_refused(consumer.trade("x"), 400, "oauth_token is required")
    assert_refused(dance(app, hers)[0].trade("x"), 401, "not a request token")


def test_without_a_binding_the_patient_picks(app, consumer, alice, record, hers):
    child, strangers = factories.record(label="Sam Example"), factories.record(label="Not Hers")
    ownership.share_fully(SETUP, child, alice)
    factories.consent(app, record)
    asking = consumer.asking()
    page = hers.get(asking.link).text
    assert "Sam Example" in page
    assert "Not Hers" not in page
    assert_refused(hers.post(asking.link, {"decision": "allow"}), 400, "Choose one record")
    wrong = hers.post(asking.link, {"decision": "allow", "record_id": strangers.pk})
    assert_refused(wrong, 403, "cannot open that record")
    reply = fields(asking.trade(verifier_in(allow(hers, asking, record_id=child.pk))))
    assert reply["xoauth_indivo_record_id"] == str(child.pk)


def test_a_bound_token_is_for_that_record_only(consumer, alice, record, hers):
    second, asking = factories.record(alice), consumer.asking(indivo_record_id=record.pk)
    hers.get(asking.link)
    response = hers.post(asking.link, {"decision": "allow", "record_id": second.pk})
    assert_refused(response, 403, "cannot open that record")


def test_ids_that_are_unknown_foreign_or_mixed_look_the_same(consumer, record, hers):
    foreign = factories.record()
    for binding in [
        {"indivo_record_id": uuid4()},
        {"indivo_carenet_id": uuid4()},
        {"indivo_record_id": foreign.pk},
        {"indivo_carenet_id": factories.carenet(foreign).pk},
        {"indivo_record_id": foreign.pk, "indivo_carenet_id": factories.carenet(record).pk},
    ]:
        assert_refused(hers.get(consumer.asking(**binding).link), 403, "You have no record")


def test_an_approved_app_is_sent_straight_back_until_it_is_revoked(app, consumer, record, hers):
    factories.consent(app, record, types=["Condition"], writes=False)
    assert verifier_in(hers.get(consumer.asking(indivo_record_id=record.pk).link))
    assert Consent.objects.get().types == ["Condition"]
    consents.revoke(SETUP, app, record)
    assert hers.get(consumer.asking(indivo_record_id=record.pk).link).status_code == 200


@pytest.mark.parametrize("named", ["record", "carenet", "nothing"])
def test_a_guest_gets_only_his_carenet(app, record, work, his, vaccination, condition, named):
    factories.consent(app, record)
    binding = {"record": {"indivo_record_id": record.pk}, "carenet": {"indivo_carenet_id": work.pk}}
    holder, reply = dance(app, his, **binding.get(named, {}))
    assert set(reply) == {"oauth_token", "oauth_token_secret", "xoauth_indivo_carenet_id"}
    assert reply["xoauth_indivo_carenet_id"] == str(work.pk)
    assert holder.sees() == {vaccination}
    assert (holder.call().actor.person, holder.call().actor.app_name) == ("Bob Example", "Problems")


def test_a_guest_cannot_bring_an_app_of_his_own(record, work, his):
    other = factories.oauth1_app()
    factories.consent(other, record)
    asking = Consumer.of(other).asking(indivo_carenet_id=work.pk)
    assert_refused(his.get(asking.link), 403, "ask its owner")
    assert_refused(his.post(asking.link, {"decision": "allow"}), 403, "cannot open that record")
    assert other.consents.count() == 1


def test_a_guest_cannot_use_a_carenet_that_he_is_not_in(app, consumer, record, work, his):
    family = factories.carenet(record, "Family", apps=[app])
    assert_refused(his.get(consumer.asking(indivo_carenet_id=family.pk).link), 403, "no record")


def test_a_guest_in_two_carenets_picks_one(app, consumer, record, work, bob, his):
    factories.carenet(record, "Family", members=[bob], apps=[app])
    asking = consumer.asking(indivo_record_id=record.pk)
    redirect = allow(his, asking, record_id=f"{record.pk}/{work.pk}")
    assert fields(asking.trade(verifier_in(redirect)))["xoauth_indivo_carenet_id"] == str(work.pk)


@pytest.mark.parametrize("connected", [False, True])
def test_the_owner_can_approve_for_one_carenet(
    app, record, hers, vaccination, condition, connected
):
    carenet = factories.carenet(record, types=["Immunization"])
    if connected:
        factories.consent(app, record)
    assert dance(app, hers, indivo_carenet_id=carenet.pk)[0].sees() == {vaccination}
    assert Consent.objects.get().carenet == (None if connected else carenet)


def test_an_autonomous_app_gets_the_warning_and_outlasts_the_session(record, hers, condition):
    app = factories.oauth1_app("checker", autonomous=True)
    page = hers.get(Consumer.of(app).asking().link).text
    for words in ("lasting access", app.autonomous_reason, "Yes, allow", "No, do not allow"):
        assert words in page
    holder, _ = dance(app, hers)
    hers.logout()
    assert (holder.sees(), holder.call().account) == ({condition}, None)
    consents.revoke(SETUP, app, record)
    assert_raises(401, "revoked", holder.call)


def test_an_autonomous_app_never_gets_a_carenet(record, work, his):
    consumer = Consumer.of(factories.oauth1_app(autonomous=True))
    assert_refused(consumer.ask({"indivo_carenet_id": work.pk}), 400, "whole record")
    assert_refused(his.get(consumer.asking(indivo_record_id=record.pk).link), 403, "no record")


@pytest.mark.parametrize("end", ["revoked", "signed out"])
def test_no_token_is_issued_after_its_basis_ended(app, consumer, alice, record, end):
    browser, asking = browser_of(alice), consumer.asking()
    verifier = verifier_in(allow(browser, asking))
    if end == "revoked":
        consents.revoke(SETUP, app, record)
    else:
        browser.logout()
    assert_refused(asking.trade(verifier), 401, "ended")
    assert not Token.objects.exists()


def test_a_disabled_app_cannot_be_approved(consumer, record, hers):
    asking = consumer.asking()
    App.objects.update(enabled=False)
    assert_refused(hers.get(asking.link), 404, "expired")
    assert_refused(consumer.ask(), 401, "disabled")


def test_placing_an_app_for_guests_does_not_confine_its_owner(app, record, work, hers):
    launch = f"/record/{record.pk}/app/{app.pk}/open"
    assert hers.get(launch)["Location"].endswith(f"record_id={record.pk}&carenet_id=")
    consents.narrow(SETUP, app, record, carenet=work)
    assert hers.get(launch)["Location"].endswith(f"record_id=&carenet_id={work.pk}")
