import base64
import hmac
import json
import time
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from django.test import Client
from joserfc import jwk, jwt

from apps_registry import consents
from apps_registry.models import App, Consent, SpentValue, Vendor, VendorCA
from apps_registry.registry_file import loader
from records.models import AuditEvent, RecordIdentifier
from tests import factories as make
from tests.harness.races import race
from tests.nuts import pki
from tests.nuts.network import (
    AGB,
    ALICE,
    BSN,
    CLINIC,
    FORM,
    GRANT_TYPE,
    HOME,
    HOSPITAL,
    HOUR,
    contract,
    dummy,
    last_refusal,
    patient,
)
from tests.nuts.pki import DAY

P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


def assert_refused(response, reason, error="invalid_request"):
    answer = response.json()
    assert (response.status_code, answer.get("error")) == (400, error), answer
    assert reason in answer["error_description"]
    assert last_refusal().reference in answer["error_description"]
    assert (response["Cache-Control"], response["Pragma"]) == ("no-store", "no-cache")
    assert not SpentValue.objects.exists()
    assert not AuditEvent.objects.filter(action="issue_token", allowed=True).exists()


def base64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def test_the_access_token_is_a_ps256_jwt_with_the_manuals_claims(network):
    response = network.swap()
    answer = response.json()
    keys = jwk.KeySet.import_key_set(network.client.get("/auth/jwks").json())
    claims = jwt.decode(answer.pop("access_token"), keys, ["PS256"]).claims
    assert answer == {"token_type": "bearer", "expires_in": 60}
    assert (response["Cache-Control"], response["Pragma"]) == ("no-store", "no-cache")
    assert claims["exp"] - claims["iat"] == 60
    expected = {"iss": HOSPITAL, "sub": CLINIC, "sid": ALICE, "scope": "nuts", "prefix": ""}
    expected |= {"name": "I Tester", "given_name": "I", "family_name": "Tester"}
    assert claims.items() >= (expected | {"email": "tester@example.com"}).items()


def test_a_json_body_is_accepted(network):
    body = {"grant_type": GRANT_TYPE, "assertion": network.assertion(), "scope": "nuts"}
    response = network.client.post(
        "/auth/accesstoken", body, "application/json", headers=network.tls()
    )
    assert response.json()["token_type"] == "bearer"


def test_the_empty_and_stray_claims_of_the_manuals_sample_are_accepted(network):
    claims = network.claims(jti=None, scope="") | {"sid": None, "SigningCertificate": None}
    assert network.swap(network.outside.signer().sign(claims)).status_code == 200


@pytest.mark.parametrize("alg", ["ES256", "ES384", "ES512", "PS256", "PS384", "PS512"])
def test_each_algorithm_of_the_profile_is_accepted(network, alg):
    curves = {"ES256": ec.SECP256R1, "ES384": ec.SECP384R1, "ES512": ec.SECP521R1}
    signer = network.outside.signer(
        key=pki.ec_key(curves[alg]) if alg in curves else pki.rsa_key("leaf")
    )
    assertion = signer.sign(network.claims(), alg, x5c=[signer.x5c, network.outside.ca.x5c])
    assert network.swap(assertion).status_code == 200


def test_a_client_certificate_is_required(network):
    assert_refused(network.swap(certificate=False), "client certificate is required")


def test_the_certificate_header_counts_only_from_a_trusted_proxy(network, settings):
    settings.PHR_TRUSTED_PROXIES = []
    assert_refused(network.swap(), "PHR_TRUSTED_PROXIES")


@pytest.mark.parametrize("form", ["{0},{0}", "{0}{0}", "{0},junk", "junk", "%ff%00", "{0:.200}"])
def test_the_certificate_header_holds_exactly_one_certificate(network, form):
    header = {"X-Ssl-Client-Cert": form.format(pki.escaped(network.certificate.pem))}
    assert_refused(network.client.post("/auth/accesstoken", headers=header), "exactly one")


@pytest.mark.parametrize("grant_type", [None, "client_credentials", GRANT_TYPE.upper()])
def test_the_grant_type_is_exact(network, grant_type):
    assert_refused(network.swap(grant_type=grant_type), "grant_type", "unsupported_grant_type")


