"""The one password check, so that guesses count together whichever way they come in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.db.models import F
from django.http import HttpRequest
from django.utils import timezone

from records import audit
from records.access import Actor
from records.limits import Limit
from records.models import Account
from records.refusals import Forbidden, Refusal

PER_ACCOUNT = Limit("wrong passwords for one account", times=5, seconds=5 * 60)
PER_ADDRESS = Limit("wrong passwords from one address", times=100, seconds=5 * 60)
PER_BROWSER = Limit("wrong passwords from one known browser", times=5, seconds=5 * 60)
MAX_PASSWORD = 1024


def check_password(
    actor: Actor, login: str, password: str, recognise: Callable[[Account], str] | None = None
) -> Account:
    """The active account with this id or username and this password. Audits its own refusals.

    Call it outside a transaction, which would roll the count back. `recognise` gives the browser's
    id if it has signed in to the account before: its attempts are counted apart from all others.
    """
    account = Account.objects.find(login)
    known_browser = recognise(account) if recognise and account else ""
    try:
        # An unknown login is limited like a known one, or the limit would tell which exist.
        with _counted(actor, account.email if account else login.strip().lower(), known_browser):
            return _check(account, password)
    except Refusal as refusal:
        if account:
            Account.objects.filter(pk=account.pk).update(
                failed_login_count=F("failed_login_count") + 1
            )
        # An unknown login is left out of the event: people type passwords there.
        audit.refused(
            actor.as_account(account) if account else actor, audit.Action.SIGN_IN, refusal
        )
        raise


def note_sign_in(actor: Actor, account: Account) -> None:
    """Call it once the person has passed every step of signing in."""
    Account.objects.filter(pk=account.pk).update(
        login_count=F("login_count") + 1, failed_login_count=0, last_login=timezone.now()
    )
    audit.allowed(actor.as_account(account), audit.Action.SIGN_IN)


@contextmanager
def _counted(actor: Actor, name: str, known_browser: str) -> Iterator[None]:
    """Counts an attempt beforehand, and takes that back unless it is refused."""
    limit, key = (PER_BROWSER, known_browser) if known_browser else (PER_ACCOUNT, name)
    by_address = not (actor.app or known_browser)  # The users of a chrome app share its address.
    if by_address:
        PER_ADDRESS.take(actor.address)
    limit.take(key)
    yield
    limit.clear(key)
    if by_address:
        PER_ADDRESS.give_back(actor.address)


def _check(account: Account | None, password: str) -> Account:
    if account is None:
        Account().set_password(password[:MAX_PASSWORD])  # Take as long as a real check.
        raise _wrong("No account has this id or username.")
    if not 0 < len(password) <= MAX_PASSWORD or not account.check_password(password):
        raise _wrong("The password is wrong.")
    if not account.is_active:
        raise _wrong(f"The account is {account.state}.")
    return account


def _wrong(cause: str) -> Forbidden:
    return Forbidden("The username or password is not right.", private=cause)


class PasswordBackend(ModelBackend):
    """Puts Django's and allauth's logins through `check_password`, whose refusals it lets rise."""

    def authenticate(
        self,
        request: HttpRequest | None,
        username: str | None = None,
        password: str | None = None,
        **kwargs: Any,
    ) -> Account | None:
        login = username or kwargs.get("email")
        if not login or password is None:
            return None
        actor = Actor(audit.Protocol.PORTAL, address=request.META["REMOTE_ADDR"] if request else "")
        try:
            return check_password(actor, login, password)
        except Forbidden:
            return None
