"""Whole launches as SMART App Launch 2.2 describes them, for each kind of client."""

import time
from urllib.parse import urlencode

import jwt
import pytest
from django.test import Client

from apps_registry import signing_keys
from tests.smart.launch.apps import (
    BACK,
    ORIGIN,
    USUAL,
    assert_refused,
    found,
    introspect,
    query_of,
    read,
    smart_app,
)
from tests.smart.services import FORM

CONFIGURATION = "/fhir/.well-known/smart-configuration"
KINDS = ["public", "symmetric", "asymmetric"]


def assert_token_response(response):
    reply = response.json()
    assert response.status_code == 200, reply
    assert "no-store" in response["Cache-Control"]
    assert "no-cache" in response["Pragma"]
    assert reply["token_type"] == "Bearer"
    assert 0 < reply["expires_in"] <= 3600
    assert all(isinstance(reply[name], str) for name in ("access_token", "refresh_token", "scope"))
    return reply


def verified(id_token, app):
    """As a client does it: from the token's issuer to its configuration to its keys."""
    issuer = jwt.decode(id_token, options={"verify_signature": False})["iss"]
    configuration = Client().get(f"{issuer}/.well-known/openid-configuration").json()
    keys = jwt.PyJWKSet.from_dict(Client().get(configuration["jwks_uri"]).json())
    key = keys[jwt.get_unverified_header(id_token)["kid"]]
    return jwt.decode(
        id_token,
        key,
        ["RS256"],
        audience=app.client_id,
        issuer=configuration["issuer"],
        options={"require": ["exp", "iat", "sub"]},
    )


def test_the_configuration_has_what_a_launch_needs(client, settings):
    document, base = client.get(CONFIGURATION).json(), settings.PHR_BASE_URL
    assert document["authorization_endpoint"] == f"{base}/authorize"
    assert (document["issuer"], document["jwks_uri"]) == (base, f"{base}/jwks")
    assert set(document["grant_types_supported"]) == {
        *("authorization_code", "refresh_token", "client_credentials")
    }
    assert document["response_types_supported"] == ["code"]
    statement = client.get("/fhir/metadata", headers={"Origin": ORIGIN})
    uris = statement.json()["rest"][0]["security"]["extension"][0]["extension"]
    assert {"url": "authorize", "valueUri": f"{base}/authorize"} in uris
    assert statement["Access-Control-Allow-Origin"] == "*"


def test_openid_discovery_and_keys_are_open_to_any_origin(client, db):
    response = client.get("/.well-known/openid-configuration")
    document = response.json()
    assert response["Content-Type"] == "application/json"
    assert document.keys() >= {
        *("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri"),
        *("response_types_supported", "subject_types_supported"),
    }
    assert document["id_token_signing_alg_values_supported"] == ["RS256"]
    keys = client.get(document["jwks_uri"])
    assert [set(key) for key in keys.json()["keys"]] == [{"kty", "n", "e", "use", "alg", "kid"}]
    assert response["Access-Control-Allow-Origin"] == keys["Access-Control-Allow-Origin"] == "*"


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_standalone_launch(alice, record, data, settings, kind, method):
    app, stranger = smart_app(kind), Client(enforce_csrf_checks=True)
    request = app.request(nonce="n-0S6")
    if method == "GET":
        started = stranger.get("/authorize", request)
    else:
        started = stranger.post("/authorize", urlencode(request), FORM)
    assert "/login" in stranger.get(started["Location"])["Location"]
    assert record.label in alice.get(started["Location"]).text
    back = alice.post(started["Location"], {"decision": "allow"})["Location"]
    code = query_of(back)["code"]
    assert back == f"{BACK}?code={code}&state={app.state}"

    response = app.exchange(code, {"Origin": ORIGIN})
    tokens = assert_token_response(response)
    assert response["Access-Control-Allow-Origin"] == ORIGIN
    assert (tokens["scope"], tokens["patient"]) == (USUAL, record.fhir_id)
    assert tokens["need_patient_banner"] is True
    assert found(tokens, "Condition") == {data.condition}

    claims = verified(tokens["id_token"], app)
    assert (claims["nonce"], len(claims["sub"])) == ("n-0S6", 36)
    assert claims["fhirUser"] == f"{settings.PHR_BASE_URL}/fhir/Patient/{record.fhir_id}"
    user = read(tokens, f"Patient/{record.fhir_id}", Origin=ORIGIN)
    assert user.json()["birthDate"] == "1980-02-03"
    assert user["Access-Control-Allow-Origin"] == ORIGIN

    for scope in (None, USUAL):
        renewed = assert_token_response(app.refresh(tokens, scope=scope))
        assert (renewed["scope"], renewed["patient"]) == (USUAL, record.fhir_id)
        assert renewed["refresh_token"] != tokens["refresh_token"]
        tokens = renewed
    assert found(tokens, "Condition") == {data.condition}


