import base64
import hmac
import json
import time
from datetime import UTC, datetime

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc.jwk import import_key

from apps_registry import single_use
from apps_registry.models import SpentValue
from records.models import AuditEvent
from tests.smart.outcomes import assert_refused
from tests.smart.services import ec_key, jwk, post, public_pem, rsa_key, service

pytestmark = pytest.mark.django_db

ISSUER = "https://monitor.example.org/"
NO_KID = {"kid": None}


def encoded(value):
    data = value if isinstance(value, bytes) else json.dumps(value).encode()
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def by_hand(header, claims, sign=None):
    """For the tokens that a JWT library refuses to make."""
    signed = f"{encoded(header)}.{encoded(claims)}"
    sign = sign or (lambda data: jwt.get_algorithm_by_name("RS384").sign(data, rsa_key()))
    return f"{signed}.{encoded(sign(signed.encode()))}"


def in_seconds(seconds):
    return int(time.time()) + seconds


def test_the_first_edition_signs_rs256_as_its_issuer_url_without_a_kid():
    client = service(public_key=public_pem(rsa_key()), issuer=ISSUER)
    scope = "system/*.read system/CommunicationRequest.write"
    response = client.ask(client.assertion(alg="RS256", headers=NO_KID, iss=ISSUER), scope=scope)
    assert response.json()["scope"] == scope


@pytest.mark.parametrize(("alg", "key"), [("RS384", rsa_key), ("ES384", ec_key)])
def test_the_second_edition_picks_the_key_by_kid_and_type(alg, key):
    extras = {"key_ops": ["verify"], "ext": True, "use": "sig"}
    keys = [jwk(rsa_key("other"), "two"), jwk(rsa_key(), alg="RS384", **extras), jwk(ec_key())]
    client = service(jwks={"keys": keys})
    assert client.ask(client.assertion(key(), alg)).status_code == 200


@pytest.mark.parametrize(
    ("alg", "kind", "key"),
    [
        ("RS384", "RSA", rsa_key),
        ("ES384", "EC", ec_key),
        ("ES512", "EC", lambda: ec_key(ec.SECP521R1)),
    ],
)
def test_the_kid_of_a_pem_key_is_its_thumbprint(alg, kind, key):
    client = service(public_key=public_pem(key()))
    kid = import_key(public_pem(key()), kind).thumbprint()

    assert_refused(client.ask(client.assertion(key(), alg)), "invalid_client", because="thumbprint")
    assert client.ask(client.assertion(key(), alg, {"kid": kid})).status_code == 200


@pytest.mark.parametrize(
    "habit",
    [
        lambda base: {"aud": base},
        lambda base: {"aud": ["https://other.example.org", f"{base}/token"]},
        lambda base: {"headers": {"typ": None}},
        lambda base: {"headers": {"typ": "application/jwt"}},
        lambda base: {"headers": NO_KID},
        lambda base: {"exp": time.time() + 300.5},
        lambda base: {"iat": in_seconds(5), "nbf": in_seconds(5), "exp": in_seconds(60)},
    ],
)
def test_a_real_clients_harmless_habit_passes(habit, settings):
    client = service()
    assertion = client.assertion(**habit(settings.PHR_BASE_URL))
    assert client.ask(assertion, client_id=client.client_id).status_code == 200


@pytest.mark.parametrize(
    ("claim", "seconds", "says"),
    [
        ("exp", 3600, "60 minutes ahead, and at most 5 minutes"),
        ("exp", 400, "lives too long"),
        ("exp", -31, "expired"),
        ("nbf", 120, "its nbf is"),
        ("iat", 120, "its iat is"),
    ],
)
def test_an_assertion_outside_its_time_is_told_so(claim, seconds, says):
    client = service()
    response = client.ask(client.assertion(**{claim: in_seconds(seconds)}))
    assert_refused(response, "invalid_client", says)


@pytest.mark.parametrize("claim", ["iss", "sub", "aud", "exp", "jti"])
@pytest.mark.parametrize("value", [None, True, {"a": 1}, [["x"]]])
def test_a_missing_or_wrongly_typed_claim_is_named(claim, value):
    client = service()
    assertion = by_hand({"alg": "RS384"}, client.claims(**{claim: value}))
    assert_refused(client.ask(assertion), "invalid_client", f"claim {claim}")


