"""Inviting and removing people: in a carenet or, without one, as guardians with a full share."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from phr_auth.accounts import invitations
from phr_auth.accounts.forms import AddressForm
from phr_auth.accounts.models import Invitation
from phr_auth.portal.sharing import controls
from phr_auth.web import people
from records.models import Account, Carenet, Record
from records.refusals import Forbidden, Malformed


class InvitationForm(AddressForm):
    role = forms.CharField(max_length=50, required=False)


@controls.change
def invite(request: HttpRequest, record: Record, carenet: Carenet | None = None) -> HttpResponse:
    if not carenet:
        _require_owner(request, record)
    form = InvitationForm(request.POST)
    if not form.is_valid():
        raise Malformed(" ".join(str(error) for field in form for error in field.errors))
    invitation = Invitation(
        email=form.cleaned_data["email"],
        invited_by=people.account(request),
        record=record,
        carenet=carenet,
        role_label=form.cleaned_data["role"],
    )
    invitations.invite(people.actor(request), invitation)
    sent = _("We have sent an invitation to %(email)s.") % {"email": invitation.email}
    messages.success(request, sent)
    return controls.back(record, carenet)


@controls.change
def withdraw(request: HttpRequest, record: Record, invitation_id: int) -> HttpResponse:
    invitation = record.invitations.filter(pk=invitation_id).first()
    if not invitation:
        raise Malformed(_("That invitation has already been accepted or withdrawn."))
    if not invitation.carenet:
        _require_owner(request, record)
    invitations.withdraw(people.actor(request), invitation)
    messages.success(request, _("The invitation is withdrawn."))
    return controls.back(record, invitation.carenet)


@controls.change
def remove(
    request: HttpRequest, record: Record, account_id: int, carenet: Carenet | None = None
) -> HttpResponse:
    leaving = not carenet and account_id == request.user.pk != record.owner_id
    if not carenet and not leaving:
        _require_owner(request, record)
    among = {"memberships__carenet": carenet} if carenet else {"shares__record": record}
    account = Account.objects.filter(pk=account_id, **among).first()
    if not account:
        raise Malformed(_("That person has already been removed."))
    invitations.remove(people.actor(request), account, record, carenet)
    messages.success(request, _("%(name)s is removed.") % {"name": account.name})
    return redirect("portal:home") if leaving else controls.back(record, carenet)


def _require_owner(request: HttpRequest, record: Record) -> None:
    if record.owner_id != request.user.pk:
        raise Forbidden(_("Only the record's owner can choose its guardians."))
