"""Reads an `$export` request and stores it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from urllib.parse import urlencode

from django.db import connection
from django.utils import timezone

from phr_auth.fhir import callers, criteria, periods, references
from phr_auth.fhir.endpoints import Call, Parameters
from phr_auth.fhir.models import Export
from phr_auth.fhir.outcomes import Unsupported
from phr_auth.web import inputs
from phr_auth.web.edge import absolute
from records import access as rule
from records import resource_types
from records.access import Access
from records.limits import Limit
from records.refusals import Forbidden, Malformed, Refusal

LIFETIME = timedelta(hours=24)
MAX_FILTERS = 50
KICKOFFS = Limit("exports by one app", times=600, seconds=3600)
NDJSON = "application/fhir+ndjson"

_FORMATS = (NDJSON, "application/ndjson", "ndjson")
_NEXT_FILTER = re.compile(r",(?=[A-Z][A-Za-z]+\?)")

_STORED_TYPES = """
SELECT wanted FROM unnest(%s::text[]) AS wanted,
    LATERAL (SELECT FROM records_document WHERE type = wanted AND fhir_id <> '' LIMIT 1) AS one
"""
_OLDEST_WRITE = """
SELECT min(xact_start) FROM pg_stat_activity
WHERE datname = current_database() AND backend_xid IS NOT NULL AND pid <> pg_backend_pid()
    AND backend_type = 'client backend'
"""


class Request:
    """With `Prefer: handling=lenient`, what cannot be honoured is a warning, and not a refusal."""

    def __init__(self, call: Call) -> None:
        self.access = call.access
        self.lenient = call.prefers("handling=lenient")
        self.types: set[str] | None = None
        self.since: datetime | None = None
        self.filters: dict[str, list[Parameters]] = defaultdict(list)
        self.warnings: list[str] = []
        for name, value in _parameters(call):
            self._read(name, value)

    def _read(self, name: str, value: str) -> None:
        if name == "_type":
            asked = {part.strip() for part in value.split(",")}
            self.types = (self.types or set()) | set(filter(self._is_exportable, sorted(asked)))
        elif name == "_since":
            if self.since:
                raise Malformed("The parameter _since is given more than once.")
            self.since = periods.period_of(name, value)[0]
        elif name == "_typeFilter":
            for text in _NEXT_FILTER.split(value):
                self._add_filter(text)
        elif name == "_outputFormat":
            if value.replace(" ", "+") not in _FORMATS:
                raise Unsupported(f"_outputFormat can only be {NDJSON}.")
        else:
            self._object(Unsupported(f"$export has no parameter {name[:80]} here."))

    def _is_exportable(self, type: str) -> bool:
        try:
            _require_type(type)
            callers.require_scope(self.access, type, "r")
            callers.require_scope(self.access, type, "s")
        except Refusal as refusal:
            self._object(refusal)
            return False
        return True

    def _add_filter(self, text: str) -> None:
        if sum(map(len, self.filters.values())) >= MAX_FILTERS:
            raise Malformed(f"An export may have at most {MAX_FILTERS} type filters.")
        type, _, query = text.partition("?")
        _require_type(type)
        parameters = inputs.pairs(query)
        for name, _ in parameters:
            if name not in criteria.PARAMETERS:
                criteria.require_ignorable(name)
                self._object(Unsupported(criteria.unsupported(name)))
        known = [(name, value) for name, value in parameters if name in criteria.PARAMETERS]
        criteria.parse(known)  # So that a bad value is refused now, and not at the download.
        self.filters[type].append(known)

    def _object(self, refusal: Refusal) -> None:
        if not self.lenient:
            raise refusal
        if len(self.warnings) < MAX_FILTERS:
            self.warnings.append(refusal.reason)


def start(call: Call, *, patients_only: bool) -> Export:
    request, actor = Request(call), call.access.actor
    types = _all_types(call.access) if request.types is None else request.types
    KICKOFFS.take(f"{actor.app} {actor.principal}")
    now = timezone.now()
    # What a running import commits later carries an earlier time. The client passes the
    # transaction time as its next `_since`, so that must not lie after the import's start.
    with connection.cursor() as cursor:
        cursor.execute(_OLDEST_WRITE)
        transaction_time = min(now, cursor.fetchone()[0] or now)
        cursor.execute(_STORED_TYPES, [list(types)])
        worth_a_look = {type for (type,) in cursor.fetchall()} | types & {"Patient"}
    query = urlencode(call.parameters, safe=",")
    return Export.objects.create(
        protocol=actor.protocol,
        app=actor.app,
        principal=actor.principal,
        request=absolute(call.request.path_info) + (f"?{query}" if query else ""),
        since=request.since,
        filters=request.filters,
        warnings=request.warnings,
        started_at=now,
        transaction_time=transaction_time,
        expires_at=now + LIFETIME,
        unplanned=list(_parts(worth_a_look, patients_only)),
    )


def _parts(types: set[str], patients_only: bool) -> Iterator[tuple[str, bool, str]]:
    for type in sorted(types):
        yield type, True, ""
        if not patients_only and type != "Patient":
            yield type, False, ""


def _all_types(access: Access) -> set[str]:
    types = {
        type
        for type in resource_types.STORED
        if rule.permits(access, type, "r") and rule.permits(access, type, "s")
    }
    if not types:
        raise Forbidden("An export needs a scope to read and search, such as system/*.rs.")
    return types


def _require_type(type: str) -> None:
    if type not in resource_types.STORED:
        raise Unsupported(f"{type[:64]!r} is not a FHIR R4 resource type that this server stores.")


def _parameters(call: Call) -> Parameters:
    if call.request.method != "POST" or not inputs.body(call.request):
        return call.parameters
    body = call.body(inputs.MAX_SMALL_BODY)
    if not isinstance(body, dict) or body.get("resourceType") != "Parameters":
        raise Malformed("The body of $export must be a Parameters resource.")
    return [*call.parameters, *map(_pair, references.listed(body.get("parameter")))]


def _pair(parameter: object) -> tuple[str, str]:
    if isinstance(parameter, dict):
        name = parameter.get("name")
        value = parameter.get("valueString", parameter.get("valueInstant", ""))
        if isinstance(name, str) and isinstance(value, str):
            return name, value
    raise Malformed("Each parameter needs a name, and a valueString or a valueInstant.")
