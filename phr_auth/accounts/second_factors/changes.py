"""What goes with each change to somebody's second factors: an event, a mail, and no old session."""

from functools import wraps
from typing import Any

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase

from phr_auth.accounts import mail
from phr_auth.web import people
from records import audit, sessions
from records.access import Actor
from records.models import Account


def watched(view: people.View) -> people.View:
    """For a page of allauth's that may add or remove a factor."""

    @wraps(view)
    @people.signed_in
    def watching(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        account = people.account(request)
        before = _factors(account)
        response = view(request, *args, **kwargs)
        if request.method == "POST" and _factors(account) != before:
            _note(people.actor(request), account, spared_session=sessions.id_of(request))
            mail.notify("second_factors_changed", account)
        return response

    return watching


def remove_all(actor: Actor, account: Account) -> None:
    with transaction.atomic():
        Authenticator.objects.filter(user=account).delete()
        _note(actor, account)
    mail.notify("second_factors_changed", account)


@transaction.atomic
def _note(actor: Actor, account: Account, spared_session: str = "") -> None:
    """Afterwards every session of the account has either passed its factors or set them."""
    account.sessions.exclude(pk=spared_session).delete()
    detail = {"change": "second factors", "account": account.email}
    audit.allowed(actor, audit.Action.CHANGE_ACCOUNT, detail=detail)


def _factors(account: Account) -> set[int]:
    return set(Authenticator.objects.filter(user=account).values_list("pk", flat=True))
