import pytest
from django.test import Client

from tests import factories


@pytest.fixture
def alice(db):
    return factories.account("alice", password=None)


@pytest.fixture
def bob(db):
    return factories.account("bob", password=None)


@pytest.fixture
def record(alice):
    return factories.record(alice)


@pytest.fixture
def as_alice(client, alice):
    client.force_login(alice)
    return client


@pytest.fixture
def as_bob(bob):
    browser = Client()
    browser.force_login(bob)
    return browser
