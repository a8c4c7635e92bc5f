"""Proves who signed a request. It takes two SQL statements: a read, and the nonce's insert."""

from dataclasses import replace
from typing import NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.http import HttpRequest

from apps_registry import single_use
from apps_registry.models import OAuth1Credential
from phr_auth.oauth1 import callers, checks, lookups, messages
from phr_auth.oauth1.callers import Caller, Kind
from phr_auth.oauth1.lookups import Standing
from phr_auth.oauth1.messages import SignedRequest
from phr_auth.oauth1.models import RequestToken
from phr_auth.oauth1.profiles import DOSSIA, INDIVO, PROFILES, Profile
from records import audit
from records.access import Access, Actor
from records.recalled import Memory
from records.refusals import Malformed, Refusal, Unauthenticated


class _Signer(NamedTuple):
    """Who a request says it is from."""

    credential: OAuth1Credential
    token_secret: str = ""
    standing: Standing | None = None
    request_token: RequestToken | None = None

    @property
    def profile(self) -> Profile:
        return PROFILES[self.credential.profile]


class Presumption(NamedTuple):
    """Who is calling, if the nonce is unspent and the token stands as this worker recalls it."""

    caller: Caller
    nonce: single_use.Value
    memory: Memory | None  # For `lookups.unchanged`.


def is_signed(request: HttpRequest) -> bool:
    """Whether the request claims to be signed. If so, it must pass even on a public route."""
    return bool(request.META.get("HTTP_AUTHORIZATION") or request.META.get("HTTP_AUTHENTICATION"))


def stranger(request: HttpRequest, profile: Profile = INDIVO, operation: str = "") -> Actor:
    """The actor of a request whose signer is not known."""
    return Actor(profile.name, address=request.META.get("REMOTE_ADDR", ""), operation=operation)


def authenticate(
    request: HttpRequest, profile: Profile = INDIVO, *, operation: str = ""
) -> tuple[Caller, SignedRequest]:
    """The caller, or a refusal that is already audited under the name `operation`.

    Call it outside a transaction, which would give the nonce back when it rolls back.
    A new check belongs in a step that `presume` takes too.
    """
    actor = stranger(request, profile, operation)
    try:
        message, profile = _read(request, profile)
        checks.require_protocol_parameters(message)
        signer = _find_signer(message, profile)
        actor = _as_app(actor, signer)
        _require_proof(message, signer)
        checks.spend_nonce(_nonce(message, signer))  # Last: a forged request must not use one up.
        actor = _as_holder(actor, signer)
        return _caller(actor, signer), message
    except Refusal as refusal:
        audit.refused(actor, audit.Action.AUTHENTICATE, refusal)
        raise


def presume(request: HttpRequest, operation: str) -> Presumption | None:
    """The same checks, for a statement that confirms the token and spends the nonce itself.

    It writes nothing and refuses nobody: without a presumption, `authenticate` decides.
    """
    if messages.has_body(request):
        return None  # One that broke off could not be read a second time.
    try:
        message, _ = _read(request, INDIVO)
        checks.require_protocol_parameters(message)
        token_key = message.oauth.get("oauth_token")
        if not (found := token_key and lookups.recall(token_key)):
            return None
        standing, memory = found
        signer = _holder(standing)
        if signer.credential.key != message.oauth["oauth_consumer_key"]:
            return None
        _require_proof(message, signer)
        actor = _as_holder(_as_app(stranger(request, INDIVO, operation), signer), signer)
        return Presumption(_caller(actor, signer), _nonce(message, signer), memory)
    except (Refusal, ObjectDoesNotExist):  # A recalled token may point at a row that is gone.
        return None


def _read(request: HttpRequest, profile: Profile) -> tuple[SignedRequest, Profile]:
    if (header := messages.oauth_header(request, "Authorization")) is not None:
        return messages.read(request, header), profile
    if (header := messages.oauth_header(request, "Authentication")) is not None:
        return replace(messages.read(request, header), dossia_spelling=True), DOSSIA
    messages.read(request, "")  # Says so, if the parameters are in the query or the form.
    raise profile.unsigned(
        "The request needs an `Authorization: OAuth ...` header.", code="parameter_absent"
    )


def _find_signer(message: SignedRequest, profile: Profile) -> _Signer:
    key, token_key = message.oauth["oauth_consumer_key"], message.oauth.get("oauth_token")
    signer = _find_holder(token_key) if token_key else None
    if signer and signer.credential.key == key:
        return signer
    credential = lookups.credential(key)
    if profile is DOSSIA or (signer and signer.credential.profile == DOSSIA.name):
        _require_dossia_key(message, credential)
    if token_key:  # The same answer whether or not the consumer key exists.
        raise Unauthenticated(
            "oauth_token is unknown, expired or used, or belongs to another consumer key.",
            code="token_rejected",
        )
    if not credential:
        raise checks.bad_signature(message, "No app has this consumer key.")
    return _Signer(credential)


def _require_dossia_key(message: SignedRequest, credential: OAuth1Credential | None) -> None:
    """Dossia tells anybody whether a key exists. That must not give away other apps' keys."""
    if not credential:
        cause = "No app has this consumer key."
    elif credential.profile == DOSSIA.name or checks.is_signed_with(
        message, credential.secrets, ""
    ):
        return
    else:
        cause = f"The key is that of {credential.app_id}, which does not have Dossia's profile."
    raise DOSSIA.bad_key(
        "The consumer key is not known.", private=cause, code="consumer_key_unknown"
    )


def _find_holder(token_key: str) -> _Signer | None:
    if standing := lookups.standing(token_key):
        return _holder(standing)
    if token := lookups.request_token(token_key):
        return _Signer(token.credential, token.secret, request_token=token)
    return None


def _holder(standing: Standing) -> _Signer:
    return _Signer(standing.token.credential, standing.token.secret, standing)


def _as_app(actor: Actor, signer: _Signer) -> Actor:
    app, protocol = signer.credential.app, signer.profile.name
    return Actor(protocol, app.pk, app.name, address=actor.address, operation=actor.operation)


def _as_holder(actor: Actor, signer: _Signer) -> Actor:
    return callers.actor_of(actor, signer.standing.token) if signer.standing else actor


def _nonce(message: SignedRequest, signer: _Signer) -> single_use.Value:
    return checks.nonce_of(message, signer.profile)


def _require_proof(message: SignedRequest, signer: _Signer) -> None:
    credential, profile = signer.credential, signer.profile
    # First, so that only an app's holder learns anything about its settings.
    if not checks.is_signed_with(message, credential.secrets, signer.token_secret):
        raise checks.bad_signature(message, "The signature does not match.")
    if message.dossia_spelling and profile is not DOSSIA:
        raise Malformed("The header must be called Authorization, not Authentication.")
    checks.require_fresh_timestamp(message, profile)
    checks.require_signed_body(message, credential.body_signing)
    checks.require_body_as_signed(message)


def _caller(actor: Actor, signer: _Signer) -> Caller:
    credential = signer.credential
    if not credential.app.enabled:
        raise signer.profile.bad_key("An admin has disabled this app.", code="consumer_key_refused")
    if signer.standing:
        return callers.holder(actor, signer.standing)
    kind = Kind.REQUEST if signer.request_token else Kind.NONE
    return Caller(
        credential, credential.app, kind, Access(actor), request_token=signer.request_token
    )
