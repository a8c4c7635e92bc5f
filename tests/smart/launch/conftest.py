from types import SimpleNamespace

import pytest

from tests import factories
from tests.smart.launch.apps import browser_of, smart_app


@pytest.fixture
def record(db):
    return factories.record(factories.account("alice"))


@pytest.fixture
def data(record):
    """The ids of her resources."""
    factories.resource(record, "Patient", birthDate="1980-02-03")
    types = {"condition": "Condition", "shot": "Immunization", "result": "Observation"}
    return SimpleNamespace(**{n: factories.resource(record, t).fhir_id for n, t in types.items()})


@pytest.fixture
def alice(record):
    return browser_of(record.owner)


@pytest.fixture
def app(db):
    return smart_app(name="charts")


@pytest.fixture
def work(record, app):
    """A carenet with Bob, her vaccinations and the app."""
    members = [factories.account("bob")]
    return factories.carenet(record, members=members, types=["Immunization"], apps=[app.app])


@pytest.fixture
def bob(work):
    return browser_of(work.members.get().account)
