from typing import Any

from django import forms
from django.contrib.auth import password_validation
from django.utils.translation import gettext_lazy as _

from records import logins
from records.models import Account


def password_field(label: Any, autocomplete: str, help_text: Any = "") -> forms.CharField:
    return forms.CharField(
        label=label,
        help_text=help_text,
        strip=False,
        max_length=logins.MAX_PASSWORD,
        widget=forms.PasswordInput({"autocomplete": autocomplete}),
    )


class AddressForm(forms.Form):
    email = forms.EmailField(
        label=_("E-mail address"),
        max_length=254,
        widget=forms.EmailInput({"autocomplete": "email"}),
    )


class NewPasswordForm(forms.Form):
    new_password = password_field(
        _("New password"),
        "new-password",
        _("At least 12 characters. A few unrelated words make a good password."),
    )
    again = password_field(_("The same password again"), "new-password")

    def __init__(self, account: Account, data: Any = None) -> None:
        super().__init__(data)
        self.account = account

    def clean_new_password(self) -> str:
        password: str = self.cleaned_data["new_password"]
        password_validation.validate_password(password, self.account)
        return password

    def clean_again(self) -> str:
        again: str = self.cleaned_data["again"]
        if again != self.cleaned_data.get("new_password", again):
            raise forms.ValidationError(_("The two passwords are not the same."))
        return again


class ChangePasswordForm(NewPasswordForm):
    password = password_field(_("Current password"), "current-password")

    field_order = ["password"]


class SignUpForm(NewPasswordForm):
    name = forms.CharField(
        label=_("Your name"), max_length=200, widget=forms.TextInput({"autocomplete": "name"})
    )

    field_order = ["name"]

    def clean_name(self) -> str:
        self.account.full_name = " ".join(self.cleaned_data["name"].split())
        return self.account.full_name
