import base64
import json
import re
import runpy
from datetime import timedelta

import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from django.test import Client
from django.utils import timezone

from apps_registry.models import App, Vendor, VendorCA
from phr_auth.nuts import signing_sessions
from phr_auth.nuts.models import SigningSession
from phr_auth.settings import nuts as nuts_settings
from records.models import AuditEvent
from tests.harness.races import race
from tests.nuts import pki
from tests.nuts.network import (
    AGB,
    ALICE,
    CLINIC,
    HOME,
    HOSPITAL,
    HOUR,
    INTERNAL,
    KEYS,
    contract,
    dummy,
    last_refusal,
)

DRAW_UP = f"{INTERNAL}/contract/drawup"
EXAMPLE = {
    "type": "PractitionerLogin",
    "language": "EN",
    "version": "v3",
    "legalEntity": "urn:oid:2.16.840.1.113883.2.4.6.1:000000001",
    "validFrom": "2019-06-24T14:32:00+02:00",
    "validDuration": "2h",
}
MESSAGE = (
    "EN:PractitionerLogin:v3 I hereby declare to act on behalf of Nursing home A. This declaration"
    " is valid from Monday, 24 June 2019 14:32:00 until Monday, 24 June 2019 16:32:00."
)
GUARDED = [
    ("POST", DRAW_UP),
    ("POST", f"{INTERNAL}/signature/session"),
    ("GET", f"{INTERNAL}/signature/session/abc"),
    ("PUT", f"{INTERNAL}/signature/verify"),
    ("POST", "/auth/jwtbearertoken"),
    ("POST", "/auth/token_introspection"),
    ("POST", "/crypto/certificate/tls"),
    ("GET", "/internal/registry/endpoint"),
]


def assert_refused(response, status, reason):
    assert response.status_code == status, response.text
    assert reason in response.json()["message"]
    assert last_refusal().reference in response.json()["message"]
    assert not AuditEvent.objects.filter(protocol="nuts", allowed=True).exists()


def bearer_token(network, **changes):
    body = {"actor": HOME, "custodian": HOSPITAL, "subject": ALICE, "scope": "nuts"}
    body["identity"] = pki.encoded(dummy(contract("Nursing home A")))
    return network.call("/auth/jwtbearertoken", body | changes)


def tls_certificate(network, body):
    return network.call("/crypto/certificate/tls", body, content_type="application/octet-stream")


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_each_endpoint_needs_an_api_key(network, method, path):
    for header in ("", "Bearer", "Bearer wrong", "Bearer é", f"Basic {KEYS[HOME]}"):
        response = network.client.generic(method, path, headers={"Authorization": header})
        assert_refused(response, 401, "API key")
        assert response["WWW-Authenticate"] == "Bearer"


def test_a_wrong_method_is_told_the_right_ones(network):
    response = network.call(DRAW_UP, method="GET")
    assert (response.status_code, response["Allow"]) == (405, "POST, PUT")


@pytest.mark.parametrize(
    ("model", "change"),
    [(App, {"enabled": False}), (Vendor, {"enabled": False}), (Vendor, {"local": False})],
)
def test_a_key_works_only_for_an_enabled_organisation_of_this_server(network, model, change):
    model.objects.update(**change)
    assert_refused(network.call(DRAW_UP, EXAMPLE), 401, "not valid")


@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_the_manuals_example_comes_out_to_the_letter(network, method):
    answer = network.call(DRAW_UP, EXAMPLE, method).json()
    assert answer == {
        "type": "PractitionerLogin",
        "language": "EN",
        "version": "v3",
        "message": MESSAGE,
    }


def test_a_utc_time_is_written_as_amsterdam_time(network):
    body = EXAMPLE | {"validFrom": "2019-06-24T12:32:00.250Z"}
    assert network.call(DRAW_UP, body).json()["message"] == MESSAGE


def test_a_contract_runs_from_now_for_an_hour_by_default(network):
    body = {"type": "BehandelaarLogin", "language": "NL", "legalEntity": HOME}
    signed = dummy(network.call(DRAW_UP, body).json()["message"])
    moments = [timezone.now() + timedelta(minutes=minutes) for minutes in (-61, 0, 55, 121)]
    valid = [network.verify(signed, checkTime=at.isoformat()).json()["validity"] for at in moments]
    assert valid == [False, True, True, False]


