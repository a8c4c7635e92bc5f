"""The custodian's side: swaps a bearer token for an access token (Nuts RFC003)."""

import hashlib
import re
import time
from datetime import UTC, datetime

from cryptography import x509
from django.db import transaction
from django.utils import timezone

from apps_registry import jwts, single_use
from apps_registry.models import Organisation
from phr_auth.nuts import (
    access_tokens,
    bearer_tokens,
    organisations,
    presentations,
    signatures,
    subjects,
    trail,
    vendor_trust,
)
from phr_auth.nuts.access_tokens import Issued, User
from phr_auth.nuts.members import Members
from records import audit
from records.access import Actor
from records.audit import Action
from records.refusals import Malformed, Refusal

GRANT_TYPE = "urn:ietf:params:oauth:grant-type:jwt-bearer"
MAX_LENGTH = 48 * 1024  # Room for a UZI chain, which is in base64 three times over.
JWT_SHAPE = re.compile(r"[\w=-]+\.[\w=-]+\.[\w=-]*", re.ASCII)
REMEMBER = 60  # Seconds past `exp`, in case the clocks of our own servers differ.


def exchange(caller: Actor, parameters: Members, client: x509.Certificate) -> Issued:
    token, actor = _authenticate(parameters, client)
    with trail.refusals(trail.at(caller, actor), Action.ISSUE_TOKEN):
        custodian = organisations.require_local(organisations.find_custodian(token.text("sub")))
        _require_audience(token, custodian)
        _require_scope(parameters.get("scope"), token.claims.get("scope"))
        user = _user(token, actor)
    caller = trail.at(caller, actor, user.professional if user else None)
    with trail.refusals(caller, Action.ISSUE_TOKEN):
        subject = _subject(token, user)
    # Not a failed authentication: those are limited only outside a record's history, so a 429
    # would tell a stranger's number from a patient's.
    with trail.refusals(caller, Action.READ):
        consents = subjects.require_consents(actor, subject) if subject else []
    with trail.refusals(caller, Action.ISSUE_TOKEN), transaction.atomic():
        _spend(token, actor)  # Last: a request that fails must not use the token up.
        audit.allowed(caller, Action.ISSUE_TOKEN, consents[0].record_id if consents else None)
        return access_tokens.issue(actor, custodian, client, user, subject, consents)


def _authenticate(parameters: Members, client: x509.Certificate) -> tuple[jwts.Jwt, Organisation]:
    """Prove that the actor's vendor both signed the token and is the one that brings it."""
    _require_grant_type(parameters)
    token = _parse(parameters)
    certificate = _signer(token)
    _require_current(token)
    actor = organisations.find(token.text("iss"), "actor")
    vendor_trust.require_signing_certificate(certificate, actor.vendor, token.time("iat"))
    vendor_trust.require_client_certificate(client, actor.vendor)
    return token, actor


def _require_grant_type(parameters: Members) -> None:
    if parameters.get("grant_type") != GRANT_TYPE:
        raise Refusal(f"The grant_type must be {GRANT_TYPE}.", code="unsupported_grant_type")


def _parse(parameters: Members) -> jwts.Jwt:
    assertion = parameters.get("assertion")
    if not isinstance(assertion, str) or not JWT_SHAPE.fullmatch(assertion.strip()):
        raise Refusal("The assertion must be a JWT of three parts.", code="invalid_grant")
    token = jwts.parse(assertion.strip(), vendor_trust.ALGORITHMS, max_length=MAX_LENGTH)
    if (token.header_text("typ") or "JWT").upper() != "JWT":
        raise Malformed("The bearer token's typ must be JWT.")
    return token


def _signer(token: jwts.Jwt) -> x509.Certificate:
    try:
        return vendor_trust.signer_of(token)
    except jwts.BadSignature as error:
        raise Refusal(error.reason, code="invalid_signature") from None


def _require_current(token: jwts.Jwt) -> None:
    if token.time("exp") <= time.time():
        raise Refusal("The bearer token has expired. Make a new one just before each request.")
    jwts.require_current(token, leeway=vendor_trust.CLOCK_SKEW)
    if not 0 <= token.time("exp") - token.time("iat") <= bearer_tokens.LIFETIME:
        raise Refusal("The bearer token's exp must be at most 5 seconds after its iat.")


def _require_audience(token: jwts.Jwt, custodian: Organisation) -> None:
    """Else a custodian could take a token that it was given to another one."""
    jwts.require_audience(token, custodian.endpoint_id)


def _require_scope(*asked: object) -> None:
    """The manual's own request has no scope, and its sample token an empty one."""
    if any(scope not in (None, "", bearer_tokens.SCOPE) for scope in asked):
        raise Refusal("The scope must be nuts.", code="invalid_scope")


def _user(token: jwts.Jwt, actor: Organisation) -> User | None:
    if token.claims.get("usi") in (None, ""):
        return None
    presentation = presentations.read(token.claims["usi"])
    signed = signatures.verify_for(actor, presentation, timezone.now())
    until = int(signed.contract.valid_to.timestamp())
    if token.time("exp") > until:
        raise Refusal("The bearer token's exp lies past the end of the contract.")
    return User(signed.signer, signatures.means_of(presentation).name, until)


def _subject(token: jwts.Jwt, user: User | None) -> str:
    subject = token.optional_text("sid")
    if subject and not user:
        raise Refusal(access_tokens.NEEDS_USER)
    return subject


def _spend(token: jwts.Jwt, actor: Organisation) -> None:
    """By what was signed, not by the signature: anybody can turn an ECDSA one into another."""
    content = hashlib.sha256(token.signed).hexdigest()
    until = datetime.fromtimestamp(token.time("exp") + REMEMBER, UTC)
    if not single_use.spend("nuts", actor.identifier, content, until):
        raise Refusal("The bearer token has been used before.")
