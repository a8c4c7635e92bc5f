import pytest

from tests.indivo.world import World


@pytest.fixture
def world(db):
    return World()


@pytest.fixture
def committed_world(transactional_db):
    return World()
