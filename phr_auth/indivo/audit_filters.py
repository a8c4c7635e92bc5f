"""Turns the filters of an audit query into a queryset."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from django.db.models import Case, F, Q, QuerySet, TextField, Value, When

from phr_auth.indivo.calls import Call
from phr_auth.indivo.models import DocumentName
from phr_auth.oauth1.callers import Kind
from phr_auth.web import inputs
from records import access as rule
from records.models import AuditEvent
from records.refusals import Malformed

# Indivo's effective principal is the person, or else the app; an app that acts for one is proxied.
_COLUMNS = {
    name: Case(When(Q(**{empty: ""}), then=instead), default=usual, output_field=TextField())
    for name, empty, instead, usual in [
        ("function_name", "operation", F("action"), F("operation")),
        ("principal_email", "principal", F("app"), F("principal")),
        ("proxied_by_email", "principal", Value(""), F("app")),
    ]
}
FILTERS = ("document_id", "external_id", *_COLUMNS, "request_date", "date_range")


def matching(call: Call, filters: Mapping[str, str]) -> QuerySet[AuditEvent]:
    events = AuditEvent.objects.filter(record_id=call.record_id).alias(**_COLUMNS)
    return events.filter(*(_condition(call, name, value) for name, value in filters.items()))


def visible_names(call: Call) -> QuerySet[DocumentName]:
    """External ids are private to their app. The patient sees them all."""
    names = DocumentName.objects.filter(record=call.record)
    return names if call.caller.kind is Kind.SESSION else names.filter(app=call.caller.app)


def _condition(call: Call, name: str, value: str) -> Q:
    if name in _COLUMNS:
        return Q(**{name: value})
    if name == "document_id":
        named = rule.versions(call.access).filter(Q(pk=inputs.uuid_or_none(value)))
        return Q(documents__overlap=list(named.values_list("document", flat=True)))
    if name == "external_id":
        names = visible_names(call).filter(external_id=value)
        return Q(documents__overlap=list(names.values_list("version__document", flat=True)))
    if name == "request_date":
        return Q(at__gte=_moment(value), at__lt=_end_of(value))
    if name == "date_range":
        return _range(value)
    raise Malformed(f"{name[:80]} is not a filter. These are: {', '.join(FILTERS)}.")


def _range(value: str) -> Q:
    field, *ends = value.split("*")
    if field != "request_date" or len(ends) != 2:
        raise Malformed("date_range must be request_date*start*end; an end may be left empty.")
    start, end = ends
    return (Q(at__gte=_moment(start)) if start else Q()) & (Q(at__lt=_end_of(end)) if end else Q())


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if not 1 < moment.year < 9999:
        raise Malformed("A time looks like 2012-10-31T12:00:00Z, and a date like 2012-10-31.")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _end_of(text: str) -> datetime:
    """A date stands for its whole day, and a time for its whole second."""
    if len(text) <= len("2012-10-31"):
        return _moment(text) + timedelta(days=1)
    return _moment(text) + (timedelta(microseconds=1) if "." in text else timedelta(seconds=1))
