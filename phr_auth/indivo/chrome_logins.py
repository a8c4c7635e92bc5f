"""Who a chrome app may open a session for."""

from allauth.mfa.utils import is_mfa_enabled

from phr_auth.accounts.second_factors import requirement
from phr_auth.indivo.models import ExternalLogin
from records import logins
from records.access import Actor
from records.models import Account
from records.refusals import Forbidden, Throttled


def by_password(actor: Actor, login: str, password: str) -> Account:
    try:
        return logins.check_password(actor, login, password)
    except Throttled as locked:
        refusal = Forbidden(locked.reason)  # What Indivo's clients expect for a locked account.
        refusal.reference = locked.reference
        raise refusal from None


def by_system(system: str, username: str) -> Account:
    """The person whom the chrome app says it has checked against an external system."""
    login = ExternalLogin.objects.filter(system=system, username=username.lower()).first()
    if login and login.account.is_active:
        return login.account
    cause = (
        f"The account is {login.account.state}." if login else "The system has no such username."
    )
    raise Forbidden("The username or the system is not right.", private=cause)


def require_no_second_factor(account: Account) -> None:
    """Indivo's API has no step for a second factor, so it opens no session that would need one."""
    if is_mfa_enabled(account) or requirement.applies_to(account):
        raise Forbidden("This account needs a second factor. Sign in on the server's own pages.")


def hold_unchanged(account: Account) -> None:
    """Checking a password is slow. A new one, set meanwhile, must end this session too."""
    same = Account.objects.filter(pk=account.pk, password=account.password, state=account.state)
    if not same.select_for_update(no_key=True).first():
        raise Forbidden("The account changed while it was signing in. Try again.")
