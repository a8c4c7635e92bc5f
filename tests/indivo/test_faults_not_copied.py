"""One test for each fault of the original Indivo server that this one must not have."""

import re
import time
import uuid
from datetime import timedelta
from urllib.parse import unquote

import pytest
from django.db import IntegrityError, transaction
from django.utils import timezone

from apps_registry.models import App, SpentValue
from phr_auth.indivo.models import Activation
from records.models import AuditEvent, CarenetType, Placement, Session, Tally
from tests import factories
from tests.indivo.signing import Api, form, ids, ok, refused, send, xml

SIGN_IN = "/oauth/internal/session_create"
ALICE = "/accounts/alice@example.org"


def test_an_apps_token_never_counts_as_the_account(world):
    connect = f"{ALICE}/apps/{world.app.app.pk}/connect_credentials"
    for reply in (
        world.token.get(ALICE),
        world.token.get(f"{ALICE}/records/"),
        world.token.post(f"{ALICE}/info-set", contact_email="other@example.org"),
        world.token.post(f"{ALICE}/authsystems/password/set-username", username="other"),
        world.token.post(connect, record_id=world.record.pk),
    ):
        refused(reply, 403, "a session of the account")
    world.alice.refresh_from_db()
    assert (world.alice.username, world.alice.contact_email) == ("alice", "")


def test_the_password_system_never_signs_in_without_a_password(world):
    for fields in ({}, {"system": "password"}, {"system": "password", "password": ""}):
        refused(world.chrome.post(SIGN_IN, username="alice", **fields), 403, "not right")
    refused(world.chrome.post(SIGN_IN, username="alice", system="Password"), 403, "not right")
    assert not Session.objects.exists()


def test_a_carenet_checks_its_person_and_its_app_on_every_request(world):
    record, app = f"{world.net}/record", f"{world.net}/apps/{world.app.app.pk}"
    ok(world.guest_token.get(record))
    refused(world.app.get(record), 403, "This call is for")
    refused(world.app.get(f"{world.net}/accounts/"), 403, "This call is for")

    ok(world.owner.delete(app))
    refused(world.guest_token.get(record), 401, "revoked")

    ok(world.owner.put(app))
    token = world.app.dance(world.guest, carenet_id=world.carenet.pk)
    ok(world.owner.delete(f"{world.net}/accounts/bob@example.org"))
    refused(token.get(record), 401, "no longer shared")
    connect = f"/accounts/bob@example.org/apps/{world.app.app.pk}/connect_credentials"
    refused(world.guest.post(connect, carenet_id=world.carenet.pk), 403, "not shared with you")
    refused(world.guest.post(connect, record_id=world.record.pk), 403, "not shared with you")


def test_an_autonomous_app_acts_only_under_its_own_name(world):
    other = factories.oauth1_app("other", autonomous=True)
    token = f"/apps/{other.pk}/records/{world.record.pk}/access_token"
    refused(Api(other).get(f"/apps/{world.robot.app.pk}/records/"), 403, "that the path names")
    refused(world.robot.post(token), 403, "that the path names")
    refused(Api(other).post(token), 403, "not enabled on this record")
    assert not other.consents.exists()


def test_every_id_of_a_request_is_checked_against_the_others(world):
    own = factories.record(world.bob)
    at, net = f"/records/{own.pk}", world.carenet.pk
    widen = world.guest.post(f"{at}/autoshare/carenets/{net}/bytype/set", type="Note")
    refused(widen, 404, "no such carenet")
    pull = f"{world.at}/documents/{world.store()}/carenets/{factories.carenet(own).pk}"
    refused(world.guest.put(pull), 403, "This call is for")
    refused(world.owner.put(pull), 404, "no such carenet")

    victim = factories.record()
    asking = world.app.ask(indivo_carenet_id=net, indivo_record_id=victim.pk)
    internal = f"/oauth/internal/request_tokens/{asking.token}"
    ok(world.guest.post(f"{internal}/claim"))
    refused(world.guest.post(f"{internal}/approve", record_id=victim.pk), 403, "cannot open")
    assert not any(
        rows.exists() for rows in (victim.consents, CarenetType.objects, Placement.objects)
    )


def test_metadata_and_lists_are_as_hidden_as_content(world):
    hidden, never = world.store(), world.place(world.store())
    ok(world.owner.put(f"{world.at}/documents/{never}/nevershare"))
    for document in (hidden, never):
        refused(world.guest.get(f"{world.net}/documents/{document}/meta"), 404, "no such document")
    assert ids(world.guest.get(f"{world.net}/documents/", type="Note")) == []

    storage = f"/apps/{world.app.app.pk}/documents/"
    ok(world.token.post(f"{world.at}{storage}", "<Note/>"))
    own = xml(world.app.post(storage, "<Note/>")).get("id")
    assert ids(world.app.get(storage, type="Note")) == [own]