@pytest.mark.parametrize("assertion", ["word", "a.b", "a.b.c.d", "a b.c.d", "é.é.é"])
def test_the_assertion_has_the_shape_of_a_jwt(network, assertion):
    assert_refused(network.swap(assertion), "three parts", "invalid_grant")


@pytest.mark.parametrize(
    ("body", "content_type", "reason"),
    [
        ("assertion=a&assertion=b", FORM, "more than once"),
        ("assertion=" + "a" * 70_000, FORM, "at most"),
        ("[" * 5000, "application/json", "nested"),
        ("[]", "application/json", "JSON object"),
        ("x", "text/plain", FORM),
    ],
    ids=["repeated", "large", "deep", "list", "text"],
)
def test_a_body_that_cannot_be_read_is_refused(network, body, content_type, reason):
    response = network.client.post("/auth/accesstoken", body, content_type, headers=network.tls())
    assert_refused(response, reason)


def test_rs256_is_not_allowed(network):
    signer = network.outside.signer(key=pki.rsa_key("leaf"))
    assert_refused(network.swap(signer.sign(network.claims(), "RS256")), "alg must be")


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ({"alg": "none"}, "alg must be"),
        ({"alg": "HS256"}, "alg must be"),
        ({"crit": ["new"], "new": 1}, "crit"),
        ({"typ": "employee-confirmation+jwt"}, "typ must be JWT"),
        ({"x5c": None, "jwk": {"kty": "EC"}}, "x5c header must list"),
        ({"x5c": []}, "x5c header must list"),
        ({"x5c": ["AAAA"]}, "cannot be read"),
        ({"x5c": [7]}, "cannot be read"),
    ],
)
def test_a_header_outside_the_profile_is_refused(network, header, reason):
    signer = network.outside.signer()
    parts = ({"alg": "ES256", "x5c": [signer.x5c]} | header, network.claims())
    signed = ".".join(base64url(json.dumps(part).encode()) for part in parts)
    mac = hmac.digest(pki.public_pem(signer.key), signed.encode(), "sha256")
    assert_refused(network.swap(f"{signed}.{base64url(mac)}"), reason)


def test_an_empty_signature_is_refused(network):
    assert_refused(network.swap(network.assertion().rpartition(".")[0] + "."), "empty")


def test_the_signature_is_by_the_certificates_key(network):
    impostor = pki.Holder(network.outside.signer().certificate, pki.ec_key())
    assert_refused(network.swap(impostor.sign(network.claims())), "signature", "invalid_signature")


@pytest.mark.parametrize(
    ("iat", "exp", "reason"),
    [
        (-6, -1, "has expired"),
        (60, 65, "not valid yet"),
        (4, 10, "at most 5 seconds"),
        (-600, 9, "at most 5 seconds"),
    ],
)
def test_a_bearer_token_lives_five_seconds(network, iat, exp, reason):
    now = int(time.time())
    assert_refused(network.swap(network.assertion(iat=now + iat, exp=now + exp)), reason)


@pytest.mark.parametrize("claim", ["iss", "sub", "aud", "iat", "exp"])
def test_each_required_claim_must_be_present(network, claim):
    assert_refused(network.swap(network.assertion(**{claim: None})), f"claim {claim}")


@pytest.mark.parametrize("claim", ["iss", "sub", "aud", "iat", "exp", "sid", "usi", "scope"])
def test_a_claim_of_the_wrong_type_is_a_400(network, claim):
    for value in (True, [[]], {"a": 1}, -1, 1e300, "\x00", "\ud800", "x" * 2000):
        assert network.swap(network.assertion(**{claim: value})).status_code == 400, value
    assert not SpentValue.objects.exists()


