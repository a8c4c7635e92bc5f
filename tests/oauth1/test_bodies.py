"""Raw bodies, and the habits of the clients that were written for Indivo."""

import base64
import hashlib
import re
import time
from urllib.parse import quote, unquote_plus

import pytest
import requests
from django.conf import settings
from django.test import Client
from oauthlib import oauth1
from oauthlib.oauth1.rfc5849 import signature

from phr_auth.oauth1 import signatures
from phr_auth.oauth1.models import Token
from records import tokens
from tests import factories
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

XML = "application/xml"
EMPTY_HASH = "2jmj7l5rSw0yVb/vlWAYkK/YBwk="


def consumer_with(body_signing):
    return Consumer.of(factories.oauth1_app(body_signing=body_signing))


def upload(consumer, body="<a/>", content_type=XML, **changes):
    header = consumer.header("POST", "/x", "<a/>", XML, **changes)
    return send("POST", "/x", header, body, content_type)


@pytest.mark.parametrize(
    ("body_signing", "changes", "missing"),
    [
        ("strict", {"oauth_content_type": XML}, None),
        ("strict", {}, "needs oauth_content_type in"),
        (
            "strict",
            {"oauth_content_type": XML, "oauth_body_hash": None},
            "needs oauth_body_hash in",
        ),
        ("strict", {"oauth_body_hash": None}, "needs oauth_body_hash and oauth_content_type"),
        ("hash", {}, None),
        ("hash", {"oauth_body_hash": None}, "needs oauth_body_hash in"),
        ("lenient", {"oauth_body_hash": None}, None),
    ],
)
def test_each_setting_demands_its_parameters(db, body_signing, changes, missing):
    consumer = consumer_with(body_signing)
    if missing:
        assert_raises(400, missing, upload, consumer, **changes)
    else:
        assert upload(consumer, **changes).kind == "none"


@pytest.mark.parametrize("body_signing", ["strict", "hash", "lenient"])
@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        ({"body": "<b/>"}, "oauth_body_hash is not"),
        ({"body": ""}, "oauth_body_hash is not"),
        ({"content_type": "text/html"}, "oauth_content_type differs"),
    ],
)
def test_what_is_sent_is_always_verified(db, body_signing, sent, reason):
    assert_raises(401, reason, upload, consumer_with(body_signing), oauth_content_type=XML, **sent)


@pytest.mark.parametrize("content_type", ["", "multipart/form-data; boundary=x"])
def test_a_body_cannot_be_added_to_a_request_signed_without_one(db, content_type):
    header = consumer_with("hash").header("POST", "/x")
    assert_raises(400, "needs oauth_body_hash", send, "POST", "/x", header, "a=1", content_type)


def test_a_body_of_unknown_length_is_not_taken_for_an_empty_one(consumer):
    headers = {"Authorization": consumer.header("POST", "/x"), "Transfer-Encoding": "chunked"}
    response = Client().generic("POST", "/oauth/request_token", headers=headers)
    assert_refused(response, 400, "Content-Length")


@pytest.mark.parametrize(
    ("method", "path", "body", "content_type", "extra", "expected"),
    [
        (
            *("POST", "/oauth/request_token", "oauth_callback=oob&indivo_record_id=r1", FORM),
            {},
            "lj3U2ChDIaJKOs5mIdtlisMkAJg=",
        ),
        (
            *("GET", "/records/r1/documents/?type=a+b", "", ""),
            {"oauth_token": "tk", "oauth_body_hash": EMPTY_HASH},
            "/pe3ehPJt9hqOs1ppsnVVRLuWcE=",
        ),
        (
            *("POST", "/records/r1/apps/app@example.org/documents/", "<a/>", XML),
            {"oauth_token": "tk", "oauth_body_hash": "25qoZjLG8syZaEot0V0rZIKOdiI="},
            "IEhh4iVuGE2t1Hgk1qB4oKYf91U=",
        ),
        (
            *("POST", "/records/", '<D xmlns="urn:x#"><n>A B</n></D>', FORM),
            {},
            "tdgrXWJXUXo+kBj4moUr4OHERtM=",
        ),
    ],
)
def test_vectors_of_indivos_python_client(
    record, settings, monkeypatch, method, path, body, content_type, extra, expected
):
    app = factories.oauth1_app(body_signing="hash", autonomous=True)
    app.oauth1.key, app.oauth1.secret = "app@example.org", "cs"
    app.oauth1.save()
    Token.objects.create(
        digest=tokens.digest("tk"),
        secret="ts",
        kind="access",
        credential=app.oauth1,
        consent=factories.consent(app, record),
    )
    settings.PHR_BASE_URL = "http://127.0.0.1:8000"
    monkeypatch.setattr(time, "time", lambda: 1700000000)
    header = as_header(protocol("app@example.org") | extra | {"oauth_signature": expected})
    assert send(method, path, header, body, content_type).app == app


