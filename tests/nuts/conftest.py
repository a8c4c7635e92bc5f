from ipaddress import ip_network

import pytest

from apps_registry.models import SigningKey
from tests.nuts import pki
from tests.nuts.network import Network


@pytest.fixture
def network(db, client, settings):
    settings.PHR_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    key = pki.rsa_key("access tokens")  # Saves making one in each test.
    pems = {
        "private_pem": pki.private_pem(key).decode(),
        "public_pem": pki.public_pem(key).decode(),
    }
    SigningKey.objects.create(kid="test", purpose=SigningKey.Purpose.NUTS, **pems)
    return Network(client)


@pytest.fixture
def uzi(tmp_path, settings):
    settings.PHR_NUTS_UZI_DIR = str(tmp_path)
    return pki.Uzi(tmp_path)
