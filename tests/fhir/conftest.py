import pytest

from tests import factories
from tests.fhir.samples import CATEGORY, coded


@pytest.fixture
def ada(db):
    record = factories.record(fhir_id="ada", label="Ada Example")
    factories.resource(record, "Patient", identifier=[{"system": "urn:mrn", "value": "1,2"}])
    factories.resource(
        record, id="lab", category=[coded(CATEGORY, "laboratory")], code=coded("urn:loinc", "a")
    )
    factories.resource(
        record, id="pulse", category=[coded(CATEGORY, "vital-signs")], code=coded("urn:loinc", "b")
    )
    return record


@pytest.fixture
def ben(db):
    record = factories.record(fhir_id="ben", label="Ben Example")
    factories.resource(record, "Patient")
    factories.resource(record, id="weight", category=[coded(CATEGORY, "vital-signs")])
    return record
