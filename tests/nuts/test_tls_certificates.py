"""The client certificates that a vendor's CA issues."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from django.utils import timezone

from apps_registry.models import VendorCA
from tests.nuts import pki
from tests.nuts.actor_api import assert_refused
from tests.nuts.network import (
    HOME,
    KEYS,
)


def tls_certificate(network, body):
    return network.call("/crypto/certificate/tls", body, content_type="application/octet-stream")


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
        (pki.public_pem(pki.rsa_key(bits=1024)), "has 1024 bits. It needs at least 2048"),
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