@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        ({"version": "v9"}, 404, "No such contract"),
        ({"language": "NL"}, 404, "No such contract"),
        ({"type": None}, 400, "type is required"),
        ({"legalEntity": 1}, 400, "legalEntity must be a string"),
        ({"legalEntity": "000000001"}, 400, "urn:oid"),
        ({"legalEntity": f"{AGB}:unknown"}, 400, "not a registered"),
        ({"legalEntity": CLINIC}, 400, "does not manage"),
        ({"legalEntity": HOSPITAL}, 403, f"acts only for {HOME}"),
        ({"LEGALENTITY": HOSPITAL}, 400, "letter case"),
        ({"validFrom": "2019-06-24T14:32:00"}, 400, "validFrom must be a time with an offset"),
        ({"validFrom": "2019-02-30T14:32:00Z"}, 400, "validFrom must be a date and time that"),
        ({"validFrom": "9999-12-31T23:59:59-10:00"}, 400, "between the years"),
        ({"validDuration": "-2h"}, 400, "validDuration must be a positive duration"),
        ({"validDuration": "2 days"}, 400, "validDuration must be a positive duration"),
        ({"validDuration": "9" * 20 + "h"}, 400, "at most 8784h"),
    ],
)
def test_a_bad_draw_up_request_is_told_why(network, change, status, reason):
    assert_refused(network.call(DRAW_UP, EXAMPLE | change), status, reason)


def test_polling_advances_a_dummy_session_to_its_presentation(network):
    started = network.start(payload=MESSAGE)
    session = started.json()
    assert (started.status_code, session["means"], session["sessionPtr"]) == (
        201,
        "dummy",
        "not used",
    )
    assert re.fullmatch("[0-9a-f]{32}", session["sessionID"])
    assert not SigningSession.objects.filter(pk=session["sessionID"]).exists()
    first, second, third = (network.poll(session).json() for _ in range(3))
    assert (first, second) == ({"status": "created"}, {"status": "in-progress"})
    assert third["status"] == "completed"
    assert json.loads(base64.b64decode(third["verifiablePresentation"])) == dummy(MESSAGE)
    assert_refused(network.poll(session), 404, "no such signing session")


@pytest.mark.django_db(transaction=True)
def test_of_parallel_polls_one_gets_the_presentation(network):
    path = f"{INTERNAL}/signature/session/{network.start().json()['sessionID']}"
    answers = race(6, lambda: Client().get(path, headers={"Authorization": f"Bearer {KEYS[HOME]}"}))
    assert sum("verifiablePresentation" in answer.json() for answer in answers) == 1


def test_a_session_belongs_to_the_organisation_that_started_it(network):
    session = network.start().json()
    assert_refused(network.poll(session, HOSPITAL), 404, "no such signing session")
    assert network.poll(session).json() == {"status": "created"}


@pytest.mark.parametrize(
    ("means", "payload", "reason"),
    [
        ("irma", MESSAGE, "IRMA (Yivi) is not supported"),
        ("uzi", MESSAGE, "has no session here"),
        ("fax", MESSAGE, "This server takes: dummy, uzi, employeeid."),
        ("dummy", " ", "payload is required"),
        ("dummy", MESSAGE.replace("Nursing home A", "Hospital B"), "not on behalf of Nursing"),
    ],
)
def test_a_session_that_cannot_start_is_told_why(network, means, payload, reason):
    assert_refused(network.start(means, payload), 400, reason)
    assert not SigningSession.objects.exists()


def test_open_sessions_are_limited_for_each_organisation(network, monkeypatch):
    monkeypatch.setattr(signing_sessions, "MAX_OPEN", 2)
    *_, third = [network.start() for _ in range(3)]
    assert_refused(third, 429, "2 open sessions")
    assert (third["Retry-After"], SigningSession.objects.count()) == ("60", 2)


