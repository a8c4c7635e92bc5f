"""The limit on failed authentication."""

from collections import Counter
from datetime import timedelta

import pytest
import requests
from django.db.models.functions import Now
from requests_oauthlib import OAuth1

from records import audit
from records.access import Actor
from records.failures import TooManyFailures
from records.models import AuditEvent, Tally
from records.refusals import NotFound, Unauthenticated
from tests import factories
from tests.harness.races import race
from tests.smart import services


@pytest.fixture
def limit_of_one(db, settings):
    settings.PHR_FAILED_AUTH_PER_MINUTE = 1


def fail(address, record_id=None):
    actor = Actor(audit.Protocol.SMART, address=address)
    audit.refused(actor, audit.Action.AUTHENTICATE, Unauthenticated("No."), record_id)


def test_it_holds_across_workers_and_never_stops_the_real_app(start_server):
    server = start_server("--workers", "2", env={"PHR_FAILED_AUTH_PER_MINUTE": "5"})
    app = factories.oauth1_app()

    def ask(secret):
        auth = OAuth1(app.oauth1.key, secret, callback_uri="oob")
        return requests.post(f"{server.url}/oauth/request_token", auth=auth)

    responses = race(20, lambda: ask("a stranger's guess"))

    assert Counter(response.status_code for response in responses) == {401: 5, 429: 15}
    assert all(0 < int(r.headers["Retry-After"]) <= 60 for r in responses if r.status_code == 429)
    assert AuditEvent.objects.filter(allowed=False).count() == 5 + 1
    assert ask(app.oauth1.secret).status_code == 200


def test_the_token_endpoint_is_limited_too(limit_of_one):
    service = services.service()
    forged = [service.ask(service.assertion(services.rsa_key("other"))) for _ in range(2)]
    assert [response.status_code for response in forged] == [401, 429]
    assert "Retry-After" in forged[1]
    assert service.ask().status_code == 200


def test_addresses_count_apart_but_an_ipv6_subscriber_counts_as_one(limit_of_one):
    for address in ("192.0.2.1", "192.0.2.2", "2001:db8::1", "2001:db8:0:1::1"):
        fail(address)
    with pytest.raises(TooManyFailures):
        fail("2001:db8::2")


def test_it_lifts_when_the_minute_is_over(limit_of_one):
    fail("192.0.2.1")
    Tally.objects.update(expires_at=Now() - timedelta(minutes=1))
    fail("192.0.2.1")
    assert AuditEvent.objects.filter(reason="No.").count() == 2


def test_it_keeps_nothing_out_of_a_patients_history(limit_of_one):
    record = factories.record()
    for _ in range(3):
        fail("192.0.2.1", record.pk)
    assert AuditEvent.objects.filter(record_id=record.pk, allowed=False).count() == 3


def test_other_refusals_do_not_count(limit_of_one):
    for _ in range(3):
        audit.refused(Actor(audit.Protocol.SMART), audit.Action.READ, NotFound("Not here."))
    assert AuditEvent.objects.count() == 3
