import ipaddress
from datetime import timedelta
from email import message_from_string

import pytest
from django.utils import timezone

from phr_auth.smart import key_sets
from phr_auth.smart.models import KeySet
from tests.harness.races import race
from tests.smart.key_host import KeyHost
from tests.smart.outcomes import assert_refused
from tests.smart.services import jwk, rsa_key, service

pytestmark = pytest.mark.django_db


@pytest.fixture
def host(settings):
    settings.PHR_INTERNAL_FETCH_NETWORKS = [ipaddress.ip_network("127.0.0.1")]
    with KeyHost() as running:
        running.publish(jwk(rsa_key()), Cache_Control="max-age=600")
        yield running


@pytest.fixture
def caller(host):
    return service(jwks_url=host.url)


def with_second_key(caller):
    return caller.ask(caller.assertion(rsa_key("other"), headers={"kid": "two"}))


def let_pass(field):
    KeySet.objects.update(**{field: timezone.now() - timedelta(seconds=1)})


def test_a_set_is_fetched_once_while_its_headers_allow(host, caller):
    caller.token()
    caller.token()
    assert [request["Accept"] for request in host.requests] == ["application/json"]


def test_a_withdrawn_key_stops_when_the_cached_set_runs_out(host, caller):
    caller.token()
    host.publish()
    let_pass("fresh_until")
    assert_refused(caller.ask(), "invalid_client", because="0 of the client's keys", tokens=1)


def test_a_set_that_may_not_be_cached_is_fetched_for_each_token(host, caller):
    host.publish(jwk(rsa_key()), Cache_Control="no-store")
    caller.token()
    host.publish()
    assert_refused(caller.ask(), "invalid_client", because="0 of the client's keys", tokens=1)


def test_a_new_key_is_picked_up_at_once(host, caller):
    caller.token()
    host.publish(jwk(rsa_key()), jwk(rsa_key("other"), "two"))
    assert with_second_key(caller).status_code == 200


def test_a_new_key_under_the_old_kid_is_picked_up_too(host, caller):
    caller.token()
    host.publish(jwk(rsa_key("other")))
    assert caller.ask(caller.assertion(rsa_key("other"))).status_code == 200


@pytest.mark.parametrize("caching", ["max-age=600", "no-store"])
def test_unknown_kids_earn_one_fetch_and_do_not_hinder_the_client(
    host, caller, caching, monkeypatch
):
    monkeypatch.setattr(key_sets, "QUIET_TIME", timedelta(hours=1))
    host.publish(jwk(rsa_key()), Cache_Control=caching)
    for number in range(5):
        response = caller.ask(caller.assertion(headers={"kid": f"guess-{number}"}))
        assert_refused(response, "invalid_client", because="0 of the client's keys")

    assert len(host.requests) == 1
    assert caller.ask().status_code == 200


def test_a_key_that_is_published_late_works_after_the_quiet_time(host, caller):
    with_second_key(caller)
    host.publish(jwk(rsa_key("other"), "two"))
    let_pass("quiet_until")
    assert with_second_key(caller).status_code == 200


def test_a_failed_fetch_keeps_the_keys_that_are_still_good_and_no_others(host, caller):
    caller.token()
    host.status = 503
    assert_refused(with_second_key(caller), "invalid_client", because="status 503", tokens=1)
    caller.token()

    let_pass("fresh_until")
    let_pass("quiet_until")
    assert_refused(caller.ask(), "invalid_client", because="status 503", tokens=2)


@pytest.mark.parametrize(
    ("body", "because"),
    [(b"<html>", "Not valid JSON"), (b"[]", "JWK Set looks like"), (b" " * 200_000, "larger than")],
    ids=range(3),
)
def test_an_answer_that_is_no_key_set_is_explained_to_the_admin(host, caller, body, because):
    host.body = body
    assert_refused(caller.ask(), "invalid_client", because=because)


def test_unusable_keys_in_a_published_set_are_passed_over(host, caller):
    weak, broken = jwk(rsa_key("weak", 1024), "weak"), {"kty": "RSA", "n": 1, "e": []}
    host.publish(weak, broken, {"kty": "OKP"}, jwk(rsa_key("other"), use="enc"), jwk(rsa_key()))
    host.body = b"\xef\xbb\xbf" + host.body
    caller.token()

    with pytest.warns(UserWarning, match="1024"):
        assertion = caller.assertion(rsa_key("weak", 1024), headers={"kid": "weak"})
    assert_refused(caller.ask(assertion), "invalid_client", because="0 of the", tokens=1)


def test_two_published_keys_with_one_kid_are_refused(host, caller):
    host.publish(jwk(rsa_key()), jwk(rsa_key("other")))
    assert_refused(caller.ask(), "invalid_client", because="2 of the client's keys")


def test_a_jku_must_be_the_registered_url_and_no_other_is_fetched(host, caller):
    for client in (caller, service()):
        response = client.ask(client.assertion(headers={"jku": f"{host.url}?other"}))
        assert_refused(response, "invalid_client", because="jku is not the registered")
    assert not host.requests
    assert caller.ask(caller.assertion(headers={"jku": host.url})).status_code == 200


def test_an_internal_address_is_not_fetched_unless_the_admin_allows_it(host, caller, settings):
    settings.PHR_INTERNAL_FETCH_NETWORKS = []
    assert_refused(caller.ask(), "invalid_client", because="PHR_INTERNAL_FETCH_NETWORKS")
    assert not host.requests


@pytest.mark.django_db(transaction=True)
def test_requests_that_arrive_together_share_one_fetch(host, caller):
    assert [response.status_code for response in race(8, lambda: caller.ask())] == [200] * 8
    assert len(host.requests) == 1


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ("", 300),
        ("Cache-Control: public, Max-Age=60", 60),
        ('Cache-Control: max-age="60"\nAge: 45', 15),
        ("Cache-Control: max-age=60\nAge: 100", 0),
        ("Cache-Control: max-age=60, s-maxage=10", 10),
        ("Cache-Control: max-age=60\nCache-Control: no-cache", 0),
        ("Cache-Control: max-age=soon", 0),
        ("Cache-Control: max-age=99999999999999999999", 86_400),
        ("Date: Mon, 01 Jan 2024 00:00:00 GMT\nExpires: Mon, 01 Jan 2024 00:02:00 GMT", 120),
        ("Expires: 0", 0),
    ],
)
def test_a_set_is_trusted_no_longer_than_its_headers_allow(headers, seconds):
    assert key_sets.lifetime(message_from_string(headers)) == seconds
