from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import Consent
from records.admin.base import AuditedAdmin, admin_actor
from records.models import Account


class ConsentForm(forms.ModelForm[Consent]):
    part = forms.CharField(
        label="Carenet", required=False, help_text="Its name. Empty is the whole record."
    )

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("record") and data.get("part"):
            self.instance.carenet = (
                data["record"].carenets.filter(name__iexact=data["part"]).first()
            )
            if not self.instance.carenet:
                self.add_error("part", "The record has no carenet of this name.")
        if data.get("expires_at") and data["expires_at"] <= timezone.now():
            self.add_error("expires_at", "This must lie in the future.")
        return data


@admin.register(Consent)
class ConsentAdmin(AuditedAdmin[Consent]):
    """Records a consent that a patient gave in person or on paper, and revokes one."""

    form = ConsentForm
    ordering = ["-id"]
    list_display = ["app", "record", "whole", "granted_at", "expires_at", "revoked_at"]
    list_select_related = ["app", "record"]
    list_filter = ["app", ("revoked_at", admin.EmptyFieldListFilter)]
    search_fields = ["record__label"]
    autocomplete_fields = ["app", "record"]
    actions = ["revoke"]

    @admin.display(boolean=True, description="Whole record")
    def whole(self, consent: Consent) -> bool:
        return consent.carenet_id is None

    def get_fields(self, request: HttpRequest, obj: Consent | None = None) -> Any:
        if not obj:
            return ["app", "record", "part", "types", "writes", "expires_at"]
        terms = ["app", "record", "carenet", "types", "writes", "agreement", "granted_by"]
        return [*terms, "granted_at", "expires_at", "narrowed_at", "revoked_at"]

    def has_change_permission(self, request: HttpRequest, obj: Consent | None = None) -> bool:
        return obj is None and super().has_change_permission(request)

    def save_model(self, request: HttpRequest, obj: Consent, form: Any, change: bool) -> None:
        obj.pk = consents.grant(
            admin_actor(request),
            obj.app,
            obj.record,
            carenet=obj.carenet,
            types=obj.types or None,
            writes=obj.writes,
            expires_at=obj.expires_at,
            by=request.user if isinstance(request.user, Account) else None,
        ).pk

    @admin.action(description="Revoke the selected consents", permissions=["change"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[Consent]) -> None:
        for consent in queryset.filter(revoked_at=None):
            consents.revoke(
                admin_actor(request), consent.app, consent.record, carenet=consent.carenet
            )
        self.message_user(request, "The selected consents are revoked.")