def test_a_session_expires_and_is_purged_later(network):
    session = network.start().json()
    SigningSession.objects.update(expires_at=timezone.now())
    assert network.poll(session).json() == {"status": "expired"}
    assert not SigningSession.objects.expired().exists()
    SigningSession.objects.update(expires_at=timezone.now() - 2 * HOUR)
    assert SigningSession.objects.expired().exists()


def test_strict_mode_refuses_the_dummy_means_at_every_step(network, settings):
    session = network.start().json()
    settings.PHR_NUTS_STRICT = True
    for response in (
        network.start(),
        network.poll(session),
        network.verify(dummy()),
        bearer_token(network),
    ):
        assert response.status_code == 400
        assert "not usable in strict mode" in response.json()["message"]


@pytest.mark.parametrize(
    ("environment", "asked", "strict"),
    [
        ("production", "false", True),
        ("staging", None, True),
        ("development", "true", True),
        ("development", None, False),
    ],
)
def test_production_forces_strict_mode(monkeypatch, environment, asked, strict):
    monkeypatch.setenv("PHR_ENV", environment)
    monkeypatch.setenv("PHR_NUTS_STRICT", asked or "")
    assert runpy.run_path(nuts_settings.__file__)["PHR_NUTS_STRICT"] is strict


def test_verify_takes_either_form_and_either_spelling(network):
    signed = dummy(MESSAGE)
    lower = signed | {"proof": {name.lower(): value for name, value in signed["proof"].items()}}
    for form in (signed, lower, pki.encoded(signed)):
        assert network.verify(form, checkTime="2019-06-24T15:00:00+02:00").json() == {
            "validity": True,
            "vpType": "DummyVerifiablePresentation",
            "issuerAttributes": {
                "initials": "I",
                "lastname": "Tester",
                "birthdate": "1980-01-01",
                "email": "tester@example.com",
            },
            "credentials": {
                "legal_entity": "Nursing home A",
                "valid_from": "Monday, 24 June 2019 14:32:00",
                "valid_to": "Monday, 24 June 2019 16:32:00",
            },
        }
    assert network.verify(signed).json()["validity"] is False


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"@context": []}, "@context must list"),
        ({"type": ["DummyVerifiablePresentation"]}, "exactly one more"),
        ({"type": ["VerifiablePresentation", "A", "B"]}, "exactly one more"),
        ({"type": ["VerifiablePresentation", {}]}, "exactly one more"),
        ({"type": ["VerifiablePresentation", "Other"]}, "type is unknown"),
        ({"type": ["VerifiablePresentation", "NutsIrmaPresentation"]}, "IRMA (Yivi) is not"),
        ({"proof": []}, "proof must be a JSON object"),
        ({"proof": {"Contract": "Hello"}}, "A contract starts with"),
        ({"padding": "x" * 30_000}, "at most 32768"),
    ],
)
def test_a_presentation_that_cannot_be_read_is_a_400(network, change, reason):
    assert_refused(network.verify(dummy() | change), 400, reason)


@pytest.mark.parametrize("form", [pki.encoded, dict])
def test_a_bearer_token_is_signed_under_the_vendors_ca(network, form):
    signed = dummy(contract("Nursing home A"))
    token = bearer_token(network, identity=form(signed)).json()["bearer_token"]
    header = jwt.get_unverified_header(token)
    (certificate,) = (x509.load_der_x509_certificate(base64.b64decode(c)) for c in header["x5c"])
    ca = VendorCA.objects.get(vendor="00000002").certificate
    certificate.verify_directly_issued_by(x509.load_pem_x509_certificate(ca.encode()))
    claims = jwt.decode(
        token, certificate.public_key(), ["ES256"], audience="hospital-oauth", leeway=60
    )
    expected = {
        "iss": HOME,
        "sub": HOSPITAL,
        "sid": ALICE,
        "aud": "hospital-oauth",
        "scope": "nuts",
    }
    assert claims.items() >= expected.items()
    assert (header["typ"], claims["exp"] - claims["iat"]) == ("JWT", 5)
    assert json.loads(base64.b64decode(claims["usi"])) == signed


