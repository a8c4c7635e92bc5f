"""Create and update. A resource goes into the record of the patient that it names."""

import re
import uuid
from dataclasses import replace
from uuid import UUID

from django.db import IntegrityError, transaction
from django.http import HttpResponse

from phr_auth.fhir import callers, codec, patients, reading, references, subjects, validation
from phr_auth.fhir.codec import Resource
from phr_auth.fhir.endpoints import Call
from phr_auth.fhir.outcomes import Gone, Outdated, Unsupported
from phr_auth.fhir.subjects import Unplaceable
from records import access as rule
from records import documents, ownership
from records.access import Access
from records.models import Document, Record
from records.refusals import Conflict, Forbidden, Malformed

_ETAG = re.compile(r'(?:W/)?"?([0-9]{1,9})"?')


def create(call: Call, type: str) -> HttpResponse:
    callers.require_scope(call.access, type, "c")
    if "HTTP_IF_NONE_EXIST" in call.request.META:
        raise Unsupported("Conditional create (If-None-Exist) is not supported.")
    resource = _received(call, type)
    resource.pop("id", None)
    resource = {"resourceType": type, "id": str(uuid.uuid4()), **resource}
    return _reply(call, _add(call.access, resource))


def update(call: Call, type: str, id: str) -> HttpResponse:
    callers.require_scope(call.access, type, "u")
    resource = _received(call, type)
    if resource.get("id") != id:
        raise Malformed(f"The resource's id must be {id}, as in the URL.")
    stored = reading.stored_as(type, id).first()
    if stored is not None:
        return _reply(call, _replace(call, stored, resource))
    document = _add(_updating_as_creating(call.access), resource, if_match=_if_match(call))
    return _reply(call, document)


def _received(call: Call, type: str) -> Resource:
    if call.parameters:
        raise Unsupported(f"A write takes no parameter {call.parameters[0][0][:80]}.")
    resource = validation.checked(call.body())
    if resource["resourceType"] != type:
        raise Malformed(f"The resourceType must be {type}, as in the URL.")
    validation.drop_server_meta(resource)
    return resource


@transaction.atomic
def _add(access: Access, resource: Resource, if_match: str = "") -> Document:
    record_id = _record_for(access, resource)
    if if_match:
        raise Outdated("If-Match was sent, but there is no such resource.", record_id=record_id)
    return documents.create(access, record_id, codec.content_of(resource))


def _replace(call: Call, stored: Document, resource: Resource) -> Document:
    if not rule.documents(call.access, "u").filter(pk=stored.pk).exists():
        raise Forbidden("This token may not change this resource.", record_id=stored.record_id)
    if stored.status != Document.Status.ACTIVE:
        raise Gone(f"This resource is marked {stored.status}.", record_id=stored.record_id)
    patient = subjects.patient_of(resource, references.find_all(resource))
    if patient and not Record.objects.filter(documents=stored, fhir_id=patient).exists():
        raise Forbidden("A resource cannot move to another patient.", record_id=stored.record_id)
    expected = _if_match(call)
    outdated = Outdated("If-Match does not name the latest version.", record_id=stored.record_id)
    if expected not in ("", "*", str(stored.latest.number)):
        raise outdated
    try:
        latest = stored.latest_id if expected.isdigit() else None
        return documents.replace(
            call.access, stored.pk, codec.content_of(resource), expected=latest
        )
    except Conflict:
        raise outdated from None


def _record_for(access: Access, resource: Resource) -> UUID:
    patient = subjects.patient_of(resource, references.find_all(resource))
    if patient is None:
        raise Unplaceable(
            "The resource must name its patient, as Patient/<id>. Reference data is read-only."
        )
    record_id = Record.objects.filter(fhir_id=patient).values_list("pk", flat=True).first()
    if record_id and rule.records(access).filter(pk=record_id).exists():
        return record_id
    if not record_id and resource["resourceType"] == "Patient" and access.preauthorised:
        return _open_record(access, resource)
    raise Forbidden("This token may not write to that patient's record.", record_id=record_id)


def _open_record(access: Access, patient: Resource) -> UUID:
    label, id = patients.label_of(patient), patient["id"]
    try:
        return ownership.create_record(
            access.actor, label, record_id=patients.record_id_for(id), fhir_id=id
        ).pk
    except IntegrityError:
        raise Conflict(f"The id Patient/{id} is taken.") from None


def _updating_as_creating(access: Access) -> Access:
    """In SMART, a PUT needs `u` even when it creates."""
    updating = (replace(p, actions="c") for p in access.permissions if "u" in p.actions)
    return replace(access, permissions=tuple(updating))


def _if_match(call: Call) -> str:
    header: str = call.request.META.get("HTTP_IF_MATCH", "").strip()
    if header in ("", "*"):
        return header
    if match := _ETAG.fullmatch(header):
        return match[1]
    raise Malformed('If-Match must hold one version, such as W/"3".')


def _reply(call: Call, document: Document) -> HttpResponse:
    version = document.latest
    response = reading.version_reply(bytes(version.content), version.number, version.created_at)
    url = f"{references.base_url()}/{document.type}/{document.fhir_id}/_history/{version.number}"
    response.status_code = 201 if version.number == 1 else 200
    response["Location"] = url
    if call.prefers("return=minimal"):
        response.content = b""
    return response
