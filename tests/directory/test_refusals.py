import ast
import json
from dataclasses import replace
from pathlib import Path

import pytest
from django.test import Client

from apps_registry import consents
from phr_auth.directory import refusals
from records import audit
from records.access import Actor
from records.refusals import Forbidden
from tests import factories
from tests.directory.applicants import SERVICE, approved
from tests.factories import SETUP
from tests.oauth1.parties import Consumer, browser_of, dance, last_refusal
from tests.smart import services
from tests.smart.launch.apps import smart_app

pytestmark = pytest.mark.django_db

ROOT = Path(__file__).resolve().parents[2]


def get(consumer, path):
    return Client().get(path, headers={"Authorization": consumer.header("GET", path)})


def reasons(app):
    return [shown.reason for shown in reversed(refusals.recent(app))]


def test_the_developer_learns_why_and_nothing_of_the_patient():
    developer, record = approved(), factories.record(factories.account("alice"))
    hidden = factories.document(record)
    developer.secret()
    app = developer.app
    holder, _ = dance(app, browser_of(record.owner), indivo_record_id=record.pk)
    path = f"/records/{record.pk}/documents/{hidden.pk}"
    assert get(holder, path).status_code == 404
    assert str(record.pk) in get(replace(holder, secret="wrong"), path).text
    consents.revoke(SETUP, app, record)
    assert get(holder, path).status_code == 401

    page = developer.browser.get(developer.page).text
    assert [reason[:22] for reason in reasons(app)] == [
        "What was asked for doe",
        "The signature does not",
        "The token no longer wo",
    ]
    assert last_refusal().reference in page
    for private in (record.pk, hidden.pk, "alice", holder.token, holder.token_secret, "revoked"):
        assert str(private).lower() not in page.lower()


def test_a_backend_service_s_refusals_are_explained_without_quoting_the_caller():
    key = json.dumps({"keys": [services.jwk(services.rsa_key())]})
    developer = approved("smart", **SERVICE, key=key)
    service = services.Service(developer.app.smart)
    service.ask(service.assertion(headers={"kid": "call-this-number"}))
    service.ask(scope="system/Observation.rs")
    assert reasons(developer.app) == [
        "No single registered key fits the JWT's alg and kid.",
        "None of the scopes asked for is registered.",
    ]
    assert "call-this-number" not in developer.browser.get(developer.page).text


@pytest.mark.parametrize(
    "stored",
    [
        "The id Condition/alice-4 is taken.",
        "There is no Condition/alice-4 within this token's reach.",
        "The client's JWK Set could not be fetched: alice.internal is internal.",
    ],
)
def test_no_stored_text_reaches_the_page(stored):
    developer = approved()
    actor = Actor("smart", developer.app.pk, "", "alice", "Alice", "192.0.2.7", "GET /alice")
    audit.refused(actor, audit.Action.READ, Forbidden("No.", private=stored))
    page = developer.browser.get(developer.page).text.lower()
    assert last_refusal().reference in page
    assert "alice" not in page
    assert "192.0.2.7" not in page


def test_only_the_app_s_own_latest_calls_are_listed(monkeypatch):
    monkeypatch.setattr(refusals, "MOST", 2)
    app = approved().app
    replace(Consumer.of(factories.oauth1_app()), secret="wrong").ask()
    audit.refused(Actor("portal", app.pk), audit.Action.OPEN, Forbidden("No."))
    assert refusals.recent(app) == []
    for _ in range(3):
        Consumer.of(app).ask(oauth_timestamp=1)
    assert reasons(app) == ["oauth_timestamp is too far from the server's time."] * 2
    assert refusals.recent(app)[0].reference == last_refusal().reference


def test_each_explanation_belongs_to_a_reason_that_the_server_can_give():
    texts = "\n".join(
        node.value
        for package in ("phr_auth", "apps_registry", "records")
        for path in (ROOT / package).rglob("*.py")
        if path.parent.name != "directory"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [words for words in refusals.EXPLANATIONS if words not in texts] == []


def test_a_smart_app_s_mistakes_in_a_launch_are_explained():
    app, patient = smart_app(), browser_of(factories.record().owner)
    Client().get("/authorize", app.request(redirect_uri="https://elsewhere.example.org/"))
    Client().get("/authorize", app.request(code_challenge=None))
    app.exchange(app.code(patient), code_verifier="x" * 43)
    app.exchange("unknown")
    assert [reason[:24] for reason in reasons(app.app)] == [
        "redirect_uri is not one ",
        "PKCE is required, with c",
        "code_verifier is missing",
        "The code or refresh toke",
    ]