def test_sessions_and_tokens_end(world):
    endings = {
        "expiry": lambda session: Session.objects.update(expires_at=timezone.now()),
        "signing out": lambda session: ok(session.post("/oauth/internal/session_end")),
        "a new password": lambda session: ok(
            world.admin.post(f"{ALICE}/authsystems/password/set", password=factories.PASSWORD)
        ),
        "disabling": lambda session: ok(world.admin.post(f"{ALICE}/set-state", state="disabled")),
        "a reset": lambda session: ok(world.admin.post(f"{ALICE}/reset")),
    }
    for cause, end in endings.items():
        session = world.chrome.sign_in(world.alice)
        token = world.app.dance(session, record_id=world.record.pk)
        end(session)
        ok(world.admin.post(f"{ALICE}/set-state", state="active"))
        assert [c.get(world.at).status_code for c in (session, token)] == [401, 401], cause

    another_chrome = Api(factories.oauth1_app(role="chrome"), world.owner.token, world.owner.secret)
    refused(another_chrome.get(world.at), 401, "another consumer key")


def test_a_request_token_goes_back_to_the_registered_callback_by_its_claimant_only(world):
    App.objects.filter(pk=world.app.app.pk).update(callback_url="myapp:///back?from=phr")
    elsewhere = world.app.post("/oauth/request_token", oauth_callback="https://other.example/")
    refused(elsewhere, 400, "must be oob or exactly")
    first, second = (
        f"/oauth/internal/request_tokens/{world.app.ask(indivo_carenet_id=world.carenet.pk).token}"
        for _ in range(2)
    )
    target = {"carenet_id": world.carenet.pk}
    assert ok(world.guest.post(f"{first}/claim")).text == "bob@example.org"
    refused(world.owner.post(f"{first}/claim"), 403, "Somebody else")
    refused(world.owner.get(f"{first}/info"), 403, "first opened")
    refused(world.owner.post(f"{first}/approve", **target), 403, "first opened")
    location = unquote(ok(world.guest.post(f"{first}/approve", **target)).text)
    assert re.fullmatch(
        r"location=myapp:///back\?from=phr&oauth_token=\w+&oauth_verifier=\w+", location
    )

    ok(world.guest.post(f"{second}/claim"))
    ok(world.guest.post(f"{second}/deny"))
    refused(world.guest.post(f"{second}/approve", **target), 404, "already answered")


def test_a_signature_covers_the_body_the_query_and_a_window_of_time(world):
    documents, token = f"{world.at}/documents/", world.token
    stored, spent = world.record.documents.count(), SpentValue.objects.count()
    method, path, body, content_type, headers = token.signed("POST", documents, "<a/>")
    refused(send(method, path, b"<b/>", content_type, headers), 401, "oauth_body_hash")
    refused(send(method, path, b"", content_type, headers), 401, "oauth_body_hash")
    refused(send(method, f"{path}?x=1", body, content_type, headers), 401, "signature")
    unhashed = token.signed("POST", documents)[-1]
    refused(send(method, path, body, content_type, unhashed), 400, "needs oauth_body_hash")
    future = {"timestamp": str(int(time.time()) + 3600)}
    refused(token.request("POST", documents, "<a/>", oauth=future), 401, "oauth_timestamp")
    assert (world.record.documents.count(), SpentValue.objects.count()) == (stored, spent)

    ok(send(method, path, body, content_type, headers))
    refused(send(method, path, body, content_type, headers), 401, "oauth_nonce")


def test_secrets_are_long_passwords_are_argon2_and_keys_are_unique(world):
    ok(world.admin.post("/accounts/", account_id="new@example.org"))
    primary = xml(world.admin.get("/accounts/new@example.org/primary-secret")).text
    session = form(world.chrome.post(SIGN_IN, username="alice", password=factories.PASSWORD))
    for secret in (primary, session["oauth_token"], session["oauth_token_secret"]):
        assert re.fullmatch("[0-9a-f]{64}", secret)

    ok(world.admin.post(f"{ALICE}/authsystems/password/set", password="a long new phrase"))
    world.alice.refresh_from_db()
    assert world.alice.password.startswith("argon2")

    twin = factories.oauth1_app().oauth1
    twin.key = world.app.app.oauth1.key
    with pytest.raises(IntegrityError), transaction.atomic():
        twin.save()


