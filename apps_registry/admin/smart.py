from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin
from django.db import models

from apps_registry import public_keys
from apps_registry.models import App, SmartClient
from records.refusals import Malformed


class BlankJsonField(forms.JSONField):
    def prepare_value(self, value: Any) -> Any:
        return "" if value is None else super().prepare_value(value)


class SmartForm(forms.ModelForm[SmartClient]):
    new_secret = forms.BooleanField(
        required=False,
        help_text="A confidential client without keys gets a secret, shown once when you save. "
        "Tick to replace it; the present one stops at once.",
    )

    class Meta:
        field_classes = {"jwks": BlankJsonField}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance._state.adding and "client_id" in self.fields:
            # A random default would make an untouched form count as filled in.
            self.initial["client_id"] = self.fields["client_id"].initial = ""
            self.fields["client_id"].show_hidden_initial = False
            self.fields["client_id"].required = False
            self.fields["client_id"].help_text = "Leave it empty to have one generated."

    def clean_client_id(self) -> str:
        return str(self.cleaned_data["client_id"] or uuid4())

    def save(self, commit: bool = True) -> SmartClient:
        client = self.instance
        if not client.needs_secret:
            client.client_secret = ""
        elif self.cleaned_data["new_secret"] or not client.client_secret:
            self.revealed = [(f"Client secret of {client.client_id}", client.set_secret())]
        return super().save(commit)


class SmartInline(admin.StackedInline[SmartClient, App]):
    model = SmartClient
    form = SmartForm
    fields = [
        *("client_id", "client_type", "scopes", "public_key", "pem_kid", "jwks", "jwks_url"),
        *("issuer", "redirect_uris", "introspect", "new_secret"),
    ]
    readonly_fields = ["pem_kid"]
    formfield_overrides = {
        field: {"widget": forms.Textarea({"rows": 4, "class": "vLargeTextField"})}
        for field in (models.TextField, models.JSONField)
    }
    can_delete = False
    view_on_site = False

    @admin.display(description="Its kid")
    def pem_kid(self, client: SmartClient) -> str | None:
        try:
            return public_keys.from_pem(client.public_key).kid
        except Malformed:
            return "-"
