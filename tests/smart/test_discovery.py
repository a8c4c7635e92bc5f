import pytest

from tests.smart.services import service

CONFIGURATION = "/fhir/.well-known/smart-configuration"
METADATA = "/.well-known/oauth-authorization-server"


@pytest.mark.parametrize("path", [CONFIGURATION, METADATA])
def test_discovery_is_json_for_any_origin_whatever_is_accepted(client, path):
    headers = {"Accept": "text/html", "Origin": "https://app.example.org"}
    response = client.get(path, headers=headers)
    assert (response.status_code, response["Content-Type"]) == (200, "application/json")
    assert response["Access-Control-Allow-Origin"] == "*"


def test_the_configuration_has_what_a_backend_service_needs(client, settings):
    document = client.get(CONFIGURATION, headers={"Host": "other.example.org"}).json()

    for name, path in (
        ("token", "token"),
        ("introspection", "introspect"),
        ("revocation", "revoke"),
    ):
        assert document[f"{name}_endpoint"] == f"{settings.PHR_BASE_URL}/{path}"
    assert "client_credentials" in document["grant_types_supported"]
    assert "private_key_jwt" in document["token_endpoint_auth_methods_supported"]
    assert {"RS384", "ES384"} <= set(document["token_endpoint_auth_signing_alg_values_supported"])
    assert {"client-confidential-asymmetric", "permission-v1", "permission-v2"} <= set(
        document["capabilities"]
    )
    assert document["code_challenge_methods_supported"] == ["S256"]
    assert ("issuer" in document) == ("sso-openid-connect" in document["capabilities"])


def test_the_server_metadata_names_the_base_url_as_issuer(client, settings):
    assert client.get(METADATA).json()["issuer"] == settings.PHR_BASE_URL


@pytest.mark.django_db
def test_every_advertised_system_scope_is_granted(client):
    advertised = client.get(CONFIGURATION).json()["scopes_supported"]
    scope = " ".join(word for word in advertised if word.startswith("system/"))
    assert service().ask(scope=scope).json()["scope"] == scope
