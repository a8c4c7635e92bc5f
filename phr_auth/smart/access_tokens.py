"""Looks an access token up, with everything that decides whether it is still good."""

import json
from typing import NamedTuple

from apps_registry import scopes
from phr_auth.smart.clients import Client, Outdated
from records import tokens
from records.statements import Statement

_FIND = Statement("SELECT smart_find_token(%s)")
_CONFIRM_AND_FIND = Statement("SELECT smart_fingerprint(%s), smart_find_token(%s)")


class Token(NamedTuple):
    """What the database function `smart_find_token` lists, in order."""

    issued_scope: str
    issued_at: int
    expires_at: int
    expired: bool
    user_id: str | None  # None for a backend service's token.
    client_id: str
    client_scopes: str
    may_introspect: bool
    app_id: str
    app_name: str
    app_enabled: bool
    all_records: bool
    data_types: list[str] | None

    @property
    def scope(self) -> str:
        """What was issued, less what the admin has taken from the client since."""
        scope = scopes.narrow(self.issued_scope, self.client_scopes)
        if self.data_types and self.user_id is None:  # A launch is held to them in `standing`.
            return scopes.narrow(scope, scopes.covering("system", self.data_types))
        return scope

    @property
    def fault(self) -> str:
        """Why the token no longer works; empty while it does."""
        if self.expired:
            return "The access token has expired. Ask for a new one."
        if not self.app_enabled:
            return "The app has been disabled."
        if not self.scope:
            return "The client no longer holds any of this token's scopes."
        return ""


def find(value: str) -> Token | None:
    [(found,)] = _FIND.run(tokens.digest(value))
    return _token(found)


def find_for(asker: Client, value: str) -> Token | None:
    """Like `find`. The same statement confirms the registration of the client that asks."""
    [(fingerprint, found)] = _CONFIRM_AND_FIND.run(asker.row.pk, tokens.digest(value))
    if fingerprint != asker.fingerprint:
        raise Outdated
    return _token(found)


def _token(found: str | None) -> Token | None:
    return Token(*json.loads(found)) if found else None
