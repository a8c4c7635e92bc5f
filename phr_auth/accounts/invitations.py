"""Inviting people, and what happens when they accept.

Inviting never looks at the accounts, so neither its answer nor its time can tell who has one.
"""

from datetime import timedelta

from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from phr_auth.accounts import mail
from phr_auth.accounts.models import Invitation
from records import access, audit, ownership, sharing, tokens
from records.access import Actor
from records.models import Account, Carenet, Record
from records.refusals import Conflict, Forbidden, NotFound

LIFETIME = timedelta(days=7)
SIGNUP_LIFETIME = timedelta(days=1)


def invite(actor: Actor, invitation: Invitation) -> None:
    """Mail the link of a new invitation, which replaces earlier ones to the same place."""
    invitation.email = invitation.email.lower()
    asked_for = invitation.invited_by is None
    mail.count(actor, "sign-up" if asked_for else "invitation", invitation.email)
    token = tokens.generate()
    invitation.digest = tokens.digest(token)
    invitation.expires_at = timezone.now() + (SIGNUP_LIFETIME if asked_for else LIFETIME)
    url = mail.link("account_invitation", token=token)
    mail.send("signup" if asked_for else "invitation", invitation.email, url=url, it=invitation)
    with transaction.atomic():
        _to_place(invitation.record, invitation.carenet).filter(email=invitation.email).delete()
        invitation.save()
        if invitation.record:
            _note(actor, invitation, "invited")


@transaction.atomic
def withdraw(actor: Actor, invitation: Invitation) -> None:
    if Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        _note(actor, invitation, "uninvited")


@transaction.atomic
def remove(actor: Actor, account: Account, record: Record, carenet: Carenet | None = None) -> None:
    """End a membership or a full share, so that no link that she kept brings her back."""
    _to_place(record, carenet).filter(email__in=_addresses(account)).delete()
    if carenet:
        sharing.remove_member(actor, carenet, account)
    else:
        ownership.end_full_share(actor, record, account)


def pending(record: Record, carenet: Carenet | None) -> list[Invitation]:
    live = _to_place(record, carenet).filter(pk__in=Invitation.objects.live())
    return list(filter(_still_stands, live.select_related("invited_by", "record").order_by("pk")))


def find(token: str) -> Invitation:
    invitation = Invitation.objects.live().filter(digest=tokens.digest(token)).first()
    if not invitation or not _still_stands(invitation):
        raise _dead_link()
    return invitation


def accounts_at(address: str) -> QuerySet[Account]:
    """The accounts that have this address as their id, or get their mail there."""
    return Account.objects.filter(Q(email=address.lower()) | Q(contact_email__iexact=address))


def is_for(invitation: Invitation, account: Account) -> bool:
    return invitation.email in _addresses(account)


@transaction.atomic
def accept(actor: Actor, invitation: Invitation, account: Account) -> None:
    if not is_for(invitation, account):
        raise Forbidden(_("This invitation was sent to another e-mail address."))
    if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        raise _dead_link()
    if not invitation.record or not invitation.invited_by:
        return
    inviter = Actor(actor.protocol).as_account(invitation.invited_by)
    if invitation.carenet:
        sharing.add_member(inviter, invitation.carenet, account)
    elif invitation.record.owner_id != account.pk:
        ownership.share_fully(inviter, invitation.record, account, invitation.role_label)


@transaction.atomic
def sign_up(actor: Actor, invitation: Invitation, name: str, password: str) -> Account:
    """Make the invited person an account and a record of her own, and accept for her."""
    try:
        account = Account.objects.create_user(invitation.email, password, full_name=name)
    except IntegrityError:
        raise Conflict(_("This address already has an account. Please sign in.")) from None
    actor = actor.as_account(account)
    accept(actor, invitation, account)
    audit.allowed(actor, audit.Action.CHANGE_ACCOUNT, detail={"change": "signed up"})
    in_her_language = [_(carenet) for carenet in ownership.DEFAULT_CARENETS]
    ownership.create_record(actor, name, owner=account, carenets=in_her_language)
    return account


def _still_stands(invitation: Invitation) -> bool:
    """An invitation is worth no more than what its sender may do today."""
    inviter, record = invitation.invited_by, invitation.record
    if not inviter or not inviter.is_active:
        return inviter is None
    if not record:
        return True
    if invitation.carenet_id:
        return access.controls(inviter, record.pk)
    return record.owner_id == inviter.pk


def _to_place(record: Record | None, carenet: Carenet | None) -> QuerySet[Invitation]:
    return Invitation.objects.filter(record=record, carenet=carenet)


def _addresses(account: Account) -> set[str]:
    return {account.email, account.mail_address.lower()}


def _note(actor: Actor, invitation: Invitation, change: str) -> None:
    carenet = {"carenet": invitation.carenet.name} if invitation.carenet else {}
    audit.allowed(
        actor,
        audit.Action.SHARE if change == "invited" else audit.Action.UNSHARE,
        invitation.record_id,
        carenet_id=invitation.carenet_id,
        detail={"change": change, "person": invitation.email, **carenet},
    )


def _dead_link() -> NotFound:
    return NotFound(
        _("This link has been used, has run out or was withdrawn. Please ask for a new one.")
    )
