import pytest

from tests.nuts import pki
from tests.nuts.network import behind_a_proxy


@pytest.fixture
def network(db, client, settings):
    return behind_a_proxy(client, settings)


@pytest.fixture
def uzi(tmp_path, settings):
    settings.PHR_NUTS_UZI_DIR = str(tmp_path)
    return pki.Uzi(tmp_path)
