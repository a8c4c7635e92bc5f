"""Reads the signer of a request, and all that keeps its token alive, in one SQL statement."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Exists, F, Model, OuterRef, Q, QuerySet
from django.db.models.functions import Now

from apps_registry import vault
from apps_registry.models import App, Consent, OAuth1Credential
from phr_auth.oauth1.models import RequestToken, Token
from records import tokens
from records.models import Account, CarenetMember, FullShare, Record, Session

_KEY = "<key>"
_NOT_READ = ("logo", "password")


@dataclass(frozen=True)
class Standing:
    """A token, with what the database said about it during this request."""

    token: Token
    in_time: bool
    session_live: bool
    consent_live: bool
    controls_record: bool
    in_carenet: bool


def credential(key: str) -> OAuth1Credential | None:
    row = _credential_statement().run(key)
    return row[""] if row else None


def standing(token_key: str) -> Standing | None:
    row = _token_statement().run(tokens.digest(token_key))
    return Standing(row[""], **row["facts"]) if row else None


def request_token(token_key: str) -> RequestToken | None:
    live = RequestToken.objects.filter(pk=tokens.digest(token_key), expires_at__gt=Now())
    return live.select_related("credential__app").defer("credential__app__logo").first()


class _Statement:
    """A query for one row and its related rows. Compiling it costs Django more than running it
    costs Postgres, so that is done once. Nothing that it reads is kept."""

    def __init__(
        self, rows: QuerySet[Any], parts: Mapping[str, type[Model]], **facts: Exists | Q
    ) -> None:
        self.facts = list(facts)
        self.parts = [
            (path, model, [f for f in model._meta.concrete_fields if f.name not in _NOT_READ])
            for path, model in parts.items()
        ]
        columns = [
            f"{path}__{field.attname}" if path else field.attname
            for path, _, fields in self.parts
            for field in fields
        ]
        # Aliases keep Django from merging a foreign key with the primary key that it names.
        named = {f"column_{number}": F(column) for number, column in enumerate(columns)} | facts
        query = rows.order_by().annotate(**named).values_list(*named).query
        self.sql, self.parameters = query.sql_with_params()

    def run(self, key: str) -> dict[str, Any] | None:
        """The instances by their path, and the `facts`; None if there is no such row."""
        with connection.cursor() as cursor:
            cursor.execute(self.sql, [key if p == _KEY else p for p in self.parameters])
            row = cursor.fetchone()
        return self._assemble(iter(row)) if row else None

    def _assemble(self, row: Iterator[Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for path, model, fields in self.parts:
            values = {field.attname: _plain(field, next(row)) for field in fields}
            if values[model._meta.pk.attname] is None:
                continue
            found[path] = model.from_db(connection.alias, list(values), list(values.values()))
            if path:
                parent, _, name = path.rpartition("__")
                found[parent]._meta.get_field(name).set_cached_value(found[parent], found[path])
        return found | {"facts": dict(zip(self.facts, map(bool, row), strict=True))}


def _plain(field: object, value: Any) -> Any:
    return vault.decrypt(value) if value and isinstance(field, vault.EncryptedTextField) else value


@cache
def _credential_statement() -> _Statement:
    return _Statement(OAuth1Credential.objects.filter(key=_KEY), {"": OAuth1Credential, "app": App})


@cache
def _token_statement() -> _Statement:
    person, record = OuterRef("account"), OuterRef("consent__record")
    return _Statement(
        Token.objects.filter(pk=_KEY),
        {
            "": Token,
            "credential": OAuth1Credential,
            "credential__app": App,
            "account": Account,
            "consent": Consent,
        },
        in_time=Q(expires_at=None) | Q(expires_at__gt=Now()),
        session_live=Exists(Session.objects.live().filter(pk=OuterRef("session"), account=person)),
        consent_live=Exists(Consent.objects.live().filter(pk=OuterRef("consent"))),
        controls_record=Q(Exists(Record.objects.filter(pk=record, owner=person)))
        | Q(Exists(FullShare.objects.filter(record=record, account=person))),
        in_carenet=Exists(
            CarenetMember.objects.filter(carenet=OuterRef("consent__carenet"), account=person)
        ),
    )
