"""Accounts and the ways they sign in."""

from copy import copy

from django.db import transaction
from django.db.models import Q
from django.http import HttpResponse

from phr_auth.accounts import mail
from phr_auth.indivo import accounts, activation, chrome_logins, mails, paging, replies, shapes
from phr_auth.indivo.calls import Call
from phr_auth.indivo.replies import joined, leaf
from records import audit
from records.models import Account, Carenet
from records.refusals import Malformed


def account_create(call: Call) -> HttpResponse:
    """Takes `account_id`, and optionally `full_name`, `contact_email`, `primary_secret_p` (1: mail
    an activation link) and `secondary_secret_p` (0; 1: the link needs a code). `Account`."""
    with_link = call.flag("primary_secret_p", default=True)
    with_code = call.flag("secondary_secret_p", default=False)
    if with_code and not with_link:
        raise Malformed("secondary_secret_p needs primary_secret_p.")
    details = call.optional("full_name"), call.optional("contact_email")
    with transaction.atomic():
        account = accounts.create(call.actor, call.required("account_id"), *details)
        if with_link:
            mails.send_link(activation.issue(account, with_code=with_code))
    return replies.xml(shapes.account(account))


def account_search(call: Call) -> HttpResponse:
    """`Accounts` that match `fullname` or `contact_email`, in part and in any letter case."""
    name, address = call.optional("fullname"), call.optional("contact_email")
    if not name and not address:
        raise Malformed("Give fullname, contact_email or both.")
    wanted = Q(full_name__icontains=name) if name else Q()
    if address:
        wanted |= Q(contact_email__icontains=address) | Q(
            contact_email="", email__icontains=address
        )
    found = Account.objects.filter(wanted).order_by("email")[paging.window(call)]
    audit.allowed(call.actor, audit.Action.LIST)
    return replies.xml(leaf("Accounts", joined(map(shapes.account, found.iterator()))))


def account_read(call: Call) -> HttpResponse:
    """`Account`, with its `authSystem` entries."""
    return replies.xml(shapes.account(call.account, accounts.logins_of(call.account)))


def account_info_set(call: Call) -> HttpResponse:
    """Takes `full_name`, `contact_email` or both. A new address voids a link that was mailed."""
    name, address = call.optional("full_name"), call.optional("contact_email")
    with accounts.changing(call.actor, call.account, "details") as account:
        if not name and not address:
            raise Malformed("Give full_name, contact_email or both.")
        before, pending = copy(account), activation.pending(account)
        accounts.set_info(account, name, address)
        moved = account.mail_address != before.mail_address
        if moved and pending:
            activation.readdress(pending, account)
    if moved and before.is_active:  # Whoever has the new address can reset the password.
        mail.notify("address_changed", before)
    return replies.ok()


def account_set_state(call: Call) -> HttpResponse:
    """Takes `state`: `uninitialized`, `active` (also lifts a lockout), `disabled` or `retired`."""
    with accounts.changing(call.actor, call.account, "state") as account:
        accounts.set_state(account, call.required("state"))
    return replies.ok()


def authsystem_add(call: Call) -> HttpResponse:
    """Takes `system` and `username`. The system `password` also takes `password`, and activates
    the account. Username taken or system attached: 400. Unknown system: 403."""
    with accounts.changing(call.actor, call.account, "sign-in system") as account:
        system, username = call.required("system"), call.required("username")
        if system != accounts.PASSWORD_SYSTEM:
            accounts.add_external_login(account, system, username)
        elif account.username:
            raise accounts.already_attached()
        else:
            accounts.set_username(account, username)
            accounts.set_password(account, call.verbatim("password"))
    if system == accounts.PASSWORD_SYSTEM:
        _report_new_password(call.account)
    return replies.ok()


def password_change(call: Call) -> HttpResponse:
    """Takes `old` and `new`. It ends all the account's sessions, this one too. Wrong `old`: 403."""
    old, new = call.verbatim("old"), call.verbatim("new")
    chrome_logins.by_password(call.actor, call.account.email, old)
    with accounts.changing(call.actor, call.account, "password") as account:
        accounts.set_password(account, new)
    _report_new_password(call.account)
    return replies.ok()


def password_set(call: Call) -> HttpResponse:
    """Takes `password`. It activates a new account, uses up its link and ends its sessions."""
    with accounts.changing(call.actor, call.account, "password") as account:
        accounts.set_password(account, call.verbatim("password"))
    _report_new_password(call.account)
    return replies.ok()


def username_set(call: Call) -> HttpResponse:
    """Takes `username`. Taken: 400."""
    with accounts.changing(call.actor, call.account, "username") as account:
        accounts.set_username(account, call.required("username"))
    return replies.ok()


def account_records(call: Call) -> HttpResponse:
    """`Records`: owned, then fully shared, then one entry for each carenet."""
    account = call.account
    owned = account.owned_records.order_by("label", "pk")
    shares = account.shares.select_related("record").order_by("record__label", "pk")
    carenets = Carenet.objects.filter(members__account=account).select_related("record")
    entries = [
        *(shapes.record_entry(record.pk, record.label) for record in owned),
        *(
            shapes.record_entry(
                share.record_id,
                f"{share.record.label} (shared)",
                shared=True,
                role_label=share.role_label or None,
            )
            for share in shares
        ),
        *(
            shapes.record_entry(
                carenet.record_id,
                f"{carenet.record.label} (carenet)",
                shared=True,
                carenet_id=carenet.pk,
                carenet_name=carenet.name,
            )
            for carenet in carenets.order_by("record__label", "name", "pk")
        ),
    ]
    return replies.xml(leaf("Records", joined(entries)))


def account_permissions(call: Call) -> HttpResponse:
    """`Carenets`: those that the account is in, and those of the records that it owns."""
    joined_in = Carenet.objects.filter(members__account=call.account).order_by()
    owned = Carenet.objects.filter(record__owner=call.account).order_by()
    return replies.xml(shapes.carenets(joined_in.union(owned).order_by("name", "id"), ""))


def _report_new_password(before: Account) -> None:
    if before.has_usable_password():
        mail.notify("password_changed", before)
