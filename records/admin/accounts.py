from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.forms import AdminUserCreationForm, UserChangeForm
from django.contrib.auth.models import Group
from django.http import HttpRequest
from django.utils import timezone

from records.admin.base import AuditedAdmin
from records.admin.inputs import CheckedAdmin
from records.models import Account

PERSON = ("email", "username", "full_name", "contact_email")


class AddForm(AdminUserCreationForm[Account]):
    def clean_username(self) -> Any:
        return self.cleaned_data["username"]  # Optional here; the model checks that it is free.

    class Meta:
        model = Account
        fields = PERSON


class ChangeForm(UserChangeForm[Account]):
    class Meta:
        model = Account
        fields = PERSON


@admin.register(Account)
class AccountAdmin(AuditedAdmin[Account], UserAdmin[Account]):
    form = ChangeForm
    add_form = AddForm
    ordering = ["email"]
    list_display = ["email", "full_name", "state", "is_staff", "last_login"]
    list_filter = ["state", "is_staff"]
    search_fields = ["email", "username", "full_name"]
    add_fieldsets = ((None, {"fields": (*PERSON, "usable_password", "password1", "password2")}),)
    fieldsets = (
        (None, {"fields": (*PERSON, "password", "state")}),
        ("Admin rights", {"fields": ("is_staff", "is_superuser", "groups")}),
        ("Use", {"fields": ("created_at", "last_login", "login_count", "failed_login_count")}),
    )

    def get_readonly_fields(self, request: HttpRequest, obj: Account | None = None) -> list[str]:
        fixed = ["created_at", "last_login", "login_count", "failed_login_count"]
        if obj:
            fixed.append("email")  # The audit trail and apps know the account by it.
        if obj and obj.state == Account.State.RETIRED:
            fixed.append("state")
        return fixed

    def save_model(self, request: HttpRequest, obj: Account, form: Any, change: bool) -> None:
        if "state" in form.changed_data:
            obj.state_changed_at = timezone.now()
        obj.save()


admin.site.unregister(Group)


@admin.register(Group)
class CheckedGroupAdmin(CheckedAdmin[Group], GroupAdmin):
    pass
