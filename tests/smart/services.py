"""Backend services for tests: they register a key, and sign with PyJWT."""

import time
import uuid
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from django.conf import settings
from django.test import Client

from apps_registry.models import SmartClient
from tests import factories

ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
FORM = "application/x-www-form-urlencoded"


@cache
def rsa_key(name="first", bits=2048):
    return rsa.generate_private_key(65537, bits)


@cache
def ec_key(curve=ec.SECP384R1):
    return ec.generate_private_key(curve())


def public_pem(key):
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(serialization.Encoding.PEM, form).decode()


def private_pem(key):
    form, plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return key.private_bytes(serialization.Encoding.PEM, form, plain).decode()


def jwk(key, kid="one", **members):
    algorithm = jwt.get_algorithm_by_name(
        "RS384" if isinstance(key, rsa.RSAPrivateKey) else "ES384"
    )
    return algorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": kid} | members


def present(values):
    return {name: value for name, value in values.items() if value is not None}


def post(path, form, **headers):
    return Client().post(path, urlencode(present(form)), content_type=FORM, headers=headers)


@dataclass
class Service:
    """In each method, None for a claim, a header or a parameter leaves it out."""

    row: SmartClient

    @property
    def app(self):
        return self.row.app

    @property
    def client_id(self):
        return self.row.client_id

    def claims(self, **changes):
        usual = {
            "iss": self.client_id,
            "sub": self.client_id,
            "aud": f"{settings.PHR_BASE_URL}/token",
            "exp": int(time.time()) + 300,
            "jti": uuid.uuid4().hex,
        }
        return present(usual | changes)

    def assertion(self, key=None, alg="RS384", headers=None, **claims):
        header = {"typ": "JWT", "kid": "one"} | (headers or {})
        header = present(header) | {"typ": header["typ"]}  # PyJWT adds a typ unless it is None.
        return jwt.encode(self.claims(**claims), key or rsa_key(), alg, header)

    def credentials(self, assertion=None):
        assertion = assertion or self.assertion()
        return {"client_assertion_type": ASSERTION_TYPE, "client_assertion": assertion}

    def form(self, assertion=None, **changes):
        grant = {"grant_type": "client_credentials", "scope": "system/*.rs"}
        return present(grant | self.credentials(assertion) | changes)

    def ask(self, assertion=None, **changes):
        return post("/token", self.form(assertion, **changes))

    def token(self, scope="system/*.cruds"):
        response = self.ask(scope=scope)
        assert response.status_code == 200, response.content
        return response.json()["access_token"]

    def change(self, **fields):
        SmartClient.objects.filter(pk=self.row.pk).update(**fields)


def service(name=None, *, all_records=False, secret=None, **fields):
    """Unless it is given other credentials, it registers `rsa_key()` under the kid "one"."""
    if not (secret or fields.keys() & {"public_key", "jwks", "jwks_url", "client_type"}):
        fields["jwks"] = {"keys": [jwk(rsa_key())]}
    app = factories.app(name, autonomous=True, has_ui=False, all_records=all_records)
    row = SmartClient(app=app, **{"scopes": "system/*.cruds"} | fields)
    if secret:
        row.set_secret(secret)
    row.full_clean()
    row.save()
    return Service(row)
