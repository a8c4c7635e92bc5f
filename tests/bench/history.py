"""Times the history of one record with a million events: `pytest -s tests/bench/history.py`."""

import statistics
import time

import pytest
from django.urls import reverse

from records import audit
from records.access import Actor
from records.refusals import Forbidden
from tests import factories
from tests.portal.trails import flood

EVENTS = 1_000_000
QUERIES = ["", "app=busy1", "app=-", "show=refused", "show=sharing", "show=looked&app=rare"]


@pytest.fixture
def record(client, db):
    record = factories.record()
    factories.consent(factories.app(id="busy1"), record)
    audit.refused(Actor("smart", "rare"), audit.Action.READ, Forbidden("No."), record.pk)
    flood(record, EVENTS, days=90, apps=3)
    client.force_login(record.owner)
    return record


def test_pages(client, record):
    history = reverse("portal:history", args=[record.pk])
    for url in ["/", *(f"{history}?{query}" for query in QUERIES)]:
        runs = [_seconds(client, url) for _ in range(5)]
        wall, cpu = map(statistics.median, zip(*runs, strict=True))
        print(f"{wall * 1000:6.0f} ms, {cpu * 1000:4.0f} ms of it Python's CPU time  {url}")


def test_export(client, record):
    start = time.perf_counter()
    export = client.get(reverse("portal:history_csv", args=[record.pk]))
    lines = sum(chunk.count(b"\n") for chunk in export.streaming_content)
    print(f"{time.perf_counter() - start:6.1f} s for {lines:,} lines")
    assert lines > EVENTS


def _seconds(client, url):
    wall, cpu = time.perf_counter(), time.process_time()
    assert client.get(url).status_code == 200
    return time.perf_counter() - wall, time.process_time() - cpu
