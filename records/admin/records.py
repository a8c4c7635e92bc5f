from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from records import ownership
from records.admin.base import AuditedAdmin, admin_actor
from records.models import Record, RecordIdentifier
from records.refusals import Malformed


class IdentifierInline(admin.TabularInline[RecordIdentifier, Record]):
    model = RecordIdentifier
    extra = 1


@admin.register(Record)
class RecordAdmin(AuditedAdmin[Record]):
    """A record's name, owner and numbers. Its documents are not an admin's to read."""

    ordering = ["label", "id"]
    list_display = ["label", "owner", "id", "created_at"]
    list_select_related = ["owner"]
    search_fields = ["label"]
    search_help_text = "A part of the label, or a whole id, identifier or owner's id."
    fields = ["label", "owner", "id", "fhir_id", "created_at", "created_by"]
    readonly_fields = ["id", "fhir_id", "created_at", "created_by"]
    autocomplete_fields = ["owner"]
    inlines = [IdentifierInline]

    def get_fields(self, request: HttpRequest, obj: Record | None = None) -> Any:
        return self.fields if obj else ["label", "owner"]

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Record], search_term: str
    ) -> tuple[QuerySet[Record], bool]:
        if not (term := search_term.strip()):
            return queryset, False
        exact = [
            *RecordIdentifier.objects.filter(value=term).values_list("record", flat=True),
            *Record.objects.filter(owner__email=term.lower()).values_list("pk", flat=True),
            *Record.objects.filter(_has_id(term)).values_list("pk", flat=True),
        ]
        return queryset.filter(Q(pk__in=exact) if exact else Q(label__icontains=term)), False

    def save_model(self, request: HttpRequest, obj: Record, form: Any, change: bool) -> None:
        actor = admin_actor(request)
        if not change:
            ownership.create_record(actor, obj.label, owner=obj.owner, record_id=obj.pk)
            obj._state.adding = False
            return
        if obj.owner:
            ownership.set_owner(actor, obj, obj.owner)
        elif "owner" in form.changed_data:
            raise Malformed("A record that has an owner can only be given to another.")
        obj.save(update_fields=["label"])


def _has_id(term: str) -> Q:
    try:
        return Q(pk=UUID(term))
    except ValueError:
        return Q(fhir_id=term)