@pytest.mark.parametrize("exp", ["1900000000", 1_900_000_000_000, -1, 10**400], ids=range(4))
def test_an_exp_that_is_no_time_is_refused(exp):
    client = service()
    assertion = by_hand({"alg": "RS384"}, client.claims(exp=exp))
    assert_refused(client.ask(assertion), "invalid_client", "claim exp")


@pytest.mark.parametrize(
    "audience", ["{}/token/", "{}/tok", "{}/token?x", "x{}/token", "{}/revoke"]
)
def test_the_audience_matches_as_a_whole(audience, settings):
    client = service()
    assertion = client.assertion(aud=audience.format(settings.PHR_BASE_URL))
    assert_refused(client.ask(assertion), "invalid_client", "aud must be")


def test_the_audience_does_not_follow_the_host_header():
    caller = service()
    form = caller.form(caller.assertion(aud="http://other.example.org/token"))
    assert_refused(post("/token", form, Host="other.example.org"), "invalid_client", "aud must be")


@pytest.mark.parametrize("issuer", [ISSUER[:-1], ISSUER + "x", "monitor", ISSUER.upper()])
def test_the_issuer_matches_as_a_whole(issuer):
    client = service(issuer=ISSUER)
    assert_refused(client.ask(client.assertion(iss=issuer)), "invalid_client", "iss must be")


def test_one_client_cannot_sign_for_another():
    signer, victim = service(), service(jwks={"keys": [jwk(rsa_key("other"))]})
    response = signer.ask(signer.assertion(sub=victim.client_id))
    assert_refused(response, "invalid_client", because="does not match")


def test_an_unknown_client_and_a_wrong_key_get_the_same_words():
    client = service()
    unknown = client.ask(client.assertion(sub="nobody", iss="nobody"))
    forged = client.ask(client.assertion(rsa_key("other")))

    assert_refused(unknown, "invalid_client", because="No client has the id")
    assert_refused(forged, "invalid_client", because="signature does not match")
    texts = {reply.json()["error_description"].split("(")[0] for reply in (unknown, forged)}
    assert len(texts) == 1
    assert AuditEvent.objects.latest("id").app == client.app.pk


def test_a_fault_in_the_claims_does_not_tell_whether_the_client_exists():
    client = service()
    for name in ("nobody", client.client_id):
        response = client.ask(client.assertion(sub=name, exp=in_seconds(3600)))
        assert_refused(response, "invalid_client", "lives too long")
    assert AuditEvent.objects.latest("id").app == client.app.pk


@pytest.mark.parametrize("alg", ["none", "None", "NONE", "", None, ["RS384"], "PS384", "EdDSA"])
def test_an_algorithm_outside_the_list_is_refused(alg):
    client = service()
    assertion = by_hand({"alg": alg}, client.claims(), sign=lambda data: b"")
    assert_refused(client.ask(assertion), "invalid_client", "alg must be one of")


def test_an_empty_signature_is_refused():
    client = service()
    assertion = by_hand({"alg": "RS384"}, client.claims(), sign=lambda data: b"")
    assert_refused(client.ask(assertion), "invalid_client", "signature is empty")


def test_a_public_key_is_never_an_hmac_secret():
    pem = public_pem(rsa_key())
    client = service(public_key=pem)
    assertion = by_hand(
        {"alg": "HS256"}, client.claims(), lambda data: hmac.digest(pem.encode(), data, "sha256")
    )
    assert_refused(client.ask(assertion), "invalid_client", "alg must be one of")


def test_the_alg_of_a_registered_jwk_binds():
    client = service(jwks={"keys": [jwk(rsa_key(), alg="RS384")]})
    response = client.ask(client.assertion(alg="RS256"))
    assert_refused(response, "invalid_client", because="0 of the client's keys")


def test_an_algorithm_needs_a_key_of_its_own_type_and_curve():
    client = service(jwks={"keys": [jwk(ec_key())]})
    for assertion in (client.assertion(), client.assertion(ec_key(ec.SECP256R1), "ES256")):
        assert_refused(client.ask(assertion), "invalid_client", because="0 of the client's keys")


