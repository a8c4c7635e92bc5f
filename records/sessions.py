"""Django's session engine, on our own table.

It stores the cookie's digest, not the cookie, and knows each session's account, so that tokens can
end with their session and a new password can end them all.
"""

from datetime import timedelta
from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.backends.base import SessionBase, UpdateError
from django.db.models.functions import Now
from django.http import HttpRequest
from django.utils import timezone

from records import tokens
from records.models import Account, Session


def id_of(request: HttpRequest) -> str:
    """The primary key of a signed-in browser's session."""
    return tokens.digest(request.session.session_key or "")


def open_for(account: Account, lifetime: timedelta) -> Session:
    """A session that no cookie opens, for a person who signed in through a chrome app."""
    return Session.objects.create(
        digest=tokens.generate(), account=account, expires_at=timezone.now() + lifetime
    )


class SessionStore(SessionBase):
    _session_key: str | None

    def load(self) -> dict[str, Any]:
        rows = Session.objects.filter(
            pk=tokens.digest(self.session_key or ""), expires_at__gt=Now()
        )
        data = rows.values_list("data", flat=True).first()
        if data is None:
            self._session_key = None
            return {}
        return self.decode(data)

    def exists(self, session_key: str) -> bool:
        return Session.objects.filter(pk=tokens.digest(session_key)).exists()

    def create(self) -> None:
        self._session_key = tokens.generate()
        self.save(must_create=True)
        self.modified = True

    def save(self, must_create: bool = False) -> None:
        if self.session_key is None:
            return self.create()
        data = self._get_session(no_load=must_create)  # type: ignore[attr-defined]
        digest = tokens.digest(self.session_key)
        values = {
            "data": self.encode(data),
            "account_id": data.get(SESSION_KEY),
            "expires_at": self.get_expiry_date(),
        }
        if must_create:
            Session.objects.create(digest=digest, **values)
        elif not Session.objects.filter(pk=digest).update(**values):
            raise UpdateError
        return None

    def delete(self, session_key: str | None = None) -> None:
        if key := session_key or self.session_key:
            Session.objects.filter(pk=tokens.digest(key)).delete()

    @classmethod
    def clear_expired(cls) -> None:
        Session.objects.expired().delete()
