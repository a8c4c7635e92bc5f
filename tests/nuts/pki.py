"""Another vendor's CA and a UZI test CA, built without the product's code."""

import base64
import functools
import json
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from joserfc import jwk, jws

DAY = timedelta(days=1)
PEM, DER = serialization.Encoding.PEM, serialization.Encoding.DER
CLIENT_AUTH = ExtendedKeyUsageOID.CLIENT_AUTH
DOCUMENT_SIGNING = x509.ObjectIdentifier("1.3.6.1.4.1.311.10.3.12")
HOLDER = "2.16.528.1.1007.99.218-1-900000001-Z-90000002-01.015-00000003"
USAGES = [
    "digital_signature", "content_commitment", "key_encipherment", "data_encipherment",
    "key_agreement", "key_cert_sign", "crl_sign", "encipher_only", "decipher_only",
]  # fmt: skip


@functools.cache
def rsa_key(label="", bits=2048):
    return rsa.generate_private_key(65537, bits)


def ec_key(curve=ec.SECP256R1):
    return ec.generate_private_key(curve())


def public_pem(key):
    return key.public_key().public_bytes(PEM, serialization.PublicFormat.SubjectPublicKeyInfo)


def private_pem(key):
    return key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def escaped(pem):
    """As nginx passes a client certificate on."""
    return quote(pem, safe="")


@dataclass
class Holder:
    certificate: x509.Certificate
    key: object

    @property
    def pem(self):
        return self.certificate.public_bytes(PEM).decode()

    @property
    def x5c(self):
        return base64.b64encode(self.certificate.public_bytes(DER)).decode()

    def sign(self, claims, alg="ES256", **header):
        kind = jwk.RSAKey if isinstance(self.key, rsa.RSAPrivateKey) else jwk.ECKey
        registry = jws.JWSRegistry(algorithms=[alg], strict_check_header=False)
        header = {"alg": alg, "typ": "JWT", "x5c": [self.x5c]} | header
        key = kind.import_key(self.key)
        return jws.serialize_compact(
            without_none(header), json.dumps(claims), key, registry=registry
        )


def without_none(values):
    return {name: value for name, value in values.items() if value is not None}


def make(
    name, issuer=None, *, key=None, ca=False, usages=(), purposes=(), other_name=None,
    crl_url=None, start=-DAY, end=DAY,
):  # fmt: skip
    key, now = key or ec_key(), datetime.now(UTC)
    subject = name if isinstance(name, x509.Name) else x509.Name.from_rfc4514_string(f"CN={name}")
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + start)
        .not_valid_after(now + end)
        .add_extension(x509.BasicConstraints(ca, None), critical=True)
        .add_extension(x509.KeyUsage(**{usage: usage in usages for usage in USAGES}), critical=True)
    )
    if purposes:
        builder = builder.add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
    if other_name:
        oid, tag, text = other_name
        value = x509.OtherName(x509.ObjectIdentifier(oid), bytes([tag, len(text)]) + text.encode())
        builder = builder.add_extension(x509.SubjectAlternativeName([value]), critical=False)
    if crl_url:
        point = x509.DistributionPoint([x509.UniformResourceIdentifier(crl_url)], None, None, None)
        builder = builder.add_extension(x509.CRLDistributionPoints([point]), critical=False)
    return Holder(builder.sign(issuer.key if issuer else key, hashes.SHA256()), key)


def authority(name, issuer=None, **changes):
    profile = {"ca": True, "usages": ["key_cert_sign", "crl_sign"], "start": -900 * DAY}
    return make(name, issuer, **profile | {"end": 195 * DAY} | changes)


class OutsideVendor:
    """Like the manual's samples: P-256 certificates under an RSA CA."""

    def __init__(self, vendor_id, key=None, **changes):
        self.name = ("1.3.6.1.4.1.54851.4", 0x0C, vendor_id)
        self.ca = authority("Outside CA", key=key or rsa_key(), other_name=self.name, **changes)

    def signer(self, **changes):
        profile = {"usages": ["digital_signature", "content_commitment"], "other_name": self.name}
        return make("Outside oauth", self.ca, **profile | changes)

    def client(self, **changes):
        profile = {"usages": ["digital_signature"], "purposes": [CLIENT_AUTH]}
        return make("Outside tls", self.ca, other_name=self.name, **profile | changes)


class Uzi:
    """Root, intermediate and cards. The root and both revocation lists are files in `folder`."""

    def __init__(self, folder, address="http://crl.invalid"):
        self.folder, self.address = folder, address
        self.root = authority("Test UZI root", key=rsa_key("root"))
        self.ca = self.intermediate()
        (folder / "root.pem").write_text(self.root.pem)
        self.publish("root.crl", self.root)
        self.publish("cards.crl", self.ca)

    def intermediate(self, **changes):
        profile = {"key": rsa_key("ca"), "crl_url": f"{self.address}/root.crl"}
        return authority("Test UZI card CA", self.root, **profile | changes)

    def card(self, holder=HOLDER, issuer=None, **changes):
        name = x509.Name(
            [
                x509.NameAttribute(NameOID.GIVEN_NAME, "Femke"),
                x509.NameAttribute(NameOID.SURNAME, "van Voorbeeld"),
                x509.NameAttribute(NameOID.COMMON_NAME, "Femke van Voorbeeld"),
            ]
        )
        profile = {
            "key": rsa_key("card"),
            "usages": ["content_commitment"],
            "purposes": [ExtendedKeyUsageOID.EMAIL_PROTECTION, DOCUMENT_SIGNING],
            "other_name": holder and ("2.5.5.5", 0x16, holder),
            "crl_url": f"{self.address}/cards.crl",
        }
        return make(name, issuer or self.ca, **profile | changes)

    def publish(self, name, issuer, revoked=(), **changes):
        (self.folder / name).write_bytes(crl(issuer, revoked, **changes))

    def sign(self, contract, card=None, *, alg="RS256", header=None, **claims):
        card = card or self.card()
        claims = without_none({"message": contract, "iat": int(time.time())} | claims)
        token = card.sign(claims, alg, **{"x5c": [card.x5c, self.ca.x5c]} | (header or {}))
        return presentation("NutsUziPresentation", type="NutsUziSignedContract", proofValue=token)


def crl(issuer, revoked=(), *, start=-DAY, end=DAY, key=None, extension=None):
    now = datetime.now(UTC)
    builder = x509.CertificateRevocationListBuilder().issuer_name(issuer.certificate.subject)
    builder = builder.last_update(now + start).next_update(now + end)
    for holder in revoked:
        entry = x509.RevokedCertificateBuilder(holder.certificate.serial_number, now - DAY)
        builder = builder.add_revoked_certificate(entry.build())
    if extension:
        builder = builder.add_extension(extension, critical=True)
    return builder.sign(key or issuer.key, hashes.SHA256()).public_bytes(DER)


def presentation(kind, /, **proof):
    return {
        "@context": ["https://www.w3.org/2018/credentials/v1"],
        "type": ["VerifiablePresentation", kind],
        "proof": proof,
    }


def encoded(document):
    return base64.b64encode(json.dumps(document).encode()).decode()
