"""Reads the signer of a request, and all that keeps its token alive, in one SQL statement."""

from operator import attrgetter
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Now

from apps_registry.models import OAuth1Credential
from apps_registry.models.consents import stands
from phr_auth.oauth1.models import RequestToken, Token
from records import access, tokens
from records.compiled import Compiled
from records.models import Session
from records.recalled import Memory, Recalled


class Standing(NamedTuple):
    """A token, with what the database said about it."""

    token: Token
    in_time: bool
    session_live: bool
    consent_stands: bool
    shared_with_person: bool


_facts = attrgetter(*Standing._fields[1:])
# What a read needs. Each further column costs every request, so Django fetches those on demand.
# For a recalled token, that can find its row gone.
_COLUMNS = (
    *("secret", "kind", "carenet_id", "session"),
    *(f"credential__{name}" for name in ("key", "role", "profile", "body_signing")),
    *(f"credential__{name}" for name in ("secret", "previous_secret", "previous_until")),
    *(f"credential__app__{name}" for name in ("name", "enabled", "autonomous", "data_types")),
    *(f"account__{name}" for name in ("email", "full_name", "state")),
    *(f"consent__{name}" for name in ("app", "record", "carenet", "types", "writes")),
)


def credential(key: str) -> OAuth1Credential | None:
    return _credential.first(key)


def standing(token_key: str) -> Standing | None:
    token = _token.read(tokens.digest(token_key))
    return _standing(token) if token else None


def recall(token_key: str) -> tuple[Standing, Memory | None] | None:
    """What this worker recalls, which counts only once `unchanged` has confirmed it."""
    if not (recalled := _token.recall(tokens.digest(token_key))):
        return None
    token, memory = recalled
    return _standing(token), memory


def unchanged(memory: Memory | None) -> Q:
    return _token.unchanged(memory)


def request_token(token_key: str) -> RequestToken | None:
    live = RequestToken.objects.in_time().filter(pk=tokens.digest(token_key))
    return live.select_related("credential__app").defer("credential__app__logo").first()


def _standing(token: Token) -> Standing:
    return Standing(token, *map(bool, _facts(token)))


@Compiled
def _credential(key: str) -> QuerySet[OAuth1Credential]:
    return OAuth1Credential.objects.filter(key=key).select_related("app").defer("app__logo")


@Recalled
def _token(digest: str) -> QuerySet[Token]:
    rows = Token.objects.filter(pk=digest).select_related("credential__app", "account", "consent")
    session = Session.objects.filter(pk=OuterRef("session"), account=OuterRef("account"))
    return rows.only(*_COLUMNS).annotate(
        in_time=Q(expires_at=None) | Q(expires_at__gt=Now()),
        session_live=Exists(session.in_time()),
        consent_stands=stands("consent__"),
        shared_with_person=access.holds("account", "consent__record", "consent__carenet"),
    )
