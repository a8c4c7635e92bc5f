"""What an authorization allows right now: the least of scope, client, consent and person."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Now
from django.utils import timezone

from apps_registry import consents, scopes
from apps_registry.models import Consent
from phr_auth.smart.launch import identity
from phr_auth.smart.launch.models import Authorization
from records import tokens
from records.access import Access, Actor, Grant, holds
from records.compiled import Compiled
from records.models import Session

# What a token's use needs. Each further column costs every request.
_COLUMNS = (
    *("scope", "fhir_user", "framed", "other_consents", "ends_at", "revoked_at"),
    *(f"account__{name}" for name in ("email", "full_name", "state", "created_at")),
    *("client__scopes", "client__app__name", "client__app__data_types", "consent__record__fhir_id"),
    *(f"consent__{name}" for name in ("carenet", "types", "writes", "expires_at", "revoked_at")),
)

# An access token that acts for a person starts with this, so one query finds all that it rests on.
TOKEN_PREFIX = "p_"


class Ended(Exception):
    """The authorization allows nothing any more. The text says why."""


@dataclass(frozen=True)
class Standing:
    authorization: Authorization
    scope: str
    grant: Grant  # On the patient in context.
    other_grants: tuple[Grant, ...]
    until: datetime | None

    @property
    def context(self) -> dict[str, Any]:
        """The launch context, for the token response and for introspection."""
        if not any(w.startswith(("patient/", "launch")) for w in self.authorization.scope.split()):
            return {}
        return {
            "patient": self.authorization.consent.record.fhir_id,
            "need_patient_banner": not self.authorization.framed,  # The portal's frame names her.
        }

    def access(self, actor: Actor) -> Access:
        grants = (self.grant, *self.other_grants)
        in_context = scopes.permissions("patient", self.scope)
        if self.other_grants:
            in_context = tuple(replace(p, record_id=self.grant.record_id) for p in in_context)
        return Access(
            actor.as_account(self.authorization.account),
            grants,
            permissions=(*in_context, *scopes.permissions("user", self.scope)),
            reference_data=any(not grant.carenet_id for grant in grants),
            user=identity.fhir_user(self.authorization, self.scope),
        )


def authorizations() -> QuerySet[Authorization]:
    """With all that `of` reads."""
    rows = Authorization.objects.select_related("account", "client__app", "consent__record")
    session = Session.objects.in_time().filter(pk=OuterRef("session_digest"))
    facts: dict[str, Any] = {
        "session_ends_at": Subquery(session.values("expires_at")),
        "is_shared": holds("account", "consent__record", "consent__carenet"),
    }
    return rows.defer("client__app__logo").annotate(**facts)


def behind(access_token: str) -> tuple[Authorization, str] | None:
    """Its authorization and its scope, unless it has expired or its app is disabled."""
    found: Any = _behind.first(tokens.digest(access_token))
    return (found, found.token_scope) if found else None


@Compiled
def _behind(digest: str) -> QuerySet[Authorization]:
    rows = authorizations().filter(
        access_tokens__token_checksum=digest,
        access_tokens__expires__gt=Now(),
        client__app__enabled=True,
    )
    return rows.annotate(token_scope=F("access_tokens__scope")).only(*_COLUMNS)


def of(authorization: Authorization, scope: str) -> Standing:
    """`scope` is a token's, or one that is asked for within the authorization's own."""
    until = _require_current(authorization)
    if not authorization.is_shared:
        raise Ended("The record is no longer shared with this person.")
    grant, client = authorization.consent.grant, authorization.client
    scope = scopes.narrow(scope, client.scopes)  # First: without `user/` there is no other record.
    others = _other_grants(authorization) if scopes.within("user", scope) else ()
    held = [*scopes.NAMED, covering("patient", grant)]
    held += [covering("user", one) for one in (grant, *others)]
    for limit in (scopes.for_a_person(client.app.data_types), " ".join(held)):
        scope = scopes.narrow(scope, limit)
    if not scope:
        raise Ended("None of the scopes is allowed any more.")
    return Standing(authorization, scope, grant, others, until)


def covering(context: str, grant: Grant) -> str:
    types = None if grant.types is None else sorted(grant.types)
    return scopes.covering(context, types, writes=grant.writes and not grant.carenet_id)


def _require_current(authorization: Authorization) -> datetime | None:
    """Returns the time at which it will end by itself."""
    consent = authorization.consent
    if authorization.revoked_at or consent.revoked_at:
        raise Ended("The app's access has been revoked.")
    if not authorization.account.is_active:
        raise Ended("The person's account is not active.")
    ends = [time for time in (authorization.ends_at, consent.expires_at) if time]
    if ends and min(ends) <= timezone.now():
        raise Ended("The time for which the app was allowed has run out.")
    held = set(authorization.scope.split()) & set(authorization.client.scopes.split())
    if "offline_access" not in held:
        ends.append(_end_of_session(authorization))
    return min(ends, default=None)


def _end_of_session(authorization: Authorization) -> datetime:
    if authorization.session_ends_at is None:
        raise Ended("The person has signed out, and the app has no offline_access.")
    return authorization.session_ends_at


def _other_grants(authorization: Authorization) -> tuple[Grant, ...]:
    standing = Consent.objects.standing().filter(pk__in=authorization.other_consents)
    return tuple(
        grant
        for consent in standing.order_by("pk")
        for grant in consents.grants_through(consent, authorization.account)
    )
