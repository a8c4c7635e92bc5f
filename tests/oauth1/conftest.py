import pytest

from tests import factories
from tests.oauth1.parties import Consumer, browser_of


@pytest.fixture
def alice(db):
    return factories.account("alice")


@pytest.fixture
def bob(db):
    return factories.account("bob")


@pytest.fixture
def record(alice):
    return factories.record(alice)


@pytest.fixture
def hers(alice):
    """Alice's browser."""
    return browser_of(alice)


@pytest.fixture
def his(bob):
    """Bob's browser."""
    return browser_of(bob)


@pytest.fixture
def app(db):
    return factories.oauth1_app("problems")


@pytest.fixture
def consumer(app):
    return Consumer.of(app)


@pytest.fixture
def work(record, bob, app):
    """Bob's carenet, which holds the app and the vaccinations."""
    return factories.carenet(record, members=[bob], types=["Immunization"], apps=[app])


@pytest.fixture
def vaccination(record):
    return factories.resource(record, "Immunization")


@pytest.fixture
def condition(record):
    return factories.resource(record, "Condition")
