from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone

from apps_registry.admin.sso import SETTINGS, SsoKeyForm
from apps_registry.models import SsoKey
from phr_auth.sso import dossiers, links
from phr_auth.sso.models import Dossier
from records.admin.base import AuditedAdmin, admin_actor, reveal


@admin.register(SsoKey)
class SsoKeyAdmin(AuditedAdmin[SsoKey]):
    form = SsoKeyForm
    change_list_template = "sso/admin_keys.html"
    ordering = ["key"]
    list_display = ["key", "app", "created_at", "revoked_at"]
    list_select_related = ["app"]
    search_fields = ["key", "app__name"]
    fields = ["app", "key", *SETTINGS, "revoke", "revoked_at"]
    autocomplete_fields = ["app"]
    actions = ["revoke_selected"]

    def get_readonly_fields(self, request: HttpRequest, obj: SsoKey | None = None) -> list[str]:
        return ["app", "revoked_at"] if obj else ["revoked_at"]

    def get_urls(self) -> list[URLPattern]:
        explain = path("explain/", self.admin_site.admin_view(self.explain), name="sso_explain")
        return [explain, *super().get_urls()]

    def save_model(self, request: HttpRequest, obj: SsoKey, form: Any, change: bool) -> None:
        obj.save()
        for label, secret in form.revealed:
            reveal(request, label, secret)

    @admin.action(description="Revoke the selected keys", permissions=["change"])
    @transaction.atomic
    def revoke_selected(self, request: HttpRequest, queryset: QuerySet[SsoKey]) -> None:
        for key in queryset.filter(revoked_at=None):
            key.revoked_at = timezone.now()
            key.save(update_fields=["revoked_at"])
            self.log_change(request, key, "Revoked.")
        self.message_user(request, "The selected keys are revoked, and their sessions have ended.")

    def explain(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        url = request.POST.get("url", "")
        context = {
            **self.admin_site.each_context(request),
            "title": "Explain a sign-on URL",
            "url": url,
            "diagnosis": links.explain(url) if url else None,
        }
        return TemplateResponse(request, "sso/admin_explain.html", context)


@admin.register(Dossier)
class DossierAdmin(AuditedAdmin[Dossier]):
    ordering = ["app_id", "clientid"]
    list_display = ["clientid", "app", "record", "record__owner"]
    list_select_related = ["app", "record__owner"]
    search_fields = ["clientid__exact"]
    search_help_text = "A whole clientid."
    fields = ["app", "clientid", "record"]
    autocomplete_fields = ["app", "record"]

    def get_readonly_fields(self, request: HttpRequest, obj: Dossier | None = None) -> list[str]:
        return ["app", "clientid"] if obj else []

    def save_model(self, request: HttpRequest, obj: Dossier, form: Any, change: bool) -> None:
        dossiers.link(admin_actor(request), obj, obj.record)
