"""From a patient's Nuts identifier to her record and her consent."""

from uuid import UUID

from django.db.models import QuerySet

from apps_registry import consents
from apps_registry.models import Consent, Organisation
from phr_auth.nuts import organisations
from records.compiled import Compiled
from records.models import RecordIdentifier
from records.refusals import Refusal

# Imported FHIR data names the Dutch citizen number by a URL instead of its OID.
ALIASES = {"urn:oid:2.16.840.1.113883.2.4.6.3": "http://fhir.nl/fhir/NamingSystem/bsn"}


def record_of(subject: str) -> UUID | None:
    _, _, oid, value = organisations.require_identifier(subject, "subject").split(":", 3)
    system = f"urn:oid:{oid}"
    records = {record for (record,) in _known_as(system, ALIASES.get(system), value)}
    return records.pop() if len(records) == 1 else None  # Never guess between two patients.


def require_consents(actor: Organisation, subject: str) -> list[Consent]:
    """An unknown patient and one who has not consented get the same answer."""
    record_id = record_of(subject)
    given = consents.live(actor.app_id, record_id) if record_id else []
    if not given:
        raise Refusal(
            "The subject has given this actor no consent.",
            private="" if record_id else "No single record has the subject's identifier.",
            record_id=record_id,
        )
    return given


@Compiled
def _known_as(
    system: str, alias: str | None, value: str
) -> QuerySet[RecordIdentifier, tuple[UUID]]:
    known = RecordIdentifier.objects.filter(system__in=[system, alias], value=value)
    return known.values_list("record")
