"""The authorization request (RFC 6749 §4.1.1), checked and kept until a person answers it."""

import re
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps_registry import addresses, scopes
from apps_registry.models import SmartClient
from phr_auth.smart.errors import InvalidScope
from phr_auth.smart.launch import handles
from phr_auth.smart.launch.models import PendingRequest
from phr_auth.web.edge import absolute
from records import tokens
from records.models import Account
from records.refusals import Forbidden, Malformed, NotFound

Parameters = dict[str, str]

LIFE = timedelta(minutes=30)
MAX_LENGTHS = {"scope": 8192, "state": 2048, "nonce": 255}
MAX_WILDCARD_LENGTH = 512
PROMPTS = ("none", "login", "consent", "select_account")

_CHALLENGE = re.compile(r"[A-Za-z0-9_-]{43}")


def find_client(parameters: Parameters) -> SmartClient:
    clients = SmartClient.objects.filter(app__enabled=True).select_related("app")
    client: SmartClient | None = clients.filter(client_id=parameters.get("client_id", "")).first()
    if not client:
        raise Malformed(_("The link names an app (client_id) that is unknown or switched off."))
    return client


def require_registered(client: SmartClient, redirect_uri: str) -> None:
    """Until this has passed, no error may be sent to the redirect URI (§4.1.2.1)."""
    if not client.redirect_uri_allowed(redirect_uri):
        raise Malformed(
            _("The link would send you to an address (redirect_uri) that the app did not register.")
        )


@transaction.atomic
def accept(client: SmartClient, parameters: Parameters) -> str:
    """Keep a sound request, and return the key that opens it."""
    _require_code_flow(parameters)
    _require_within_limits(parameters)
    _require_audience(parameters)
    key, prompts = tokens.generate(), _prompts(parameters)
    pending = PendingRequest(
        digest=tokens.digest(key),
        client=client,
        redirect_uri=parameters["redirect_uri"],
        state=_required(parameters, "state"),
        code_challenge=_challenge(parameters),
        scope=_grantable_scope(client, parameters),
        nonce=parameters.get("nonce", ""),
        prompts=prompts,
        signed_in_after=_signed_in_after(parameters, prompts),
        expires_at=timezone.now() + LIFE,
    )
    if handle := parameters.get("launch"):  # Last: a faulty request must not use it up.
        launch = handles.spend(handle, client)
        pending.account_id, pending.framed = launch.account_id, launch.framed
        pending.record_id, pending.carenet_id = launch.record_id, launch.carenet_id
    pending.save(force_insert=True)
    return key


def find(key: str) -> PendingRequest:
    """The request, if it still waits and the registration still allows it."""
    waiting = PendingRequest.objects.live().filter(pk=tokens.digest(key), client__app__enabled=True)
    pending = waiting.select_related("client__app").first()
    if not pending:
        raise _gone()
    require_registered(pending.client, pending.redirect_uri)
    return pending


def try_claim(pending: PendingRequest, account: Account) -> bool:
    """Bind the request to the first person who opens it. She may open it again."""
    row = PendingRequest.objects.filter(pk=pending.pk)
    return bool(row.filter(account=None).update(account=account) or row.filter(account=account))


def claim(pending: PendingRequest, account: Account) -> None:
    if not try_claim(pending, account):
        raise Forbidden(_("This request was meant for somebody else. Open the app again yourself."))


def offers_other_account(pending: PendingRequest) -> bool:
    """OpenID Connect Core §3.1.2.1. A launch from the portal has settled the account."""
    return "select_account" in pending.prompts and not pending.record_id


def release(pending: PendingRequest, account: Account) -> None:
    """She who claimed the request leaves it to the next person who opens it."""
    PendingRequest.objects.filter(pk=pending.pk, account=account).update(account=None)


def spend(pending: PendingRequest) -> None:
    """Of several answers to one request, exactly one gets past this."""
    if not PendingRequest.objects.filter(pk=pending.pk).delete()[0]:
        raise _gone()


