"""What a body must be to go into a record, so that every API can still read the record."""

from phr_auth.indivo import contents, demographics
from phr_auth.indivo.calls import Call
from records.documents import Content
from records.models import Document
from records.refusals import Malformed


def checked(call: Call, replaced: Document | None = None) -> Content:
    content = contents.of(call)
    if replaced and replaced.fhir_id:
        raise Malformed("Change a FHIR resource through the FHIR API.")
    if content.type == demographics.TYPE:
        demographics.parse(content)
    return content


def require_patient_stays(document: Document, status: str) -> None:
    if document.type == demographics.PATIENT and status != Document.Status.ACTIVE:
        raise Malformed("The Patient resource stays active: the other resources refer to it.")
