"""An account's activation secrets: the primary is in the mailed link, the secondary is a code."""

from django.http import HttpResponse

from phr_auth.indivo import accounts, activation, mails, replies
from phr_auth.indivo.calls import Call
from phr_auth.indivo.models import Activation
from phr_auth.indivo.replies import leaf
from records import audit
from records.models import Account
from records.refusals import Forbidden, Malformed

State = Account.State


def account_initialize(call: Call) -> HttpResponse:
    """Activates the account and uses up its secrets. Takes `secondary_secret` if there is one."""
    pending = activation.opened_by(call.account, call.ids["secret"])
    activation.check_code(pending, call.optional("secondary_secret"))
    with activation.spending(call.actor, pending):
        pass
    if not call.account.is_active:
        mails.send_welcome(call.account)
    return replies.ok()


def secrets_check(call: Call) -> HttpResponse:
    """Checks the primary secret, and `secondary_secret` if it is given. Wrong: 403."""
    pending = activation.opened_by(call.account, call.ids["secret"])
    if code := call.optional("secondary_secret"):
        activation.check_code(pending, code)
    return replies.ok()


def secondary_secret(call: Call) -> HttpResponse:
    """`secret` with the code, or with the word `None`."""
    pending = _handed_over(call, "code")
    return _secret(pending.secondary if pending else "")


def primary_secret(call: Call) -> HttpResponse:
    """`secret` with the link's secret, or with the word `None`."""
    pending = _handed_over(call, "link")
    return _secret(pending.primary if pending else "")


def secret_resend(call: Call) -> HttpResponse:
    """Mails the link again. No link that still works: 400."""
    with accounts.changing(call.actor, call.account, "link mailed") as account:
        if not (pending := activation.pending(account)):
            raise Malformed("The account has no link that still works. Reset it to get one.")
        mails.send_link(pending)
    return replies.ok()


def account_reset(call: Call) -> HttpResponse:
    """Back to `uninitialized`, with two new secrets and no sessions. It sends no mail."""
    with accounts.changing(call.actor, call.account, "reset") as account:
        accounts.set_state(account, State.UNINITIALIZED)
        activation.issue(account, with_code=True)
    return replies.ok()


def password_forgotten(call: Call) -> HttpResponse:
    """Mails a new link, and answers `secret` with its code. The old password works until then."""
    with accounts.changing(call.actor, call.account, "link mailed") as account:
        if account.state == State.UNINITIALIZED:
            raise Malformed("The account has not been activated yet.")
        if not account.is_active:
            raise Forbidden(f"The account is {account.state}.")
        pending = activation.issue(account, with_code=True)
        mails.send_link(pending)
    return _secret(pending.secondary)


def _handed_over(call: Call, secret: str) -> Activation | None:
    """These secrets open the account, so the trail says who read them."""
    detail = {"account": call.account.email, "secret": secret}
    audit.allowed(call.actor, audit.Action.READ, detail=detail)
    return activation.pending(call.account)


def _secret(value: str) -> HttpResponse:
    return replies.xml(leaf("secret", value or "None"))