def way_back(redirect_uri: str, state: str, **answer: str) -> str:
    """Without the `iss` of RFC 9207: SMART apps take that parameter for the FHIR base URL."""
    echoed = {"state": state} if 0 < len(state) <= MAX_LENGTHS["state"] else {}
    return addresses.with_query(redirect_uri, answer | echoed)


def require_few_wildcards(scope: str) -> None:
    """Each can turn into a scope for every type, which every later request must then check."""
    if sum(len(word) for word in scope.split() if "/*." in word) > MAX_WILDCARD_LENGTH:
        raise Malformed(
            f"The parameter scope is too long: its scopes for every type (*) may have "
            f"{MAX_WILDCARD_LENGTH} characters in all."
        )


def _gone() -> NotFound:
    return NotFound(_("This request has expired or was already answered."))


def _required(parameters: Parameters, name: str) -> str:
    if value := parameters.get(name):
        return value
    raise Malformed(f"The parameter {name} is missing.")


def _require_code_flow(parameters: Parameters) -> None:
    if _required(parameters, "response_type") != "code":
        raise Malformed("response_type must be code.", code="unsupported_response_type")
    if parameters.get("response_mode") not in (None, "", "query"):
        raise Malformed("response_mode must be query, or be left out.")
    for name in ("request", "request_uri"):  # OpenID Connect Core §6
        if parameters.get(name):
            raise Malformed("Request objects are not supported.", code=f"{name}_not_supported")


def _require_within_limits(parameters: Parameters) -> None:
    for name, limit in MAX_LENGTHS.items():
        if len(parameters.get(name, "")) > limit:
            raise Malformed(f"The parameter {name} is longer than {limit} characters.")
    require_few_wildcards(parameters.get("scope", ""))


def _require_audience(parameters: Parameters) -> None:
    """An app that was led to another FHIR server must not get a token to take there."""
    base = absolute("/fhir")
    named = {parameters[name] for name in ("aud", "resource") if parameters.get(name)}
    if not named or not named <= {base, f"{base}/"}:
        raise Malformed(f"aud must be this server's FHIR base URL, {base}")


def _challenge(parameters: Parameters) -> str:
    if not parameters.get("code_challenge") or parameters.get("code_challenge_method") != "S256":
        raise Malformed("PKCE is required: send code_challenge and code_challenge_method=S256.")
    if not _CHALLENGE.fullmatch(parameters["code_challenge"]):
        raise Malformed("code_challenge must be a SHA-256 digest in base64url, without padding.")
    return parameters["code_challenge"]


def _grantable_scope(client: SmartClient, parameters: Parameters) -> str:
    asked = parameters.get("scope", "").split()
    withheld = {"launch/encounter"}
    if not parameters.get("launch"):
        withheld.add("launch")
    if "openid" not in asked or "openid" not in client.scopes.split():
        withheld |= {"fhirUser", "profile"}
    wanted = " ".join(w for w in asked if w not in withheld and not w.startswith("system/"))
    types = client.app.data_types
    scope = scopes.narrow(wanted, client.scopes)
    scope = scopes.narrow(scope, scopes.for_a_person(types))
    if not scope:
        raise InvalidScope(
            f"scope holds nothing that can be granted. This client holds: {client.scopes[:500]}"
        )
    return scope


def _prompts(parameters: Parameters) -> list[str]:
    prompts = set(parameters.get("prompt", "").split())
    if not prompts <= set(PROMPTS) or ("none" in prompts and len(prompts) > 1):
        raise Malformed("prompt must be none, or any of login, consent and select_account.")
    return sorted(prompts)


def _signed_in_after(parameters: Parameters, prompts: list[str]) -> datetime | None:
    max_age = "0" if "login" in prompts else parameters.get("max_age")
    if not max_age:
        return None
    if not re.fullmatch(r"[0-9]{1,9}", max_age):
        raise Malformed("max_age must be a number of seconds.")
    return timezone.now() - timedelta(seconds=int(max_age))
