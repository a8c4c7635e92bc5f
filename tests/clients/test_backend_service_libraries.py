"""Authlib and fhirclient, unchanged, against the running server."""

import time

import pytest
from authlib.integrations.requests_client import OAuth2Session, OAuthError
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from authlib.oauth2.rfc8414 import AuthorizationServerMetadata
from fhirclient.client import FHIRClient
from fhirclient.models.patient import Patient
from joserfc.jwk import import_key

from tests import factories
from tests.smart.services import ec_key, jwk, private_pem, rsa_key, service


@pytest.fixture
def record(server):
    made = factories.record()
    factories.resource(made, "Patient")
    return made


def authlib_session(server, client, key, **options):
    method = PrivateKeyJWT(f"{server.url}/token", **options)
    secret = import_key(private_pem(key), jwk(key)["kty"])
    session = OAuth2Session(
        client.client_id, secret, token_endpoint_auth_method=method, scope="system/*.rs"
    )
    session.fetch_token(f"{server.url}/token", grant_type="client_credentials")
    return session


@pytest.mark.parametrize(
    ("alg", "key"), [("RS384", rsa_key), ("ES384", ec_key), ("RS256", rsa_key)]
)
def test_authlib_logs_in_and_reads_a_patient(server, record, alg, key):
    client = service(all_records=True, jwks={"keys": [jwk(key())]})
    session = authlib_session(
        server, client, key(), alg=alg, claims={"exp": int(time.time()) + 300}
    )
    assert session.get(f"{server.url}/fhir/Patient/{record.fhir_id}").json()["id"] == record.fhir_id


def test_authlibs_default_of_an_hour_is_refused_in_so_many_words(server):
    with pytest.raises(OAuthError, match="60 minutes ahead, and at most 5 minutes"):
        authlib_session(server, service(), rsa_key())


def test_authlib_discovers_introspects_and_revokes(server, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    gateway = OAuth2Session(service(secret="s3cret", introspect=True).client_id, "s3cret")
    found = gateway.get(f"{server.url}/.well-known/oauth-authorization-server", withhold_token=True)
    metadata = AuthorizationServerMetadata(found.json())
    client = service()
    token = client.token()

    def is_active():
        return gateway.introspect_token(metadata["introspection_endpoint"], token).json()["active"]

    assert is_active()
    method = PrivateKeyJWT(metadata["token_endpoint"], claims={"exp": int(time.time()) + 60})
    owner = OAuth2Session(
        client.client_id, private_pem(rsa_key()), revocation_endpoint_auth_method=method
    )
    assert owner.revoke_token(metadata["revocation_endpoint"], token).status_code == 200
    assert not is_active()


def test_fhirclient_logs_in_and_reads_a_patient(server, record):
    client = service(all_records=True)
    smart = FHIRClient(
        {
            "app_id": client.client_id,
            "api_base": f"{server.url}/fhir",
            "scope": "system/Patient.read",
            "jwt_token": client.assertion(),
        }
    )
    smart.prepare()
    smart.authorize()

    assert Patient.read(record.fhir_id, smart.server).name[0].text == record.label
