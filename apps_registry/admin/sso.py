from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone

from apps_registry.models import App, SsoKey
from records import tokens

SETTINGS = ("frame_ancestors", "parameters", "seconds_back", "seconds_ahead")


class SsoKeyForm(forms.ModelForm[SsoKey]):
    revoke = forms.BooleanField(required=False, help_text="Final. It ends the key's open sessions.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.revealed: list[tuple[str, str]] = []
        if self.instance.pk and "key" in self.fields:
            self.fields["key"].disabled = True  # Spent nonces are kept under it.

    def save(self, commit: bool = True) -> SsoKey:
        key = self.instance
        if not key.secret:
            key.secret = tokens.generate()
            self.revealed.append((f"Sign-on secret of {key}", key.secret))
        if self.cleaned_data["revoke"] and not key.revoked_at:
            key.revoked_at = timezone.now()
        return super().save(commit)


class SsoKeyInline(admin.StackedInline[SsoKey, App]):
    model = SsoKey
    form = SsoKeyForm
    fields = ["key", *SETTINGS, "revoke", "revoked_at"]
    readonly_fields = ["revoked_at"]
    can_delete = False
    extra = 0
