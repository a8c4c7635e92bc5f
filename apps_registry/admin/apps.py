from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from apps_registry.admin.nuts import OrganisationInline
from apps_registry.admin.oauth1 import OAuth1Inline
from apps_registry.admin.smart import SmartInline
from apps_registry.admin.sso import SsoKeyInline
from apps_registry.models import App
from apps_registry.registry_file import export
from records.admin.base import AuditedAdmin, reveal


@admin.register(App)
class AppAdmin(AuditedAdmin[App]):
    """One page for an app and all its credentials.

    An inline's form that makes a secret lists it, as (label, secret), in its `revealed`.
    """

    list_display = ["name", "id", "enabled", "autonomous", "all_records"]
    list_filter = ["enabled", "autonomous"]
    search_fields = ["id", "name"]
    actions = ["disable", "export_apps"]
    inlines = [
        OAuth1Inline,
        SmartInline,
        SsoKeyInline,
        OrganisationInline,
    ]
    fieldsets = [
        (None, {"fields": ["id", "name", "description", "enabled"]}),
        ("How patients reach it", {"fields": ["start_url", "callback_url", "has_ui", "frameable"]}),
        (
            "What it asks for",
            {"fields": ["autonomous", "autonomous_reason", "data_types", "all_records"]},
        ),
        (
            "Who stands behind it",
            {"fields": ["author", "version", "privacy_url", "terms_url", "support_contact"]},
        ),
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: App | None = None) -> list[str]:
        return ["id"] if obj else []

    def save_formset(self, request: HttpRequest, form: Any, formset: Any, change: bool) -> None:
        formset.save()
        for inline_form in formset:
            for label, secret in getattr(inline_form, "revealed", ()):
                reveal(request, label, secret)

    @admin.action(description="Disable the selected apps", permissions=["change"])
    @transaction.atomic
    def disable(self, request: HttpRequest, queryset: QuerySet[App]) -> None:
        for app in queryset.filter(enabled=True):
            app.enabled = False
            app.save(update_fields=["enabled"])
            self.log_change(request, app, "Disabled.")
        self.message_user(request, "The selected apps are refused from now on.")

    @admin.action(description="Export the selected apps, without secrets", permissions=["view"])
    def export_apps(self, request: HttpRequest, queryset: QuerySet[App]) -> HttpResponse:
        return export.as_download(export.registry(queryset))