@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        ({"actor": HOSPITAL}, 403, "acts only for"),
        ({"custodian": "hospital"}, 400, "urn:oid"),
        ({"custodian": f"{AGB}:unknown"}, 400, "not a registered"),
        ({"custodian": HOME}, 400, "no OAuth endpoint"),
        ({"subject": "999999990"}, 400, "subject must have the form"),
        ({"scope": ""}, 400, "scope must be nuts"),
        ({"identity": None}, 400, "presentation is required"),
        ({"identity": pki.encoded(dummy(MESSAGE))}, 400, "has ended"),
        (
            {"identity": pki.encoded(dummy(contract("Hospital B", end=99 * HOUR)))},
            400,
            "not on behalf",
        ),
    ],
)
def test_a_bearer_token_needs_identifiers_that_match_the_contract(network, change, status, reason):
    assert_refused(bearer_token(network, **change), status, reason)


@pytest.mark.parametrize("key", [pki.ec_key(), pki.ec_key(ec.SECP521R1), pki.rsa_key("leaf")])
def test_a_tls_certificate_follows_the_profile(network, key):
    certificate = x509.load_pem_x509_certificate(
        tls_certificate(network, pki.public_pem(key)).content
    )
    extension = certificate.extensions.get_extension_for_class
    assert certificate.public_key() == key.public_key()
    assert certificate.subject.rfc4514_string() == "CN=Own vendor tls,O=Own vendor,C=NL"
    assert certificate.not_valid_after_utc - certificate.not_valid_before_utc == 4 * pki.DAY
    assert pki.CLIENT_AUTH in extension(x509.ExtendedKeyUsage).value
    assert extension(x509.SubjectAlternativeName).value.public_bytes().hex() == (
        "3019a01706092b0601040183ac4304a00a0c083030303030303032"
    )


def test_a_tls_certificate_cannot_sign_bearer_tokens(network):
    key = pki.ec_key()
    pem = tls_certificate(network, pki.public_pem(key)).content
    holder = pki.Holder(x509.load_pem_x509_certificate(pem), key)
    response = network.swap(holder.sign(network.claims(iss=HOME)), holder)
    assert "nonRepudiation" in response.json()["error_description"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_saved_on_windows_gets_a_certificate(network, encoding):
    saved = ("\n" + pki.public_pem(pki.ec_key()).decode()).replace("\n", "\r\n").encode(encoding)
    response = network.client.generic(
        "POST", "/crypto/certificate/tls", saved, headers={"Authorization": f"Bearer {KEYS[HOME]}"}
    )
    assert response.text.startswith("-----BEGIN CERTIFICATE-----")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"", "BEGIN PUBLIC KEY"),
        (pki.private_pem(pki.ec_key()), "BEGIN PUBLIC KEY"),
        (pki.public_pem(pki.rsa_key(bits=1024)), "2048"),
        (pki.public_pem(pki.ec_key(ec.SECP256K1)), "P-256"),
        (pki.public_pem(ed25519.Ed25519PrivateKey.generate()), "P-256"),
    ],
    ids=["empty", "private", "short", "other curve", "other type"],
)
def test_a_key_outside_the_profile_gets_no_certificate(network, body, reason):
    assert_refused(tls_certificate(network, body), 400, reason)


def test_a_ca_that_ends_before_the_certificate_would_issues_none(network):
    VendorCA.objects.update(not_after=timezone.now() + 3 * pki.DAY)
    assert_refused(tls_certificate(network, pki.public_pem(pki.ec_key())), 400, "must renew")


def test_the_registry_gives_a_custodians_endpoint(network, settings):
    def look_up(custodian):
        return network.call("/internal/registry/endpoint", {"custodian": custodian}, "GET")

    clinic = look_up(CLINIC).json()
    assert (clinic["identifier"], clinic["url"]) == (
        "clinic-oauth",
        "https://clinic.example.org/token",
    )
    assert look_up(HOSPITAL).json()["url"] == f"{settings.PHR_BASE_URL}/auth/accesstoken"
    assert_refused(look_up(HOME), 404, "no OAuth endpoint")
    assert_refused(look_up(""), 400, "urn:oid")
