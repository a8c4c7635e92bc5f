"""Times the history of one record with a million events: `pytest -s tests/bench/history.py`."""

import statistics
import time

from django.urls import reverse

from records import audit
from records.access import Actor
from records.refusals import Forbidden
from tests import factories
from tests.portal.trails import flood

EVENTS = 1_000_000
QUERIES = ["", "app=busy1", "app=-", "show=refused", "show=sharing", "show=looked&app=rare"]


def test_a_million_events_on_one_record(client, db):
    record = factories.record()
    factories.consent(factories.app(id="busy1"), record)
    audit.refused(Actor("smart", "rare"), audit.Action.READ, Forbidden("No."), record.pk)
    flood(record, EVENTS, days=90, apps=3)
    client.force_login(record.owner)
    history = reverse("portal:history", args=[record.pk])
    for url in ["/", *(f"{history}?{query}" for query in QUERIES)]:
        median = statistics.median(_seconds(client, url) for _ in range(5))
        print(f"{median * 1000:6.0f} ms  {url}")

    start = time.perf_counter()
    export = client.get(reverse("portal:history_csv", args=[record.pk]))
    lines = sum(chunk.count(b"\n") for chunk in export.streaming_content)
    print(f"{time.perf_counter() - start:6.1f} s   {lines:,} lines of CSV")
    assert lines > EVENTS


def _seconds(client, url):
    start = time.perf_counter()
    assert client.get(url).status_code == 200
    return time.perf_counter() - start
