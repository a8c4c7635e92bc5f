"""Django's admin puts several kinds of value into a query unchecked. A bad one would be a 500."""

from contextlib import nullcontext
from typing import Any, TypeVar

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.exceptions import ValidationError
from django.db import DataError, transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponse

from records.refusals import Malformed

M = TypeVar("M", bound=Model)


class CheckedAdmin(admin.ModelAdmin[M]):
    def changelist_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not all(_fits(self.opts.pk, pk) for pk in request.POST.getlist(ACTION_CHECKBOX_NAME)):
            raise Malformed("One of the selected rows has an id that is not valid.")
        try:
            with transaction.atomic() if request.GET else nullcontext():
                return super().changelist_view(request, *args, **kwargs)
        except DataError:  # Python takes some times that Postgres does not.
            raise Malformed("A filter has a value that is out of range.") from None

    def get_object(
        self, request: HttpRequest, object_id: str, from_field: str | None = None
    ) -> M | None:
        return super().get_object(request, object_id, from_field or None)  # From `?_to_field=`.

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name in self.get_autocomplete_fields(request):
            kwargs.setdefault("widget", _CheckedAutocomplete(db_field, self.admin_site))
        return super().formfield_for_foreignkey(db_field, request, **kwargs)


class _CheckedAutocomplete(AutocompleteSelect):
    """It looks the chosen row up to show it again, also when the form has refused that value."""

    def optgroups(self, name: str, value: Any, attrs: Any = None) -> Any:
        key = self.field.target_field
        return super().optgroups(name, [one for one in value if _fits(key, one)], attrs)


def _fits(field: Any, value: str) -> bool:
    try:
        field.to_python(value)
    except ValidationError:
        return False
    return True
