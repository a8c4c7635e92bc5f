"""RFC 5849 §3, and Indivo's limits on it."""

import re
import time
from dataclasses import replace
from datetime import timedelta
from urllib.parse import quote

import pytest
from django.test import Client
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from oauthlib import oauth1

from apps_registry.models import SpentValue
from phr_auth.oauth1 import checks, messages, signatures
from phr_auth.oauth1.models import RequestToken
from records.models import AuditEvent
from records.refusals import Refusal
from tests import factories
from tests.oauth1.parties import (
    FORM,
    Consumer,
    assert_raises,
    assert_refused,
    dance,
    last_refusal,
    refusal_of,
    send,
)

QUICK = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.mark.parametrize("path", ["/oauth/request_token", "/oauth/access_token"])
@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_token_urls_take_post_only(db, method, path):
    response = Client().generic(method, path)
    assert (response.status_code, response["Allow"]) == (405, "POST")


def test_an_unsigned_request_is_challenged(db):
    response = Client().post("/oauth/request_token", "oauth_callback=oob", FORM)
    assert_refused(response, 401, "Authorization: OAuth")
    assert response["WWW-Authenticate"].startswith("OAuth realm=")


@pytest.mark.parametrize("place", [oauth1.SIGNATURE_TYPE_QUERY, oauth1.SIGNATURE_TYPE_BODY])
def test_parameters_outside_the_header_are_refused(consumer, settings, place):
    signer = oauth1.Client(consumer.key, consumer.secret, callback_uri="oob", signature_type=place)
    url = f"{settings.PHR_BASE_URL}/oauth/request_token"
    url, _, body = signer.sign(url, "POST", "a=1", {"Content-Type": FORM})
    assert_refused(Client().post(url, body, FORM), 400, "must be in the Authorization header")
    assert not RequestToken.objects.exists()


@pytest.mark.parametrize("name", [name for name in checks.REQUIRED if name != "oauth_signature"])
def test_a_missing_parameter_is_named(consumer, name):
    assert_refused(consumer.ask(**{name: None}), 400, f"lacks {name}")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"oauth_version": "1.0a"}, "must be 1.0"),
        ({"oauth_signature_method": "PLAINTEXT"}, "must be HMAC-SHA1"),
        ({"oauth_signature_method": "HMAC-SHA256"}, "must be HMAC-SHA1"),
        ({"oauth_timestamp": "soon"}, "whole number"),
        ({"oauth_timestamp": "٣٣"}, "whole number"),
        ({"oauth_timestamp": "9" * 5000}, "whole number"),
        ({"oauth_consumer_key": "a\x00b"}, "control character"),
        ({"oauth_nonce": "n" * 9000}, "characters long"),
    ],
)
def test_a_malformed_parameter_is_a_400(consumer, change, reason):
    assert_refused(consumer.ask(**change), 400, reason)
    assert not RequestToken.objects.exists()


def test_an_empty_signature_fails(consumer):
    header = re.sub('oauth_signature="[^"]+"', 'oauth_signature=""', consumer.header("GET", "/x"))
    assert_raises(400, "lacks oauth_signature", send, "GET", "/x", header)


def test_a_duplicate_or_split_parameter_fails(consumer):
    twice = consumer.header("GET", "/x") + ', oauth_nonce="2"'
    assert_raises(400, "oauth_nonce was sent more than once", send, "GET", "/x", twice)
    assert_refused(consumer.ask({"oauth_callback": "oob"}), 400, "sent more than once")
    assert_refused(consumer.ask({"oauth_nonce": "1"}, oauth_nonce=None), 400, "must be in the")


