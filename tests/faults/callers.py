"""Each kind of credential, as a function that adds it to a finished request."""

import base64
import hashlib
import hmac
import secrets
import time
from dataclasses import replace
from urllib.parse import quote

from django.conf import settings
from django.utils.encoding import repercent_broken_unicode
from oauthlib.oauth1.rfc5849 import signature

from tests.faults.calls import FORM, as_bytes, as_json
from tests.sso import hospital


def named(name, caller):
    caller.__name__ = name
    return caller


def with_headers(name, **headers):
    return named(name, lambda call: call.with_headers(**headers))


def with_cookies(name, client):
    cookies = "; ".join(f"{key}={cookie.value}" for key, cookie in client.cookies.items())
    return with_headers(name, Cookie=cookies)


def oauth1(name, credential, token="", token_secret=""):
    """oauthlib's client takes only text, so this gives its HMAC a base string made of bytes."""

    def sign(call):
        oauth = {
            "oauth_consumer_key": credential.key,
            "oauth_nonce": secrets.token_hex(8),
            "oauth_signature_method": "HMAC-SHA1",
            "oauth_timestamp": int(time.time()),
            "oauth_version": "1.0",
            **({"oauth_token": token} if token else {}),
        }
        is_form = call.content_type.startswith(FORM)
        if call.body and not is_form:
            oauth["oauth_body_hash"] = base64.b64encode(hashlib.sha1(call.body).digest()).decode()
            oauth["oauth_content_type"] = call.content_type
        signed = [*oauth.items(), *call.query.items(), *((is_form and call.form) or {}).items()]
        pairs = sorted((_escape(name), _escape(value)) for name, value in signed)
        path = quote(repercent_broken_unicode(as_bytes(call.path)))
        base_string = signature.signature_base_string(
            call.method, settings.PHR_BASE_URL + path, "&".join(map("=".join, pairs))
        )
        mac = signature._sign_hmac("SHA-1", base_string, credential.secret, token_secret)
        fields = (f'{k}="{_escape(v)}"' for k, v in (oauth | {"oauth_signature": mac}).items())
        return call.with_headers(Authorization=f"OAuth {', '.join(fields)}")

    return named(name, sign)


def signing_hospital(call):
    values = hospital.values_with() | dict(call.query)
    message = as_bytes("|".join(value for _, value in sorted(values.items())))
    mac = hmac.new(hospital.SECRET.encode(), message, "sha256").hexdigest()
    return replace(call, query={"hmac": mac} | values)


def jwt_of(document, algorithm, key):
    """Sign a `header` and `claims` of any shape, which a JWT library would refuse to."""
    parts = [_base64(as_bytes(as_json(document[part]))) for part in ("header", "claims")]
    signed = ".".join(parts)
    return f"{signed}.{_base64(algorithm.sign(signed.encode(), key))}"


def _base64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def _escape(value):
    return quote(as_bytes(value), safe="")
