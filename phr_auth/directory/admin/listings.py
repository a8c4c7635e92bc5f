from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from apps_registry import pictures
from apps_registry.models import Listing
from phr_auth.directory.picture_forms import SCREENSHOT_FIELDS, PictureField, ScreenshotsForm
from records.admin.base import AuditedAdmin


class ListingForm(ScreenshotsForm, forms.ModelForm[Listing]):
    logo = PictureField(pictures.LOGO, required=False)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if self.instance.pk:
            self.initial["logo"] = pictures.to_text(self.instance.app.logo)
            self.show_screenshots(self.instance.screenshots)


@admin.register(Listing)
class ListingAdmin(AuditedAdmin[Listing]):
    form = ListingForm
    fields = ["app", "logo", "company_url", "site_name", "site_url", "details", *SCREENSHOT_FIELDS]
    list_display = ["app", "site_name", "site_url"]
    list_select_related = ["app"]
    search_fields = ["app__id", "app__name"]
    autocomplete_fields = ["app"]

    def get_readonly_fields(self, request: HttpRequest, obj: Listing | None = None) -> list[str]:
        return ["app"] if obj else []

    def get_fields(self, request: HttpRequest, obj: Listing | None = None) -> Any:
        """Pictures are no fields of the model, so Django cannot show them read-only."""
        if obj and not self.has_change_permission(request, obj):
            return ["app", "company_url", "site_name", "site_url", "details"]
        return super().get_fields(request, obj)

    def save_model(self, request: HttpRequest, obj: Listing, form: Any, change: bool) -> None:
        obj.screenshots = form.cleaned_data["screenshots"]
        obj.save()
        if "logo" in form.changed_data:
            obj.app.logo = pictures.from_text(form.cleaned_data["logo"])
            obj.app.save(update_fields=["logo"])
