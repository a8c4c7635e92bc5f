import uuid
from datetime import timedelta

from django.utils import timezone

from apps_registry.models import SpentValue
from phr_auth.ops import purge
from tests.harness.processes import wait_until


def spend(count, hours):
    until = timezone.now() + timedelta(hours=hours)
    rows = [SpentValue(digest=uuid.uuid4(), expires_at=until) for _ in range(count)]
    return {row.pk for row in SpentValue.objects.bulk_create(rows)}


def remaining():
    return set(SpentValue.objects.values_list("pk", flat=True))


def test_only_expired_rows_go_and_in_batches(db, django_assert_max_num_queries):
    spend(2 * purge.BATCH + 1, hours=-1)
    live = spend(3, hours=1)
    with django_assert_max_num_queries(100) as queries:
        assert purge.purge().total() == 2 * purge.BATCH + 1
    assert sum(query["sql"].startswith("DELETE") for query in queries) == 3
    assert remaining() == live


def test_a_server_purges_by_itself(start_server):
    start_server(env={"PHR_PURGE_SECONDS": "1"})
    live = spend(1, hours=1)
    spend(5, hours=-1)
    assert wait_until(lambda: remaining() == live)
