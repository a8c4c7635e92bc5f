"""What a body must be to go into a record, so that every API can still read the record."""

from dataclasses import replace

from phr_auth.fhir import codec, references, subjects, validation
from phr_auth.indivo import contents, demographics
from phr_auth.indivo.calls import Call
from records import resources
from records.documents import Content
from records.models import Document, Record
from records.refusals import Malformed


def checked(call: Call, replaced: Document | None = None) -> Content:
    content = contents.of(call)
    if replaced and replaced.fhir_id:
        return _next_version(content, replaced, call.record)
    if content.type == resources.CONTENT_TYPE:
        return _resource(content, call.record, must_name_patient=True)
    if content.type == demographics.TYPE:
        demographics.parse(content)
    return content


def require_patient_stays(document: Document, status: str) -> None:
    if document.type == demographics.PATIENT and status != Document.Status.ACTIVE:
        raise Malformed("The Patient resource stays active: the other resources refer to it.")


def _next_version(content: Content, replaced: Document, record: Record) -> Content:
    if content.type in (resources.CONTENT_TYPE, "application/json"):
        content = _resource(content, record, must_name_patient=False)
    if (content.type, content.index.fhir_id) != (replaced.type, replaced.fhir_id):
        raise Malformed(
            f"This document is the FHIR resource {replaced.type}/{replaced.fhir_id}. "
            f"Its next version must be that resource too, as {resources.CONTENT_TYPE}."
        )
    return content


def _resource(content: Content, record: Record, *, must_name_patient: bool) -> Content:
    """The FHIR API's own checks. The bytes are kept, so the resource must bring its id."""
    resource = validation.checked(codec.parse(content.data))
    if "id" not in resource:
        raise Malformed("A FHIR resource needs an id here, such as a new UUID.")
    patient = subjects.patient_of(resource, references.find_all(resource))
    if patient != record.fhir_id and (patient or must_name_patient):
        raise Malformed(f"The resource must be about Patient/{record.fhir_id}.")
    type, index = resource["resourceType"], resources.index(resource)
    return replace(content, content_type=resources.CONTENT_TYPE, type=type, index=index)