@pytest.mark.parametrize("kind", KINDS)
def test_a_launch_from_the_portal(alice, record, data, settings, kind):
    app = smart_app(kind)
    opened = query_of(alice.get(f"/record/{record.pk}/app/{app.app.pk}/open")["Location"])
    assert opened["iss"] == f"{settings.PHR_BASE_URL}/fhir"
    scope = USUAL.replace("launch/patient", "launch")
    tokens = app.launch(alice, scope=scope, launch=opened["launch"], aud=opened["iss"])
    assert (tokens["scope"], tokens["patient"]) == (scope, record.fhir_id)
    assert verified(tokens["id_token"], app)["fhirUser"].endswith(f"Patient/{record.fhir_id}")
    for asked in (None, scope):
        tokens = assert_token_response(app.refresh(tokens, scope=asked))
    assert found(tokens, "Condition") == {data.condition}


@pytest.mark.parametrize(("query", "needed"), [({}, False), ({"window": "own"}, True)])
def test_only_an_app_outside_the_portal_s_frame_needs_a_banner(alice, record, query, needed):
    app = smart_app(frameable=True)
    tokens = app.launch(alice, launch=app.handle(alice, record, **query))
    assert tokens["need_patient_banner"] is needed


def test_introspection_repeats_the_context_and_the_identity(app, alice):
    tokens = app.launch(alice)
    told, claims = introspect(tokens["access_token"]), verified(tokens["id_token"], app)
    assert (told["active"], told["client_id"]) == (True, app.client_id)
    assert told["exp"] > time.time()
    for name in ("scope", "patient", "need_patient_banner"):
        assert told[name] == tokens[name]
    for name in ("iss", "sub", "fhirUser"):
        assert told[name] == claims[name]
    assert introspect("junk") == introspect(tokens["refresh_token"]) == {"active": False}


def test_an_app_cannot_introspect_with_its_secret_or_a_person_s_token(alice):
    app = smart_app("symmetric")
    token = app.launch(alice)["access_token"]
    assert_refused(app.call("/introspect", {"token": token}), "insufficient_scope", "not", 403)
    app.change(introspect=True)
    response = app.call("/introspect", {"token": token}, Authorization=f"Bearer {token}")
    assert_refused(response, "insufficient_scope", "not registered", 403)


def test_every_advertised_scope_for_apps_is_granted(client, app, alice, record):
    advertised = client.get(CONFIGURATION).json()["scopes_supported"]
    scope = " ".join(word for word in advertised if not word.startswith("system/"))
    assert app.launch(alice, scope=scope, launch=app.handle(alice, record))["scope"] == scope


def test_an_id_token_outlives_a_rotation_of_the_keys(app, alice):
    before = app.launch(alice)["id_token"]
    signing_keys.rotate(signing_keys.Purpose.ID_TOKEN)
    after = app.launch(alice)["id_token"]
    assert jwt.get_unverified_header(before)["kid"] != jwt.get_unverified_header(after)["kid"]
    assert verified(before, app)["sub"] == verified(after, app)["sub"]


def test_only_an_access_token_opens_the_api(app, alice):
    tokens = app.launch(alice)
    for value in (tokens["id_token"], tokens["refresh_token"], app.code(alice), "e30.e30.e30"):
        assert found({"access_token": value}, "Condition") == 401
        assert introspect(value) == {"active": False}


def test_identity_claims_need_their_scopes(app, alice):
    assert "id_token" not in app.launch(alice, scope="fhirUser patient/*.rs")
    bare = app.launch(alice, scope="openid")
    assert verified(bare["id_token"], app).keys() == {
        *("iss", "sub", "aud", "iat", "exp"),
        "auth_time",
    }
    assert "patient" not in bare
    assert found(bare, "Patient") == 403


@pytest.mark.parametrize("path", ["/token", "/revoke", "/fhir/Patient"])
@pytest.mark.parametrize(
    ("origin", "passes"),
    [(ORIGIN, True), ("http://localhost:3000", True), (f"{ORIGIN}.example.net", False)],
)
def test_a_preflight_passes_for_registered_origins_only(client, db, path, origin, passes):
    smart_app(redirect_uris=f"{BACK}\nhttp://localhost:3000/back")
    response = client.options(path, headers={"Origin": origin})
    assert response.get("Access-Control-Allow-Origin") == (origin if passes else None)
    assert ("Authorization" in response.get("Access-Control-Allow-Headers", "")) is passes


def test_another_client_s_origin_cannot_read_the_replies(app, alice):
    other = "https://other.example.org"
    smart_app(redirect_uris=f"{other}/back")
    response = app.exchange(app.code(alice), {"Origin": other})
    assert "Access-Control-Allow-Origin" not in response
    assert "Access-Control-Allow-Origin" not in read(response.json(), "Condition", Origin=other)
    assert app.exchange("junk", {"Origin": ORIGIN})["Access-Control-Allow-Origin"] == ORIGIN