def test_a_lockout_passes_and_activation_secrets_are_used_once(world):
    right = {"username": "alice", "password": factories.PASSWORD}
    for _ in range(5):
        refused(world.chrome.post(SIGN_IN, username="alice", password="guess"), 403, "not right")
    refused(world.chrome.post(SIGN_IN, **right), 403, "Too many attempts")
    Tally.objects.update(expires_at=timezone.now() - timedelta(hours=1))
    ok(world.chrome.post(SIGN_IN, **right))

    code = xml(world.admin.post(f"{ALICE}/forgot-password")).text
    ok(world.chrome.post(SIGN_IN, **right))
    assert xml(world.admin.get(ALICE)).find("secret") is None
    initialize = f"{ALICE}/initialize/{Activation.objects.get().primary}"
    ok(world.chrome.post(initialize, secondary_secret=code))
    refused(world.chrome.post(initialize, secondary_secret=code), 403, "already used")

    ok(world.admin.post(f"{ALICE}/set-state", state="retired"))
    for call in ("reset", "forgot-password"):
        refused(world.admin.post(f"{ALICE}/{call}"), 403, "retired")
    refused(world.admin.post(f"{ALICE}/set-state", state="active"), 403, "retired")


def test_the_trail_keeps_refusals_and_guests_reads_and_no_secrets(world):
    document = world.place(world.store())
    ok(world.guest_token.get(f"{world.net}/documents/{document}"))
    refused(world.guest.get(f"{world.at}/documents/{document}"), 403, "This call is for")

    refusal, read, *_ = xml(world.owner.get(f"{world.at}/audits/")).iter("AuditEntry")
    seen = [
        (
            entry.find("PrincipalInfo").get("effective_principal"),
            entry.find("BasicInfo").get("view_func"),
            entry.find("ResponseInfo").get("resp_code"),
        )
        for entry in (read, refusal)
    ]
    bob = world.bob.email
    assert seen == [(bob, "carenet_document_read", "200"), (bob, "document_read", "403")]

    ok(world.admin.post(f"{ALICE}/reset"))
    primary = Activation.objects.get().primary
    refused(world.app.get(f"{ALICE}/check-secrets/{primary}"), 403, "This call is for")
    trail = repr(list(AuditEvent.objects.values()))
    assert not any(secret in trail for secret in (primary, world.guest.token, factories.PASSWORD))


def test_deleting_an_app_only_disables_it(world):
    document = xml(world.token.post(f"{world.at}/documents/", "<Note/>")).get("id")
    ok(world.app.delete(f"/apps/{world.app.app.pk}"))

    refused(world.token.get(world.at), 401, "disabled")
    assert Api().get("/apps/").json() == []
    assert ok(world.owner.get(f"{world.at}/documents/{document}")).content == b"<Note/>"
    App.objects.update(enabled=True)
    ok(world.token.get(world.at))


def test_sharing_holds_for_every_version(world):
    factories.carenet(world.record, types=["Note"])
    at, net = f"{world.at}/documents", world.carenet.pk
    never, excluded, shared, void = (world.store() for _ in range(4))
    ok(world.owner.put(f"{at}/{never}/nevershare"))
    ok(world.owner.put(f"{at}/{never}/label", "Private", "text/plain"))
    ok(world.owner.delete(f"{at}/{excluded}/carenets/{net}"))
    ok(world.owner.post(f"{at}/{void}/set-status", status="void", reason="Wrong patient"))
    new = {
        d: xml(world.token.post(f"{at}/{d}/replace", "<Note/>")) for d in (never, excluded, shared)
    }

    assert (new[never].findtext("nevershare"), new[never].findtext("label")) == ("true", "Private")
    assert ids(world.guest.get(f"{world.net}/documents/")) == [new[shared].get("id")]
    for old in (shared, void):
        refused(world.guest.get(f"{world.net}/documents/{old}"), 404, "no such document")
    ok(world.guest.get(f"{world.net}/documents/{world.place(new[excluded].get('id'))}"))


def test_bad_input_gets_a_plain_400_and_strangers_learn_no_ids(world):
    refused(world.owner.get(f"{world.at}/documents/", order_by="<b>"), 400, "order_by must be")
    refused(world.admin.post("/records/", "<Demographics/>"), 400, "in the namespace")
    entity = '<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>'
    refused(world.owner.post(f"{world.at}/documents/", entity), 400, "may not declare entities")

    for caller, status in ((Api(), 401), (world.guest, 403), (world.app, 403)):
        replies = [caller.get(path) for path in (world.at, f"/records/{uuid.uuid4()}")]
        assert {reply.status_code for reply in replies} == {status}
        assert len({reply.text.partition("(reference")[0] for reply in replies}) == 1

    connect = f"{ALICE}/apps/{world.app.app.pk}/connect_credentials"
    credentials = xml(world.owner.post(connect, record_id=world.record.pk))
    assert credentials.findtext("RESTSecret") not in credentials.findtext("OAuthHeader")
