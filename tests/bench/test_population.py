"""The benchmark seeds by SQL, which nothing else would keep in step with the tables."""

import pytest

from apps_registry.models import SpentValue
from records import access
from records.models import AuditEvent, Record
from tests import factories
from tests.bench import population


@pytest.mark.django_db(transaction=True)
def test_each_seeded_record_has_an_owner_documents_and_a_history():
    population.fill(20, factories.record())
    record = Record.objects.filter(label__startswith="Filler").first()
    assert access.controls(record.owner, record.pk)
    assert access.versions(factories.whole(record)).count() == population.EACH
    assert AuditEvent.objects.filter(record_id=record.pk).count() == population.EACH
    assert SpentValue.objects.count() == 20 * population.EACH
