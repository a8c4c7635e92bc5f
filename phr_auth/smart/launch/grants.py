"""The authorization code and refresh token grants at the token endpoint.

All uses of one authorization take turns on its row. So of parallel uses of a code or a refresh
token the first wins, and each later one is a reuse.
"""

import re
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from apps_registry import scopes
from phr_auth.smart import authentication
from phr_auth.smart.clients import Client
from phr_auth.smart.endpoints import Call, Reply
from phr_auth.smart.errors import InvalidGrant, InvalidScope
from phr_auth.smart.launch import requests, standing, toolkit
from phr_auth.smart.launch.models import Authorization
from phr_auth.smart.launch.standing import Ended, Standing
from phr_auth.smart.launch.tokens import end
from phr_auth.smart.models import REFRESH_TOKEN_LIFE, RefreshToken
from records import audit, tokens
from records.refusals import Malformed

ACCESS_TOKEN_LIFE = timedelta(hours=1)
MAX_SCOPE_LENGTH = 16_384  # A wildcard comes back as a long list once a kind is unticked.
RENEWING = {"offline_access", "online_access"}

_VERIFIER = re.compile(r"[A-Za-z0-9._~-]{43,128}")  # RFC 7636 §4.1


def authorization_code(call: Call) -> Reply:
    client = authentication.authenticate(call)
    code, uri = call.required("code"), call.required("redirect_uri")
    verifier = call.required("code_verifier")
    if not _VERIFIER.fullmatch(verifier):
        raise InvalidGrant("code_verifier must have 43 to 128 letters, digits or - . _ ~")
    with transaction.atomic():
        authorization = _lock(client, "code", code_digest=tokens.digest(code))
        if not authorization.redeemed_at:
            return _exchange(call, authorization, verifier, uri)
        end(call.actor, authorization)
    raise _reused("code", authorization)


def refresh_token(call: Call) -> Reply:
    digest = tokens.digest(call.required("refresh_token"))
    presented = RefreshToken.objects.filter(token_checksum=digest)
    known = presented.values_list("token_family", "application__client_id").first()
    family, holder = known or (None, "")
    if not holder and not _names_a_client(call):
        raise _unknown("refresh token")
    client = authentication.authenticate(call, implied_client_id=holder)
    with transaction.atomic():
        authorization = _lock(client, "refresh token", pk=family)
        if unused := presented.filter(revoked=None).first():
            return _refresh(call, authorization, unused)
        end(call.actor, authorization)
    raise _reused("refresh token", authorization)


def _exchange(call: Call, authorization: Authorization, verifier: str, uri: str) -> Reply:
    now = _standing(authorization, authorization.scope)
    renewable = bool(RENEWING & set(now.scope.split()))
    reply = toolkit.exchange(now, _seconds(now), verifier=verifier, uri=uri, renewable=renewable)
    authorization.redeemed_at = timezone.now()
    return _issued(call, now, reply)


def _refresh(call: Call, authorization: Authorization, presented: RefreshToken) -> Reply:
    if presented.created + REFRESH_TOKEN_LIFE <= timezone.now():
        raise InvalidGrant(f"The refresh token was not used for {REFRESH_TOKEN_LIFE.days} days.")
    if not RENEWING & set(authorization.scope.split()) & set(authorization.client.scopes.split()):
        raise InvalidGrant("The client no longer holds the scope that lets it refresh.")
    now = _standing(authorization, _asked_scope(call, authorization))
    return _issued(call, now, toolkit.refresh(now, _seconds(now), presented))


def _asked_scope(call: Call, authorization: Authorization) -> str:
    """Left out, it is that of the launch, also after a refresh that asked for less."""
    asked = call.form.get("scope", "").strip()
    if len(asked) > MAX_SCOPE_LENGTH:
        raise Malformed(f"The parameter scope is longer than {MAX_SCOPE_LENGTH} characters.")
    requests.require_few_wildcards(asked)
    if not scopes.holds(authorization.scope, asked):
        raise InvalidScope("A refresh cannot ask for more than was granted at the launch.")
    return asked or authorization.scope


def _issued(call: Call, now: Standing, reply: Reply) -> Reply:
    authorization = now.authorization
    life = REFRESH_TOKEN_LIFE if "refresh_token" in reply else ACCESS_TOKEN_LIFE
    authorization.usable_until = min(filter(None, (timezone.now() + life, authorization.ends_at)))
    authorization.save(update_fields=["redeemed_at", "usable_until"])
    for grant in (now.grant, *now.other_grants):
        audit.allowed(
            call.actor.as_account(authorization.account),
            audit.Action.ISSUE_TOKEN,
            grant.record_id,
            carenet_id=grant.carenet_id,
        )
    return reply | now.context


def _lock(client: Client, what: str, **lookup: Any) -> Authorization:
    own = standing.authorizations().filter(client=client.row, **lookup)
    if authorization := own.select_for_update(of=["self"], no_key=True).first():
        return authorization
    raise _unknown(what)


def _standing(authorization: Authorization, scope: str) -> Standing:
    try:
        return standing.of(authorization, scope)
    except Ended as ended:
        raise InvalidGrant(str(ended), record_id=authorization.consent.record_id) from None


def _seconds(now: Standing) -> int:
    life = min(ACCESS_TOKEN_LIFE, now.until - timezone.now()) if now.until else ACCESS_TOKEN_LIFE
    return max(1, int(life.total_seconds()))


def _names_a_client(call: Call) -> bool:
    return bool(call.authorization[0] or call.form.keys() & {"client_id", "client_assertion"})


def _unknown(what: str) -> InvalidGrant:
    return InvalidGrant(f"The {what} is unknown, or it was issued to another client.")


def _reused(what: str, authorization: Authorization) -> InvalidGrant:
    return InvalidGrant(
        f"The {what} was used before, so every token of its launch is now revoked.",
        record_id=authorization.consent.record_id,
    )