@pytest.mark.parametrize(
    ("claims", "reason"),
    [
        ({"iss": f"{AGB}:unknown"}, "not a registered, enabled organisation"),
        ({"iss": CLINIC[:-1]}, "not a registered, enabled organisation"),
        ({"iss": HOME}, "signing certificate is not from a trusted CA of vendor 00000002"),
        ({"sub": f"{AGB}:unknown"}, "not a registered, enabled organisation"),
        ({"sub": CLINIC, "aud": "clinic-oauth"}, "does not manage"),
        ({"sub": HOME, "aud": ""}, "no OAuth endpoint"),
        ({"aud": "clinic-oauth"}, "aud must be hospital-oauth"),
        ({"aud": "hospital"}, "aud must be"),
        ({"aud": "hospital-oauth-2"}, "aud must be"),
        ({"usi": "not base64!"}, "base64"),
        ({"usi": None}, "needs a user"),
        ({"sid": "999999990"}, "urn:oid"),
    ],
)
def test_the_claims_must_agree_with_the_registry(network, claims, reason):
    assert_refused(network.swap(network.assertion(**claims)), reason)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"name": "Nursing home A"}, "not on behalf of Clinic & Co."),
        ({"name": "Clinic &amp; Co."}, "not on behalf of"),
        ({"start": -4 * HOUR, "end": -2 * HOUR}, "has ended"),
        ({"start": 2 * HOUR, "end": 4 * HOUR}, "has not started"),
    ],
)
def test_the_contract_names_the_actor_and_runs_now(network, terms, reason):
    usi = pki.encoded(dummy(contract(**terms)))
    assert_refused(network.swap(network.assertion(usi=usi)), reason)


def test_a_bearer_token_does_not_outlast_the_contract(network):
    usi = pki.encoded(dummy(contract(end=timedelta(seconds=7))))
    assert_refused(network.swap(network.assertion(usi=usi)), "past the end of the contract")


def test_an_access_token_does_not_outlast_the_contract(network):
    usi = pki.encoded(dummy(contract(end=timedelta(seconds=40))))
    assert 0 < network.swap(network.assertion(usi=usi)).json()["expires_in"] <= 40


def test_strict_mode_refuses_the_dummy_means(network, settings):
    settings.PHR_NUTS_STRICT = True
    assert_refused(network.swap(), "strict mode")


def test_the_scope_is_nuts(network):
    assert_refused(network.swap(scope="all"), "must be nuts", "invalid_scope")
    assert_refused(network.swap(network.assertion(scope="all")), "must be nuts", "invalid_scope")


BAD_LEAVES = [
    ({"start": -3 * DAY, "end": -DAY}, "has expired or is not valid yet"),
    ({"start": DAY, "end": 2 * DAY}, "has expired or is not valid yet"),
    ({"end": 4 * DAY}, "at most 4 days"),
    ({"ca": True}, "must not be a CA"),
]


@pytest.mark.parametrize(
    ("profile", "reason"), [*BAD_LEAVES, ({"usages": ["digital_signature"]}, "nonRepudiation")]
)
def test_the_signing_certificate_follows_the_profile(network, profile, reason):
    assert_refused(network.swap(network.outside.signer(**profile).sign(network.claims())), reason)


@pytest.mark.parametrize(("profile", "reason"), [*BAD_LEAVES, ({"purposes": []}, "clientAuth")])
def test_the_client_certificate_follows_the_profile(network, profile, reason):
    assert_refused(network.swap(certificate=network.outside.client(**profile)), reason)


def test_a_weak_client_key_is_refused(network):
    weak = network.outside.client(key=pki.rsa_key(bits=1024))
    assert_refused(network.swap(certificate=weak), "2048")


def test_a_ca_that_only_claims_the_vendors_id_is_not_trusted(network):
    claimant = pki.OutsideVendor("outside", key=pki.ec_key())
    signer = claimant.signer()
    assertion = signer.sign(network.claims(), x5c=[signer.x5c, claimant.ca.x5c])
    assert_refused(network.swap(assertion), "signing certificate is not from a trusted CA")
    assert_refused(network.swap(certificate=claimant.client()), "client certificate is not from")


def test_another_registered_vendor_cannot_bring_the_token(network):
    third = pki.OutsideVendor("third", key=pki.ec_key())
    loader.load({"vendors": [{"id": "third", "name": "Third", "ca": third.ca.pem}]})
    assert_refused(network.swap(certificate=third.client()), "trusted CA of vendor outside")


def test_the_two_certificates_may_come_from_two_cas_of_the_vendor(network):
    renewed = pki.OutsideVendor("outside", key=pki.ec_key())
    loader.load({"vendors": [{"id": "outside", "name": "Outside", "ca": renewed.ca.pem}]})
    assert network.swap(certificate=renewed.client()).status_code == 200


