"""Reads the signer of a request, and all that keeps its token alive, in one SQL statement."""

from dataclasses import dataclass, fields

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Now

from apps_registry.models import Consent, OAuth1Credential
from phr_auth.oauth1.models import RequestToken, Token
from records import tokens
from records.compiled import Compiled
from records.models import CarenetMember, FullShare, Record, Session


@dataclass(frozen=True)
class Standing:
    """A token, with what the database said about it during this request."""

    token: Token
    in_time: bool
    session_live: bool
    consent_live: bool
    controls_record: bool
    in_carenet: bool


_FACTS = [field.name for field in fields(Standing)[1:]]


def credential(key: str) -> OAuth1Credential | None:
    return _credential.first(key)


def standing(token_key: str) -> Standing | None:
    token = _token.first(tokens.digest(token_key))
    return Standing(token, *(bool(getattr(token, fact)) for fact in _FACTS)) if token else None


def request_token(token_key: str) -> RequestToken | None:
    live = RequestToken.objects.filter(pk=tokens.digest(token_key), expires_at__gt=Now())
    return live.select_related("credential__app").defer("credential__app__logo").first()


@Compiled
def _credential(key: str) -> QuerySet[OAuth1Credential]:
    return OAuth1Credential.objects.filter(key=key).select_related("app").defer("app__logo")


@Compiled
def _token(digest: str) -> QuerySet[Token]:
    person, record = OuterRef("account"), OuterRef("consent__record")
    rows = Token.objects.filter(pk=digest).select_related("credential__app", "account", "consent")
    return rows.defer("credential__app__logo", "account__password").annotate(
        in_time=Q(expires_at=None) | Q(expires_at__gt=Now()),
        session_live=Exists(Session.objects.live().filter(pk=OuterRef("session"), account=person)),
        consent_live=Exists(Consent.objects.live().filter(pk=OuterRef("consent"))),
        controls_record=Q(Exists(Record.objects.filter(pk=record, owner=person)))
        | Q(Exists(FullShare.objects.filter(record=record, account=person))),
        in_carenet=Exists(
            CarenetMember.objects.filter(carenet=OuterRef("consent__carenet"), account=person)
        ),
    )
