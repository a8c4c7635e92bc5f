"""Client authentication (RFC 6749 §2.3): by assertion, by secret, or none for a public client."""

import binascii
from dataclasses import dataclass, field
from urllib.parse import unquote, unquote_plus

from phr_auth.smart import assertions, clients
from phr_auth.smart.assertions import Assertion
from phr_auth.smart.clients import Client
from phr_auth.smart.endpoints import Call
from phr_auth.smart.errors import InvalidClient, UnprovenClient
from records import tokens
from records.refusals import Malformed
from records.texts import require_text

METHODS = ["private_key_jwt", "client_secret_basic", "client_secret_post"]


@dataclass(frozen=True)
class Credentials:
    """What a caller presented. Nothing is proven yet."""

    client_id: str
    assertion: Assertion | None = None
    secrets: tuple[str, ...] = field(default=(), repr=False)  # The ways to read one secret.


def authenticate(call: Call, *, implied_client_id: str = "") -> Client:
    """Prove who is calling, in the one way that its registration calls for.

    `implied_client_id` stands in when the caller names no client, as a public one may when it
    presents a token that does.
    """
    credentials = read(call, implied_client_id)
    client = clients.find(call, credentials.client_id)
    if assertion := verify(credentials, client):
        assertions.spend(assertion)  # Last: a forged request must not use one up.
    return client


def read(call: Call, implied_client_id: str = "") -> Credentials:
    form, (scheme, header) = call.form, call.authorization
    asserts = bool(form.get("client_assertion") or form.get("client_assertion_type"))
    named, secret = form.get("client_id", ""), form.get("client_secret", "")
    if asserts + bool(secret) + (scheme == "basic") > 1:
        raise Malformed("Authenticate the client in one way only.")
    if asserts:
        credentials = _from_assertion(call)
    elif scheme == "basic":
        credentials = _from_basic(header)
    else:
        credentials = Credentials(named or implied_client_id, secrets=(secret,) if secret else ())
    if not credentials.client_id:
        raise InvalidClient("The request names no client. Send client_assertion, or client_id.")
    if named and named != credentials.client_id:
        raise InvalidClient("client_id differs from the client that the credentials name.")
    return credentials


def verify(credentials: Credentials, client: Client) -> Assertion | None:
    """Check the credentials. If they are an assertion, the caller must still spend it."""
    if credentials.assertion:
        assertions.verify(credentials.assertion, client)
        return credentials.assertion
    if client.row.has_keys:
        raise UnprovenClient("The client has keys, so it must send an assertion.")
    if client.row.is_public:
        if credentials.secrets:
            raise UnprovenClient("The client is public, but it sent a secret.")
    elif not any(
        tokens.same(tokens.digest(s), client.row.client_secret) for s in credentials.secrets
    ):
        raise UnprovenClient("The client's secret is wrong or missing.")
    return None


def _from_assertion(call: Call) -> Credentials:
    form = call.form
    if form.get("client_assertion_type") != assertions.TYPE:
        raise InvalidClient(f"client_assertion_type must be {assertions.TYPE}.")
    if not form.get("client_assertion"):
        raise InvalidClient("The parameter client_assertion is missing.")
    assertion = assertions.read(call, form["client_assertion"])
    return Credentials(assertion.client_id, assertion)


def _from_basic(header: str) -> Credentials:
    """RFC 6749 §2.3.1 has both halves form-encoded first. Many clients skip that."""
    try:
        name, _, secret = binascii.a2b_base64(header, strict_mode=True).decode().partition(":")
        client_id = require_text(unquote(name))
    except (ValueError, Malformed):
        raise InvalidClient("Basic credentials are client_id:secret, in base64.") from None
    readings = (secret, unquote_plus(secret)) if "%" in secret or "+" in secret else (secret,)
    return Credentials(client_id, secrets=readings if secret else ())