@pytest.mark.parametrize(
    ("model", "which", "change", "reason"),
    [
        (App, {"nuts__identifier": CLINIC}, {"enabled": False}, "The actor"),
        (App, {"nuts__identifier": HOSPITAL}, {"enabled": False}, "The custodian"),
        (Vendor, {"pk": "outside"}, {"enabled": False}, "The actor"),
        (VendorCA, {"vendor": "outside"}, {"trusted": False}, "trusted CA"),
        (Consent, {}, {"expires_at": "2020-01-01T00:00Z"}, "no consent"),
    ],
)
def test_what_is_disabled_or_over_gets_no_token(network, model, which, change, reason):
    model.objects.filter(**which).update(**change)
    assert_refused(network.swap(), reason)


def test_an_unknown_patient_looks_like_one_without_consent(network):
    consents.revoke(make.SETUP, network.clinic, network.alice)
    for subject, record_id in ((f"{BSN}:111", None), (ALICE, network.alice.pk)):
        response = network.swap(network.assertion(sid=subject))
        assert_refused(response, "The subject has given this actor no consent. (reference")
        assert (last_refusal().record_id, last_refusal().person) == (record_id, "I Tester")


def test_the_limit_on_failures_does_not_tell_who_is_a_patient_here(network, settings):
    settings.PHR_FAILED_AUTH_PER_MINUTE = 1
    consents.revoke(make.SETUP, network.clinic, network.alice)
    subjects = [f"{BSN}:111", ALICE] * 4
    assert {network.swap(network.assertion(sid=sid)).status_code for sid in subjects} == {400}


def test_a_citizen_number_is_found_under_its_fhir_name_unless_two_records_have_it(network):
    system = "http://fhir.nl/fhir/NamingSystem/bsn"
    twin = RecordIdentifier.objects.create(record=patient(), system=system, value="999999990")
    make.consent(network.clinic, twin.record)
    assert_refused(network.swap(), "no consent")
    network.alice.identifiers.all().delete()
    assert network.swap().status_code == 200


def test_a_bearer_token_works_once_even_with_its_signature_mirrored(network):
    assertion = network.assertion()
    signed, _, signature = assertion.rpartition(".")
    raw = base64.urlsafe_b64decode(signature + "==")
    mirrored = raw[:32] + (P256_ORDER - int.from_bytes(raw[32:])).to_bytes(32)
    assert network.swap(assertion).status_code == 200
    for again in (assertion, f"{signed}.{base64url(mirrored)}"):
        assert "used before" in network.swap(again).json()["error_description"]
    assert SpentValue.objects.get().expires_at.timestamp() > time.time() + 5


def test_a_refused_request_does_not_use_the_token_up(network):
    assertion = network.assertion()
    assert network.swap(assertion, network.outside.signer()).status_code == 400
    assert network.swap(assertion).status_code == 200


@pytest.mark.django_db(transaction=True)
def test_of_parallel_uses_of_one_bearer_token_one_wins(network):
    body = {"grant_type": GRANT_TYPE, "assertion": network.assertion()}

    def swap():
        return Client().post("/auth/accesstoken", body, "application/json", headers=network.tls())

    answers = [response.json() for response in race(6, swap)]
    assert sum("access_token" in answer for answer in answers) == 1
    assert sum("used before" in answer.get("error_description", "") for answer in answers) == 5


def test_too_many_failures_get_a_429_and_a_good_request_still_passes(network, settings):
    settings.PHR_FAILED_AUTH_PER_MINUTE = 1
    answers = [network.swap("not-a-jwt") for _ in range(4)]
    assert any(answer.status_code == 429 and answer["Retry-After"] for answer in answers)
    assert network.swap().status_code == 200


def test_a_token_takes_nine_statements(network, django_assert_num_queries):
    # Both organisations; the vendor's CAs for each certificate; the subject and her consent; the
    # bearer token, the audit event and our key. A test's transaction adds two for a savepoint.
    with django_assert_num_queries(9 + 2):
        assert network.swap().status_code == 200