@pytest.mark.parametrize("offset", [-300, 300])
def test_a_timestamp_counts_for_five_minutes_either_way(consumer, monkeypatch, offset):
    now = int(time.time())
    monkeypatch.setattr(time, "time", lambda: now)
    assert consumer.ask(oauth_timestamp=now + offset).status_code == 200
    beyond = consumer.ask(oauth_timestamp=now + offset + offset // 300)
    assert_refused(beyond, 401, f"within 300 seconds of the server's time, which is {now}")


def test_a_nonce_works_once(consumer):
    header = consumer.header("GET", "/x")
    send("GET", "/x", header)
    assert_raises(401, "oauth_nonce was used", send, "GET", "/x", header)


def test_a_nonce_is_remembered_while_its_timestamp_is_good(consumer):
    ahead = int(time.time()) + 290
    consumer.call(oauth_timestamp=ahead)
    assert SpentValue.objects.get().expires_at.timestamp() > ahead + 300


def test_a_nonce_belongs_to_one_consumer_and_timestamp(consumer):
    other, now = Consumer.of(factories.oauth1_app()), int(time.time())
    for signer, timestamp in [(consumer, now), (other, now), (consumer, now - 1)]:
        assert signer.call(oauth_nonce="7", oauth_timestamp=timestamp).credential.key == signer.key


def test_a_forged_request_spends_no_nonce(consumer):
    assert_raises(401, "not valid", replace(consumer, secret="guess").call)
    assert not SpentValue.objects.exists()


def test_a_bad_signature_gets_the_base_string_that_the_server_computed(consumer):
    fixed = {"oauth_nonce": "n", "oauth_timestamp": int(time.time()), "oauth_callback": "oob"}
    response = replace(consumer, secret="wrong").ask({"note": "private words"}, **fixed)
    assert_refused(response, 401, "base string")
    shown = response.text.splitlines()[2]
    right = consumer.header("POST", "/oauth/request_token", "note=private+words", FORM, **fixed)
    signer = oauth1.Client(consumer.key, consumer.secret)
    assert (
        quote(oauth1.rfc5849.signature.sign_hmac_sha1_with_client(shown, signer), safe="") in right
    )
    assert "private" not in str(list(AuditEvent.objects.values()))


def test_only_the_admin_can_tell_an_unknown_key_from_a_wrong_secret(consumer):
    texts, causes = [], []
    for forged in (replace(consumer, key="nobody"), replace(consumer, secret="guess")):
        refusal = refusal_of(forged.call, oauth_timestamp=1)
        texts.append((refusal.status, refusal.code, refusal.reason.splitlines()[:2]))
        causes.append(AuditEvent.objects.get(reference=refusal.reference).reason)
    assert texts[0] == texts[1]
    assert causes == ["No app has this consumer key.", "The signature does not match."]
    assert last_refusal().app == "problems@apps.example.org"


def test_signatures_are_compared_in_constant_time(consumer, monkeypatch):
    monkeypatch.setattr("hmac.compare_digest", lambda one, other: False)
    assert_raises(401, "not valid", consumer.call)


def test_the_old_secret_works_until_its_overlap_ends(app, consumer):
    new = replace(consumer, secret=app.oauth1.rotate())
    app.oauth1.save()
    assert consumer.call().app == new.call().app == app
    app.oauth1.previous_until -= timedelta(days=2)
    app.oauth1.save()
    assert_raises(401, "not valid", consumer.call)


@pytest.mark.parametrize(
    ("method", "path"), [("DELETE", "/x?a=1"), ("GET", "/y?a=1"), ("GET", "/x?a=2"), ("GET", "/x")]
)
def test_method_path_and_query_are_signed(consumer, method, path):
    assert_raises(401, "not valid", send, method, path, consumer.header("GET", "/x?a=1"))


def test_repeated_keys_a_query_on_post_and_any_text_are_signed(consumer):
    path, body = "/x?a=2&a=1&b5=%3D%253D&c%40=", "c2&a=2+q&naam=Zo%C3%AB%F0%9F%92%8A"
    header = consumer.header("POST", path, body, FORM)
    assert send("POST", path, header, body, f"{FORM}; charset=UTF-8").kind == "none"


def test_the_example_of_rfc_5849_gives_its_signature():
    pairs = {
        "oauth_consumer_key": "dpf43f3p2l4k3l03",
        "oauth_token": "nnch734d00sl2jdk",
        "oauth_signature_method": "HMAC-SHA1",
        "oauth_timestamp": "137131202",
        "oauth_nonce": "chapoH",
        "file": "vacation.jpg",
        "size": "original",
    }
    encoded = [(name.encode(), value.encode()) for name, value in pairs.items()]
    base = next(signatures.base_strings("GET", "http://photos.example.net", "/photos", encoded))
    signature = signatures.sign(base, "kd94hf93k423kf44", "pfkkdhi9sl3r4s00")
    assert signature == "MdpQcU8iPSUjWoN/UDMsK2sui9I="


@pytest.mark.parametrize(
    "path",
    [
        "/apps/a@b.org/x",
        "/apps/a%40b.org/x",
        "/accounts/a%2Bb@c.org/apps/p%40c.org",
        "/external/caf%C3%A9%20au%20lait",
        "/external/caf%c3%a9",
        "/external/%7Eme:100%25",
        "/external/a:b:c:d:e:f%40g%40h",
    ],
)
def test_a_path_verifies_however_it_was_escaped(consumer, path):
    assert send("GET", path, consumer.header("GET", path)).kind == "none"


def test_a_signature_does_not_fit_a_path_that_is_escaped_once_more(consumer):
    assert_raises(401, "not valid", send, "GET", "/a%2540b", consumer.header("GET", "/a%40b"))


@pytest.mark.parametrize(
    ("configured", "called"),
    [
        ("https://phr.example.org:443", "https://phr.example.org"),
        ("https://phr.example.org", "https://PHR.example.org:443"),
        ("http://phr.example.org:80/health", "http://phr.example.org/health"),
    ],
)
def test_default_ports_and_the_case_of_a_host_do_not_count(consumer, settings, configured, called):
    settings.PHR_BASE_URL = called
    header = consumer.header("GET", "/x")
    settings.PHR_BASE_URL = configured
    assert send("GET", "/x", header).kind == "none"


def test_the_signed_url_never_comes_from_headers(consumer, settings):
    ours, settings.PHR_BASE_URL = settings.PHR_BASE_URL, "http://other.example.org"
    header = consumer.header("POST", "/oauth/request_token", oauth_callback="oob")
    settings.PHR_BASE_URL = ours
    headers = {"Host": "other.example.org", "X-Forwarded-Host": "other.example.org"}
    response = Client().post(
        "/oauth/request_token", "", FORM, headers={"Authorization": header} | headers
    )
    assert_refused(response, 401, "not valid")


@pytest.mark.parametrize(
    "body", ["a=1&" * messages.MAX_FIELDS, "a" * (2**20 + 1)], ids=["fields", "bytes"]
)
def test_a_form_has_limits(consumer, body):
    assert_raises(400, "may hold", send, "POST", "/x", consumer.header("POST", "/x"), body, FORM)


def test_a_read_is_authenticated_in_two_statements(work, app, his, django_assert_num_queries):
    holder, _ = dance(app, his, indivo_carenet_id=work.pk)
    with django_assert_num_queries(2):
        caller = holder.call()
        assert (caller.role, caller.app.name, caller.account.name) == (
            "user",
            "Problems",
            "Bob Example",
        )
        assert caller.consent.carenet_id == work.pk


@QUICK
@given(st.lists(st.tuples(st.text(), st.text()), max_size=5), st.text(min_size=1, max_size=8))
def test_whatever_oauthlib_signs_verifies(consumer, pairs, segment):
    query = "&".join(f"{quote(name, safe='')}={quote(value, safe='')}" for name, value in pairs)
    path = f"/x/{quote(segment)}?{query}"
    assert (
        send("POST", path, consumer.header("POST", path, query, FORM), query, FORM).kind == "none"
    )


@QUICK
@given(st.text('oauth_nce="%0f, \\\xff', max_size=40), st.binary(max_size=40))
def test_no_header_or_body_gives_anything_but_a_refusal(consumer, tail, body):
    with pytest.raises(Refusal):
        send("POST", "/x", f"{consumer.header('POST', '/y')}, {tail}", body, FORM)
