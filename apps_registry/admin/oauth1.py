from datetime import timedelta

from django import forms
from django.contrib import admin

from apps_registry.models import App, OAuth1Credential

OVERLAPS = [
    ("", "Keep the secret"),
    ("24", "New secret; the present one works for 24 more hours"),
    ("168", "New secret; the present one works for 7 more days"),
    ("0", "New secret; the present one stops now"),
]


class OAuth1Form(forms.ModelForm[OAuth1Credential]):
    rotate = forms.ChoiceField(
        label="Secret",
        choices=OVERLAPS,
        required=False,
        help_text="A new credential always gets a secret. It is shown once, when you save.",
    )

    def save(self, commit: bool = True) -> OAuth1Credential:
        hours = self.cleaned_data["rotate"]
        if hours or not self.instance.secret:
            secret = self.instance.rotate(timedelta(hours=int(hours or 0)))
            self.revealed = [(f"Consumer secret of {self.instance.key}", secret)]
        return super().save(commit)


class OAuth1Inline(admin.StackedInline[OAuth1Credential, App]):
    model = OAuth1Credential
    form = OAuth1Form
    fields = ["key", "role", "profile", "body_signing", "rotate", "previous_until"]
    readonly_fields = ["previous_until"]
    can_delete = False