def protocol(key):
    return {
        "oauth_consumer_key": key,
        "oauth_timestamp": str(int(time.time())),
        "oauth_nonce": "12345678",
        "oauth_version": "1.0",
        "oauth_signature_method": "HMAC-SHA1",
    }


def as_header(parameters):
    items = (f'{name}="{quote(value, safe="~")}"' for name, value in parameters.items())
    return ", ".join([f'OAuth realm="{settings.PHR_BASE_URL}"', *items])


def python2_header(consumer, method, path, body="", content_type=FORM, **extra):
    """Sign as Indivo's Python client does, with oauthlib's primitives."""
    parameters = protocol(consumer.key) | {"oauth_token": consumer.token or ""} | extra
    form = []
    if content_type == FORM:
        pieces = (piece.partition("=") for piece in re.split("[&;]", body) if piece)
        form = [(unquote_plus(name), unquote_plus(value)) for name, _, value in pieces]
    else:
        digest = hashlib.sha1(body.encode()).digest()
        parameters["oauth_body_hash"] = base64.b64encode(digest).decode()
    normalised = signature.normalize_parameters([*parameters.items(), *form])
    base = signature.signature_base_string(method, settings.PHR_BASE_URL + path, normalised)
    secrets = oauth1.Client(consumer.key, consumer.secret, None, consumer.token_secret)
    signed = signature.sign_hmac_sha1_with_client(base, secrets)
    return as_header(parameters | {"oauth_signature": signed})


def test_the_python_client_dances_with_a_form_callback_and_a_stuck_content_type(record, hers):
    consumer = consumer_with("hash")
    body = f"oauth_callback=oob&indivo_record_id={record.pk}"
    header = python2_header(consumer, "POST", "/oauth/request_token", body, oauth_nonce="7")
    reply = Client().post("/oauth/request_token", body, FORM, headers={"Authorization": header})
    asking = consumer.holding(fields(reply))
    verifier = verifier_in(allow(hers, asking))
    header = python2_header(asking, "POST", "/oauth/access_token", "", XML, oauth_verifier=verifier)
    headers = {"Authorization": header, "Content-Type": XML}
    reply = Client().generic("POST", "/oauth/access_token", headers=headers)
    assert fields(reply)["xoauth_indivo_record_id"] == str(record.pk)


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_a_call_without_a_body_may_carry_the_hash_of_nothing(consumer, method):
    header = python2_header(consumer, method, "/x", "", XML)
    assert quote(EMPTY_HASH, safe="") in header
    assert send(method, "/x", header, "", XML).kind == "none"


@pytest.mark.parametrize("body", ['<a b="c">Zoë &amp; 100% + %41;\n</a>', "<a/>", "one;two"])
def test_a_document_labelled_as_a_form_verifies_as_python_2_splits_it(db, body):
    header = python2_header(consumer_with("hash"), "PUT", "/x", body)
    assert_raises(401, "not valid", send, "PUT", "/x", header, body + "!", FORM)
    assert send("PUT", "/x", header, body, FORM).kind == "none"


def test_a_strict_app_may_not_label_a_document_as_a_form(consumer):
    header = python2_header(consumer, "PUT", "/x", "<a/>")
    assert_raises(400, "labelled as a form", send, "PUT", "/x", header, "<a/>", FORM)


def test_the_fields_of_a_real_form_cannot_be_joined_by_a_semicolon(db):
    header = python2_header(consumer_with("lenient"), "POST", "/x", "a=1&b=2")
    assert_raises(401, "not valid", send, "POST", "/x", header, "a=1;b=2", FORM)


def test_a_path_may_be_signed_with_its_values_unescaped(consumer):
    header = python2_header(consumer, "GET", "/external/café au lait@home")
    assert send("GET", "/external/caf%C3%A9%20au%20lait@home", header).kind == "none"


def test_a_document_may_be_sent_in_chunks(server, app, record, hers):
    path = f"/records/{record.pk}/documents/"
    header = dance(app, hers)[0].header("POST", path, "<a/>", XML, oauth_content_type=XML)
    headers = {"Authorization": header, "Content-Type": XML}
    reply = requests.post(server.url + path, data=iter([b"<a", b"/>"]), headers=headers)
    assert reply.status_code == 200, reply.text
    assert bytes(record.documents.get().latest.content) == b"<a/>"


def test_a_large_form_is_not_hashed_for_every_spelling_of_its_path():
    def tries(size):
        pairs = [(b"a", b"<" * size)]
        return len(list(signatures.base_strings("POST", "https://a.example", "/:;=@,", pairs)))

    assert tries(10_000) == tries(1) > 32
    assert tries(500_000) == 4