@pytest.mark.parametrize("signature", [bytes(96), b"\x01" * 95, b"\xff" * 96], ids=range(3))
def test_a_degenerate_ecdsa_signature_is_refused(signature):
    client = service(jwks={"keys": [jwk(ec_key())]})
    assertion = by_hand({"alg": "ES384"}, client.claims(), lambda data: signature)
    assert_refused(client.ask(assertion), "invalid_client", because="does not match")


def test_a_key_in_the_header_is_not_trusted():
    client, own = service(), rsa_key("other")
    response = client.ask(client.assertion(own, headers={"jwk": jwk(own)}))
    assert_refused(response, "invalid_client", because="does not match")


def test_a_client_without_keys_fails_closed():
    client = service(secret="a secret")
    response = client.ask(client.assertion(headers={"jwk": jwk(rsa_key())}))
    assert_refused(response, "invalid_client", because="0 of the client's keys")


def test_without_a_kid_two_fitting_keys_are_one_too_many():
    client = service(jwks={"keys": [jwk(rsa_key()), jwk(rsa_key("other"), "two")]})
    response = client.ask(client.assertion(headers=NO_KID))
    assert_refused(response, "invalid_client", because="2 of the client's keys")


@pytest.mark.parametrize(
    ("header", "says"),
    [
        ({"crit": ["exp"]}, "crit"),
        ({"crit": []}, "crit"),
        ({"typ": "at+jwt"}, "typ must be JWT"),
        ({"kid": ["one"]}, "header kid"),
        ({"jku": 1}, "header jku"),
    ],
)
def test_a_header_that_we_cannot_honour_is_refused(header, says):
    client = service()
    assertion = by_hand({"alg": "RS384"} | header, client.claims())
    assert_refused(client.ask(assertion), "invalid_client", says)


@pytest.mark.parametrize(
    ("assertion", "says"),
    [
        ("a.b", "three base64url parts"),
        ("a.b.c.d.e", "three base64url parts"),
        ("é.b.c", "three base64url parts"),
        ("a.b.c", "not valid base64url"),
        (f"{encoded([])}.e30.YQ", "header must be a JSON object"),
        (f"{encoded(b'[' * 5000)}.e30.YQ", "nested"),
        (encoded(b'{"alg":"none","alg":"RS384"}') + ".e30.YQ", "stands twice"),
        (f"{encoded({'alg': 'RS384'})}.{encoded({'sub': chr(0)})}.YQ", "NUL"),
        ("a" * 20_000 + ".b.c", "longer than 16384"),
    ],
    ids=lambda value: value[:20],
)
def test_a_malformed_assertion_gets_a_reason(assertion, says):
    assert_refused(service().ask(assertion), "invalid_client", says)


def test_a_jti_works_once_even_in_a_new_assertion():
    client = service(issuer=ISSUER)
    assert client.ask(client.assertion(jti="once")).status_code == 200
    response = client.ask(client.assertion(jti="once", iss=ISSUER, exp=in_seconds(60)))
    assert_refused(response, "invalid_client", "jti has been used", tokens=1)


def test_a_forged_assertion_does_not_use_a_jti_up():
    client = service()
    client.ask(client.assertion(rsa_key("other"), jti="mine"))
    assert client.ask(client.assertion(jti="mine")).status_code == 200


def test_a_jti_is_remembered_for_as_long_as_its_assertion_could_pass():
    client, exp = service(), in_seconds(-1)
    assertion = client.assertion(exp=exp)
    assert client.ask(assertion).status_code == 200

    SpentValue.objects.expired().delete()

    assert SpentValue.objects.get().expires_at.timestamp() >= exp + 30
    assert_refused(client.ask(assertion), "invalid_client", "jti has been used", tokens=1)


def test_the_jti_of_a_short_lived_assertion_is_remembered_for_five_minutes():
    client, sent_at = service(), time.time()
    assert client.ask(client.assertion(exp=in_seconds(10))).status_code == 200
    assert SpentValue.objects.get().expires_at.timestamp() >= sent_at + 300


def test_jtis_are_kept_apart_by_client_and_by_protocol():
    one, other = service(), service()
    single_use.spend("another protocol", one.client_id, "1", datetime(2999, 1, 1, tzinfo=UTC))
    assert one.ask(one.assertion(jti="1")).status_code == 200
    assert other.ask(other.assertion(jti="1")).status_code == 200
