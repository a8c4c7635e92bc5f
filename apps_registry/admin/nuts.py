"""Nuts vendors with their CAs, and the organisation on an app's page."""

from datetime import timedelta
from typing import Any

from cryptography import x509
from django import forms
from django.contrib import admin
from django.contrib.admin.utils import quote
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html

from apps_registry import vendors
from apps_registry.models import App, Organisation, Vendor, VendorCA
from records import tokens
from records.admin.base import AuditedAdmin
from records.refusals import Refusal

HANDOVERS = {"later": vendors.HANDOVER, "now": timedelta(0)}


class OrganisationForm(forms.ModelForm[Organisation]):
    new_api_key = forms.BooleanField(
        label="Replace the API key",
        required=False,
        help_text="An organisation of a vendor on this server always gets one. It is shown once, "
        "when you save; the present one then stops.",
    )

    def save(self, commit: bool = True) -> Organisation:
        organisation = self.instance
        lacks_one = organisation.vendor.local and not organisation.api_key_digest
        if lacks_one or self.cleaned_data["new_api_key"]:
            api_key = tokens.generate()
            organisation.api_key_digest = tokens.digest(api_key)
            self.revealed = [(f"Nuts API key of {organisation.identifier}", api_key)]
        return super().save(commit)


class OrganisationInline(admin.StackedInline[Organisation, App]):
    model = Organisation
    form = OrganisationForm
    fields = ["identifier", "vendor", "city", "endpoint_id", "endpoint_url", "new_api_key"]
    can_delete = False


class VendorForm(forms.ModelForm[Vendor]):
    new_ca = forms.CharField(
        label="Add a CA",
        required=False,
        max_length=64 * 1024,
        widget=forms.Textarea(attrs={"rows": 6, "cols": 70}),
        help_text="The PEM certificate that the vendor sent you. Compare its fingerprint with "
        "them by another channel.",
    )
    renew = forms.ChoiceField(
        label="Own CA",
        required=False,
        choices=[
            ("", "Keep the CA"),
            ("later", f"Renew; the new CA starts issuing in {vendors.HANDOVER.days} days"),
            ("now", "Renew; the new CA starts issuing now"),
        ],
        help_text="For a vendor on this server, whose first CA is made when you save. Other "
        "vendors must register a new CA before it starts issuing.",
    )

    def clean_new_ca(self) -> list[x509.Certificate]:
        pem, vendor_id = self.cleaned_data["new_ca"], self.instance.pk or self.data.get("id", "")
        try:
            return vendors.read_cas(vendor_id.strip(), pem) if pem else []
        except Refusal as refusal:
            raise ValidationError(refusal.reason) from None

    def clean_renew(self) -> str:
        if self.cleaned_data["renew"] and not self.cleaned_data.get("local"):
            raise ValidationError("Only a vendor that runs on this server has its CA made here.")
        return str(self.cleaned_data["renew"])


class VendorCAInline(admin.TabularInline[VendorCA, Vendor]):
    model = VendorCA
    fields = ["fingerprint", "not_after", "issues_from", "trusted"]
    readonly_fields = ["fingerprint", "not_after", "issues_from"]
    verbose_name_plural = "certificate authorities"
    max_num = 0
    can_delete = False


@admin.register(Vendor)
class VendorAdmin(AuditedAdmin[Vendor]):
    form = VendorForm
    inlines = [VendorCAInline]
    list_display = ["name", "id", "local", "enabled", "trust_confirmations", "ca_valid_until"]
    search_fields = ["id", "name"]

    def get_fields(self, request: HttpRequest, obj: Vendor | None = None) -> Any:
        fields = ["id", "name", "local", "enabled", "trust_confirmations"]
        if obj and not self.has_change_permission(request, obj):
            return [*fields, "download"]
        return [*fields, "new_ca", *(["renew", "download"] if obj else [])]

    def get_readonly_fields(self, request: HttpRequest, obj: Vendor | None = None) -> list[str]:
        return ["id", "download"] if obj else []

    def get_urls(self) -> list[URLPattern]:
        export = self.admin_site.admin_view(self.export)
        return [path("<vendor_id>/ca.pem", export, name="export_vendor_ca"), *super().get_urls()]

    @admin.display(description="CA valid until")
    def ca_valid_until(self, vendor: Vendor) -> Any:
        return max(vendor.cas.live().values_list("not_after", flat=True), default="No valid CA")

    @admin.display(description="Export")
    def download(self, vendor: Vendor) -> str:
        url = reverse("admin:export_vendor_ca", args=[vendor.pk])
        return format_html('<a href="{}">Download the trusted CA certificates</a>', url)

    def export(self, request: HttpRequest, vendor_id: str) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        vendor = get_object_or_404(Vendor, pk=vendor_id)
        headers = {"Content-Disposition": f'attachment; filename="vendor-{vendor.pk}-ca.pem"'}
        return HttpResponse(vendors.export(vendor), "application/x-pem-file", headers=headers)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        vendors.add_cas(form.instance, form.cleaned_data["new_ca"])
        if not vendors.ensure_ca(form.instance) and (when := form.cleaned_data.get("renew")):
            vendors.renew(form.instance, HANDOVERS[when])


@admin.register(Organisation)
class OrganisationAdmin(AuditedAdmin[Organisation]):
    """The whole registry at a glance. An organisation is added and changed on its app's page."""

    list_display = ["identifier", "name", "vendor", "endpoint_id", "endpoint_url"]
    list_select_related = ["app", "vendor"]
    list_filter = ["vendor"]
    search_fields = ["identifier", "app__name"]
    ordering = ["identifier"]

    @admin.display(ordering="app__name")
    def name(self, organisation: Organisation) -> str:
        url = reverse("admin:apps_registry_app_change", args=[quote(organisation.app_id)])
        return format_html('<a href="{}">{}</a>', url, organisation.app.name)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Organisation | None = None) -> bool:
        return False
