"""Inviting somebody to make an account, and helping somebody who lost her second factors."""

from importlib import import_module
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect

from phr_auth.accounts import invitations
from phr_auth.accounts.models import Invitation
from phr_auth.accounts.second_factors import changes
from phr_auth.web import people
from records.admin.inputs import CheckedAdmin
from records.audit import Protocol
from records.models import Account
from records.refusals import Refusal

# allauth's own pages go: we keep no addresses there, and the other would show stored secrets.
import_module("allauth.account.admin")
import_module("allauth.mfa.admin")
admin.site.unregister([EmailAddress, Authenticator])


@admin.register(Invitation)
class InvitationAdmin(CheckedAdmin[Invitation]):
    fields = ["email"]
    list_display = ["email", "invited_by", "created_at", "expires_at"]
    list_select_related = ["invited_by"]
    search_fields = ["email"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invitation]:
        return Invitation.objects.live().filter(record=None)  # The others are the patient's.

    def has_change_permission(self, request: HttpRequest, obj: Invitation | None = None) -> bool:
        return False

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().add_view(request, *args, **kwargs)
        except Refusal as refusal:
            messages.error(request, refusal.reason)
            return HttpResponseRedirect(request.path)

    def save_model(self, request: HttpRequest, obj: Invitation, form: Any, change: bool) -> None:
        obj.invited_by = people.account(request)
        invitations.invite(people.actor(request, Protocol.ADMIN), obj)


@admin.register(Authenticator)
class SecondFactorAdmin(CheckedAdmin[Any]):
    fields = ("user", "type", "created_at", "last_used_at")
    list_display = fields
    list_select_related = ["user"]
    search_fields = ["user__email"]
    actions = ["remove_all"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_reset_permission(self, request: HttpRequest) -> bool:
        return people.account(request).is_superuser

    @admin.action(description="Remove all second factors of these people", permissions=["reset"])
    def remove_all(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for account in Account.objects.filter(pk__in=queryset.values("user")):
            changes.remove_all(people.actor(request, Protocol.ADMIN), account)
            messages.success(request, f"{account} can sign in with the password alone.")
