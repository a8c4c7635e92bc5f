"""Each single-use value has one winner, across the workers of a real server."""

from collections import Counter

import pytest
import requests

from apps_registry import consents
from phr_auth.oauth1 import approvals
from phr_auth.oauth1.models import RequestToken, Token
from records.refusals import Refusal
from tests import factories
from tests.factories import SETUP
from tests.harness.races import race
from tests.oauth1.parties import Consumer, allow, assert_raises, fields, verifier_in

pytestmark = pytest.mark.usefixtures("server")


def post(server, path, header):
    return requests.post(server.url + path, headers={"Authorization": header})


def test_twenty_parallel_uses_of_one_nonce_have_one_winner(server, consumer):
    header = consumer.header("POST", "/oauth/request_token", oauth_callback="oob")
    replies = race(20, lambda: post(server, "/oauth/request_token", header))
    assert Counter(reply.status_code for reply in replies) == {200: 1, 401: 19}
    assert sum("oauth_nonce was used" in reply.text for reply in replies) == 19
    assert RequestToken.objects.count() == 1


@pytest.mark.parametrize("profile", ["indivo", "dossia"])
def test_twenty_parallel_uses_of_one_approval_have_one_winner(server, record, hers, profile):
    asking = Consumer.of(factories.oauth1_app(profile=profile)).asking()
    verifier, path = verifier_in(allow(hers, asking)), f"{asking.prefix}/access_token"
    headers = [asking.header("POST", path, oauth_verifier=verifier) for _ in range(20)]
    replies = race(20, lambda index: post(server, path, headers[index]))
    assert Counter(reply.status_code for reply in replies) == {200: 1, 401: 19}
    assert Token.objects.count() == 1


def test_of_people_who_open_one_link_at_once_one_gets_it(consumer):
    people, asking = [factories.account() for _ in range(8)], consumer.asking()
    outcomes = race(8, lambda index: approvals.claim(asking.token, people[index]))
    assert sum(isinstance(outcome, Refusal) for outcome in outcomes) == 7
    assert RequestToken.objects.get().account == people[outcomes.index(None)]


def test_a_request_token_is_approved_once(consumer, alice, record):
    asking = consumer.asking()
    approvals.claim(asking.token, alice)
    outcomes = race(8, lambda: approvals.approve(SETUP, asking.token, alice, "session"))
    assert Counter(type(outcome).__name__ for outcome in outcomes) == {"str": 1, "NotFound": 7}


def test_revoking_during_an_exchange_leaves_nothing_live(app, consumer, record, hers):
    askers = [consumer.asking() for _ in range(6)]
    verifiers = [verifier_in(allow(hers, asking)) for asking in askers]

    def act(index):
        if index == 6:
            return consents.revoke(SETUP, app, record)
        return askers[index].trade(verifiers[index])

    *replies, revoked = race(7, act)
    assert revoked is True
    for reply in replies:
        if reply.status_code != 401:
            assert_raises(401, "revoked", consumer.holding(fields(reply)).call)
