"""What a token gives, and everything that ends it."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App, Consent, OAuth1Credential
from phr_auth.oauth1 import approvals, issuing
from phr_auth.oauth1.models import Token
from records import access, ownership, sessions, sharing
from records.models import Account, AuditEvent, Session
from tests import factories
from tests.factories import SETUP
from tests.oauth1.parties import (
    Consumer,
    allow,
    assert_raises,
    dance,
    fields,
    last_refusal,
    verifier_in,
)


@pytest.fixture
def holder(app, record, hers):
    return dance(app, hers)[0]


@pytest.fixture
def chrome(db):
    return factories.oauth1_app("chrome", role="chrome")


def test_revoking_stops_the_very_next_request_and_she_can_see_that(app, record, holder):
    holder.call()
    consents.revoke(SETUP, app, record)
    assert_raises(401, "revoked", holder.call)
    assert (last_refusal().record_id, last_refusal().app) == (record.pk, app.pk)


def test_agreeing_again_revives_no_old_token(app, record, hers, holder):
    consents.revoke(SETUP, app, record)
    assert dance(app, hers)[0].call().record_id == record.pk
    assert_raises(401, "revoked", holder.call)


def test_a_forged_use_of_a_token_is_not_put_in_her_history(holder):
    assert_raises(401, "not valid", replace(holder, token_secret="guess").call)
    assert (last_refusal().record_id, last_refusal().person) == (None, "")


def test_removing_the_guest_stops_the_very_next_request(app, work, bob, his):
    holder, _ = dance(app, his)
    holder.call()
    sharing.remove_member(SETUP, work, bob)
    assert_raises(401, "no longer shared", holder.call)


def test_taking_the_app_out_of_the_carenet_stops_its_guests(app, record, work, his):
    factories.consent(app, record)
    holder, _ = dance(app, his)
    consents.revoke(SETUP, app, record, carenet=work)
    assert_raises(401, "revoked", holder.call)


def test_a_guardian_s_token_ends_with_her_share(app, record, bob, his):
    ownership.share_fully(SETUP, record, bob)
    holder, _ = dance(app, his)
    factories.carenet(record, members=[bob])
    assert holder.call().access.grants == consents.grants_through(Consent.objects.get(), bob)
    ownership.end_full_share(SETUP, record, bob)
    assert_raises(401, "no longer shared", holder.call)


def test_a_token_ends_when_she_signs_out(hers, holder):
    hers.logout()
    assert_raises(401, "session behind this token has ended", holder.call)


@pytest.mark.parametrize(
    ("model", "change", "reason"),
    [
        (Session, {"expires_at": timezone.now()}, "session behind this token has ended"),
        (Consent, {"expires_at": timezone.now()}, "revoked or has ended"),
        (Account, {"state": "disabled"}, "not active"),
        (App, {"enabled": False}, "disabled"),
        (OAuth1Credential, {"role": "admin"}, "role"),
    ],
)
def test_a_token_ends_with_what_it_rests_on(holder, model, change, reason):
    model.objects.update(**change)
    assert_raises(401, reason, holder.call)


def test_narrowing_reaches_a_live_token(app, record, holder, vaccination, condition):
    carenet = factories.carenet(record, types=["Immunization"])
    consents.narrow(SETUP, app, record, carenet=carenet)
    assert (holder.sees(), holder.call().carenet_id) == ({vaccination}, carenet.pk)


def test_an_admin_s_cut_in_an_app_s_types_reaches_a_live_token(holder, vaccination, condition):
    App.objects.update(data_types=["Condition"])
    assert holder.sees() == {condition}


def test_no_token_or_secret_is_stored_as_it_is(consumer, hers, holder):
    asking = consumer.asking()
    verifier = verifier_in(allow(hers, asking))
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT t::text FROM oauth1_token t UNION SELECT r::text FROM oauth1_requesttoken r "
            "UNION SELECT e::text FROM records_auditevent e"
        )
        stored = str(cursor.fetchall())
    for value in (holder.token, holder.token_secret, asking.token, asking.token_secret, verifier):
        assert value not in stored


def test_issuing_a_token_is_in_the_record_s_history(app, record, holder):
    event = AuditEvent.objects.get(action="issue_token")
    assert (event.record_id, event.app, event.person) == (record.pk, app.pk, "Alice Example")


def test_dead_tokens_are_purged_in_time_and_live_ones_never(app, record, hers, holder):
    lasting = factories.oauth1_app(autonomous=True)
    dance(lasting, hers)
    long_ago = timezone.now() - timedelta(days=40)
    Token.objects.update(created_at=long_ago)
    assert not Token.objects.expired().exists()
    hers.logout()
    consents.revoke(SETUP, lasting, record)
    assert Token.objects.expired().get().credential == app.oauth1
    lasting.consents.update(revoked_at=long_ago)
    assert Token.objects.expired().count() == 2


def test_a_token_for_nobody_reads_nothing_unless_the_app_is_autonomous(app, record, condition):
    for each, expected in [(app, set()), (factories.oauth1_app(autonomous=True), {condition})]:
        issued = issuing.issue_access_token(SETUP, each.oauth1, factories.consent(each, record))
        assert Consumer.of(each).holding(issued.fields).sees() == expected
        assert (issued.expires_at is None) == each.autonomous


def test_no_token_is_issued_on_another_app_s_consent(app, record):
    consent = factories.consent(factories.oauth1_app(), record)
    assert_raises(403, "another app", issuing.issue_access_token, SETUP, app.oauth1, consent)


def test_a_chrome_session_is_the_person_for_thirty_minutes(chrome, alice, record, condition):
    issued = issuing.open_chrome_session(SETUP, chrome.oauth1, alice)
    assert timedelta(minutes=29) < issued.expires_at - timezone.now() <= timedelta(minutes=30)
    holder = Consumer.of(chrome).holding(issued.fields)
    caller = holder.call()
    assert (caller.kind, caller.account) == ("session", alice)
    assert set(access.documents(caller.access_to(record.pk))) == {condition}
    Session.objects.update(expires_at=timezone.now())
    assert_raises(401, "has ended", holder.call)


def test_a_chrome_session_works_only_for_the_app_that_opened_it(chrome, alice):
    issued = issuing.open_chrome_session(SETUP, chrome.oauth1, alice)
    other = Consumer.of(factories.oauth1_app(role="chrome")).holding(issued.fields)
    assert_raises(401, "another consumer key", other.call)


def test_a_connect_token_acts_as_the_framed_app(
    chrome, app, record, work, bob, vaccination, condition
):
    person = {"account": bob, "session_id": sessions.open_for(bob, timedelta(minutes=5)).pk}
    whole = factories.consent(app, record)
    assert_raises(403, "shared", issuing.issue_connect_token, SETUP, chrome.oauth1, whole, **person)
    issued = issuing.issue_connect_token(SETUP, chrome.oauth1, work.consents.get(), **person)
    holder = Consumer.of(chrome).holding(issued.fields)
    caller = holder.call()
    assert (caller.kind, caller.app, caller.actor.app) == ("connect", app, app.pk)
    assert holder.sees() == {vaccination}
    App.objects.filter(pk=app.pk).update(enabled=False)
    assert_raises(401, "has ended", holder.call)


def test_a_chrome_app_can_answer_only_for_the_person_who_claimed(consumer, alice, bob, record):
    asking = consumer.asking(indivo_record_id=record.pk)
    session = sessions.open_for(alice, timedelta(minutes=5))
    approvals.claim(asking.token, alice)
    assert_raises(403, "first opened", approvals.inspect, asking.token, bob)
    assert not approvals.inspect(asking.token, alice).already_approved
    location = approvals.approve(SETUP, asking.token, alice, session.pk, record_id=record.pk)
    assert fields(asking.trade(verifier_in({"Location": location})))["xoauth_indivo_record_id"]


def test_the_short_cut_never_gives_a_consent(consumer, alice, record):
    asking = consumer.asking(indivo_record_id=record.pk)
    approvals.claim(asking.token, alice)
    arguments = (SETUP, asking.token, alice, "session")
    assert_raises(403, "not connected", approvals.approve, *arguments, only_if_approved=True)
    assert not Consent.objects.exists()
