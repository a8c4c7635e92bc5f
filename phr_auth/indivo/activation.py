"""The mailed link, and the code that may go with it, by which a person takes up an account."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from phr_auth.indivo import accounts
from phr_auth.indivo.models import Activation
from records import tokens
from records.access import Actor
from records.limits import Limit
from records.models import Account
from records.refusals import Forbidden, Malformed

ACTIVATION_LIFETIME = timedelta(days=7)
RECOVERY_LIFETIME = timedelta(days=1)
CODE_GUESSES = Limit("wrong activation codes for one account", times=5, seconds=60 * 60)


def issue(account: Account, *, with_code: bool) -> Activation:
    """New secrets, in place of any that the account had."""
    lifetime = RECOVERY_LIFETIME if account.is_active else ACTIVATION_LIFETIME
    values = {
        "primary": tokens.generate(),
        "secondary": f"{secrets.randbelow(10**6):06}" if with_code else "",
        "issued_for": _footing(account),
        "expires_at": timezone.now() + lifetime,
    }
    CODE_GUESSES.clear(account.email)
    return Activation.objects.update_or_create(values, account=account)[0]


def pending(account: Account) -> Activation | None:
    """A link dies with a new password or address, wherever that was set."""
    return Activation.objects.live().filter(account=account, issued_for=_footing(account)).first()


def readdress(activation: Activation, account: Account) -> None:
    """For when the mail went to the wrong address. The next one carries a new link."""
    activation.primary, activation.issued_for = tokens.generate(), _footing(account)
    activation.save(update_fields=["primary", "issued_for"])


def opened_by(account: Account | None, primary: str) -> Activation:
    """Guesses at the link are not counted: it has 256 bits, and anybody could block it that way."""
    activation = pending(account) if account else None
    if not activation or not tokens.same(activation.primary, primary):
        raise Forbidden(
            _("This link is wrong, has expired or was already used."),
            private="The link is wrong." if activation else "The account has no live link.",
        )
    return activation


def check_code(activation: Activation, code: str) -> None:
    """Call it outside a transaction, which would roll the count back."""
    if not activation.secondary:
        return
    if not code:
        raise Malformed("The parameter secondary_secret is required for this account.")
    CODE_GUESSES.take(activation.account.email)
    if not tokens.same(activation.secondary, code):
        raise Forbidden(_("The code is not right."))
    CODE_GUESSES.give_back(activation.account.email)


@contextmanager
def spending(actor: Actor, activation: Activation) -> Iterator[Account]:
    """Activate the account, and yield it for further changes. Of parallel uses, one gets here."""
    with accounts.changing(actor, activation.account, "activated") as account:
        opened_by(account, activation.primary)
        accounts.set_state(account, Account.State.ACTIVE)
        yield account


def _footing(account: Account) -> str:
    return tokens.digest(f"{account.password} {account.mail_address}")
