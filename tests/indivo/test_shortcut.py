"""One statement confirms the token, spends the nonce, reads a latest version and audits that."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from django.db import DatabaseError, connection
from django.db.models import Value
from django.db.models.functions import Concat, Now

from apps_registry.models import App, Consent, OAuth1Credential, SpentValue
from phr_auth.oauth1 import lookups
from phr_auth.oauth1.models import Token
from records.models import Account, AuditEvent, CarenetMember, Record, Session
from tests import factories
from tests.harness.processes import send_and_hang_up, wait_until
from tests.harness.races import race
from tests.indivo.signing import ok, refused, send

REPLAYED = "oauth_nonce was used"
PAST = datetime(2020, 1, 1, tzinfo=UTC)


def reads():
    return AuditEvent.objects.filter(action="read", allowed=True)


def test_a_signed_read_takes_two_statements_and_then_one(world, django_assert_num_queries):
    document, token = world.store(), world.token
    lookups._token._rows.clear()  # As in a worker that did not issue it.
    for statements in (2, 1):
        with django_assert_num_queries(statements):
            assert ok(token.get(f"{world.at}/documents/{document}")).content == b"<Note/>"


CHANGES = {
    "revoked": (Consent, {"revoked_at": Now()}, 401, "was revoked"),
    "run out": (Consent, {"expires_at": PAST}, 401, "has ended"),
    "narrowed": (Consent, {"types": ["Other"]}, 404, "not shared with you"),
    "app disabled": (App, {"enabled": False}, 401, "disabled this app"),
    "app narrowed": (App, {"data_types": ["Other"]}, 404, "not shared with you"),
    "new secret": (OAuth1Credential, {"secret": "another"}, 401, "signature is not valid"),
    "new key": (OAuth1Credential, {"key": Concat("key", Value("2"))}, 401, "oauth_token is"),
    "new role": (OAuth1Credential, {"role": "admin"}, 401, "no longer has the role"),
    "account disabled": (Account, {"state": "disabled"}, 401, "not active"),
    "signed out": (Session, {"expires_at": PAST}, 401, "web session"),
    "token expired": (Token, {"expires_at": PAST}, 401, "has expired"),
    "token deleted": (Token, None, 401, "oauth_token is unknown"),
    "guest removed": (CarenetMember, None, 401, "no longer shared"),
}


@pytest.mark.parametrize(("model", "values", "status", "reason"), CHANGES.values(), ids=CHANGES)
def test_a_recalled_token_gets_nothing_after_a_change(world, model, values, status, reason):
    """The rows are changed as another server would: this worker is not told."""
    path, token = f"{world.net}/documents/{world.place(world.store())}", world.guest_token
    ok(token.get(path))
    model.objects.update(**values) if values else model.objects.all().delete()
    refused(token.get(path), status, reason)
    assert reads().count() == 1


@pytest.mark.parametrize(
    ("kind", "model", "values", "status"),
    [
        ("connect", App, {"enabled": False}, 401),
        ("connect", App, {"data_types": ["Other"]}, 404),
        ("connect", Consent, {"revoked_at": PAST}, 401),
        ("connect", Session, {"expires_at": PAST}, 401),
        ("session", Session, {"expires_at": PAST}, 401),
        ("session", Account, {"state": "disabled"}, 401),
        ("session", Record, {"owner": None}, 403),
    ],
)
def test_nor_does_a_recalled_token_of_a_chrome_app(world, kind, model, values, status):
    path = f"{world.at}/documents/{world.store()}"
    token = world.connect_token if kind == "connect" else world.owner
    ok(token.get(path))
    (App.objects.filter(pk=world.app.app.pk) if model is App else model.objects).update(**values)
    assert (token.get(path).status_code, reads().count()) == (status, 1)


def test_a_recalled_connect_token_whose_app_is_gone_is_refused(world):
    path, token = f"{world.at}/documents/{world.store()}", world.connect_token
    ok(token.get(path))
    Consent.objects.all().delete()
    world.app.app.oauth1.delete()
    world.app.app.delete()
    refused(token.get(path), 401, "oauth_token is unknown")


def test_a_read_whose_body_broke_off_is_refused_and_audited(server):
    request = f"GET /records/{uuid4()}/documents/{uuid4()} HTTP/1.1\r\nHost: a\r\n"
    send_and_hang_up(server, f"{request}Content-Length: 10\r\n\r\nhalf".encode())
    assert "broke off" in wait_until(AuditEvent.objects.last, seconds=20).reason


def test_a_refusal_never_rests_on_a_recalled_token(world, django_assert_num_queries):
    path, token = f"{world.at}/documents/{world.store()}", world.token
    App.objects.update(enabled=False)
    refused(token.get(path), 401, "disabled this app")
    App.objects.update(enabled=True, name="Renamed")
    ok(token.get(path))
    assert reads().get().app_name == "Renamed"
    with django_assert_num_queries(1):
        ok(token.get(path))


def test_a_recalled_token_outlives_the_key_that_it_was_read_with(world, settings):
    path, token = f"{world.at}/documents/{world.store()}", world.token
    rows = [*Token.objects.all(), *OAuth1Credential.objects.all()]
    settings.PHR_SECRET_KEYS = ["another key" * 5]
    for row in rows:
        row.save()
    ok(token.get(path))


def test_a_recalled_token_does_not_work_under_another_consumer_key(world):
    path, other = f"{world.at}/documents/{world.store()}", factories.oauth1_app("other")
    other.oauth1.secret = world.app.app.oauth1.secret
    refused(replace(world.token, app=other).get(path), 401, "belongs to another consumer key")


def test_its_event_names_who_read_what_and_through_which_carenet(world):
    document = world.place(world.store())
    ok(world.guest_token.get(f"{world.net}/documents/{document}"))
    event = reads().get()
    assert (event.record_id, event.carenet_id) == (world.record.pk, world.carenet.pk)
    assert (event.app, event.principal) == (world.app.app.pk, world.bob.email)
    assert (event.protocol, event.address) == ("indivo", "127.0.0.1")
    assert (list(map(str, event.documents)), event.types) == ([document], ["Note"])


def test_a_replayed_read_gets_nothing_and_is_no_read_in_the_history(world):
    request = world.token.signed("GET", f"{world.at}/documents/{world.store()}")
    ok(send(*request))
    refused(send(*request), 401, REPLAYED)
    assert reads().count() == 1
    assert REPLAYED in AuditEvent.objects.latest("pk").reason


def test_of_twenty_parallel_uses_of_one_read_one_wins(committed_world):
    world = committed_world
    request = world.token.signed("GET", f"{world.at}/documents/{world.store()}")
    replies = race(20, lambda: send(*request))
    assert Counter(reply.status_code for reply in replies) == {200: 1, 401: 19}
    assert reads().count() == 1


def test_a_read_that_found_nothing_cannot_be_replayed_once_it_would(world):
    document = world.store()
    request = world.guest_token.signed("GET", f"{world.net}/documents/{document}")
    refused(send(*request), 404, "not shared with you")
    world.place(document)
    refused(send(*request), 401, REPLAYED)
    assert not reads()


def test_a_read_of_a_disabled_app_cannot_be_replayed_once_it_is_enabled(world):
    request = world.token.signed("GET", f"{world.at}/documents/{world.store()}")
    App.objects.filter(pk=world.app.app.pk).update(enabled=False)
    refused(send(*request), 401, "disabled this app")
    App.objects.update(enabled=True)
    refused(send(*request), 401, REPLAYED)
    assert not reads()


def test_a_forged_read_spends_no_nonce(world):
    path, forger = f"{world.at}/documents/{world.store()}", replace(world.token, secret="wrong")
    spent = SpentValue.objects.count()
    refused(forger.get(path), 401, "signature is not valid")
    assert (SpentValue.objects.count(), reads().count()) == (spent, 0)


@pytest.mark.parametrize("replaced", [False, True])
def test_nothing_is_sent_if_the_audit_event_cannot_be_stored(world, replaced):
    path, token = f"{world.at}/documents/{world.store()}", world.token
    if replaced:
        ok(token.post(f"{path}/replace", "<Note/>"))
    connection.check_constraints()
    connection.cursor().execute("ALTER TABLE records_auditevent ADD CHECK (id / 0 = 1) NOT VALID")
    with pytest.raises(DatabaseError, match="division by zero"):
        token.get(path)
