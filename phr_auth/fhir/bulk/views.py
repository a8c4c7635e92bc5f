"""Kick-off, status, files and deletion, as FHIR Bulk Data Access 2.0 lays them out."""

from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django.db import DatabaseError, InterfaceError, transaction
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import http_date

from phr_auth.fhir import callers, codec, outcomes, periods
from phr_auth.fhir.bulk import files, kickoff
from phr_auth.fhir.bulk.kickoff import NDJSON
from phr_auth.fhir.endpoints import Call, audited
from phr_auth.fhir.models import Export
from phr_auth.fhir.references import base_url
from records.audit import Action
from records.refusals import NotFound, Refusal


def start(call: Call, patients_only: bool) -> HttpResponse:
    export = kickoff.start(call, patients_only=patients_only)
    response = _accepted("The export has started.")
    response["Content-Location"] = _url(export)
    return response


def status(call: Call, export_id: UUID) -> HttpResponse:
    with transaction.atomic():
        export = _own(call, export_id, Export.objects.live().select_for_update())
        if export.unplanned:
            files.plan_more(export, call.access)
            export.save(update_fields=["files", "unplanned"])
    if export.unplanned:
        response = _accepted("The export is in progress.")
        response["Retry-After"] = "1"
        response["X-Progress"] = f"{len(export.files)} files so far"
    else:
        response = outcomes.reply(_manifest(export), media_type="application/json")
        response["Expires"] = http_date(export.expires_at.timestamp())
    return response


def delete(call: Call, export_id: UUID) -> HttpResponse:
    _own(call, export_id, Export.objects.live()).delete()
    return _accepted("The export is deleted.")


def download(call: Call, export_id: UUID, number: int) -> HttpResponseBase:
    export = _own(call, export_id, Export.objects.live())
    if not 0 < number <= len(export.files):
        raise NotFound("This export has no such file.")
    callers.require_scope(call.access, export.files[number - 1][0], "r")
    callers.require_scope(call.access, export.files[number - 1][0], "s")
    batches = files.batches(
        export, number - 1, call.access, lambda: callers.authenticate(call.request)
    )
    # The first batch is read now, while a failure can still be answered with a status.
    return StreamingHttpResponse(_to_the_end(call, next(batches), batches), content_type=NDJSON)


def warnings(call: Call, export_id: UUID) -> HttpResponse:
    texts = _own(call, export_id, Export.objects.live()).warnings
    lines = (codec.dump(outcomes.outcome("warning", "not-supported", text)) for text in texts)
    return HttpResponse("".join(f"{line}\n" for line in lines), NDJSON)


def _to_the_end(call: Call, first: bytes, rest: Iterator[bytes]) -> Iterator[bytes]:
    """A file that breaks off ends in a line that is not JSON, so no client takes it for whole."""
    yield first
    try:
        yield from rest
    except Refusal as refusal:
        reason = audited(call.request, call.access, Action.EXPORT, refusal).text
        yield f"This file is incomplete. {reason}\n".encode()
    except (DatabaseError, InterfaceError):
        yield b"This file is incomplete. The database is unavailable; download it again.\n"
        raise


def _own(call: Call, export_id: UUID, exports: QuerySet[Export]) -> Export:
    actor = call.access.actor
    own = exports.filter(protocol=actor.protocol, app=actor.app, principal=actor.principal)
    if export := own.filter(pk=export_id).first():
        return export
    raise NotFound("This client has no such export. It may have expired or been deleted.")


def _manifest(export: Export) -> dict[str, Any]:
    url = _url(export)
    error = {"type": "OperationOutcome", "url": f"{url}/warnings.ndjson"}
    return {
        "transactionTime": periods.instant(export.transaction_time),
        "request": export.request,
        "requiresAccessToken": True,
        "output": [
            {"type": type, "url": f"{url}/{number}.ndjson"}
            for number, (type, *_) in enumerate(export.files, start=1)
        ],
        "error": [error] if export.warnings else [],
    }


def _url(export: Export) -> str:
    return f"{base_url()}/exports/{export.pk}"


def _accepted(text: str) -> HttpResponse:
    return outcomes.reply(outcomes.outcome("information", "informational", text), 202)
