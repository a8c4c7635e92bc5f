"""A FHIR resource as a line of plain words, and as a short table of facts."""

import base64
import re
from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from phr_auth.portal.reading.elements import Element, at, day, find, first, joined

# Where each type says what it is about. The first path with words wins.
TITLES = {
    "Immunization": ("vaccineCode",),
    "Encounter": ("type", "serviceType", "reasonCode", "class"),
    "Appointment": ("description", "serviceType", "appointmentType"),
    "CarePlan": ("title", "category", "description"),
    "CareTeam": ("name", "reasonCode"),
    "Device": ("deviceName.name", "type"),
    "DocumentReference": ("description", "content.attachment.title", "type"),
    "ImagingStudy": ("description", "procedureCode", "series.modality"),
    "Claim": ("item.productOrService", "type"),
    "ExplanationOfBenefit": ("item.productOrService", "type"),
    "Coverage": ("payor", "type"),
    "FamilyMemberHistory": ("condition.code", "relationship"),
    "SupplyDelivery": ("suppliedItem.item[x]", "type"),
}
ANY_TITLE = (
    *("medication[x]", "medication.concept", "code", "title", "name", "description", "type"),
    *("topic", "category"),
)
# SNOMED CT ends a name with its place in the hierarchy, which tells a patient nothing.
SNOMED_TAG = re.compile(
    r" \((?:disorder|finding|procedure|situation|substance|organism|physical object|product"
    r"|regime/therapy|record artifact|observable entity|environment|person|event)\)$"
)
# What follows the title on the line.
DETAILS = {
    "AllergyIntolerance": ("reaction.manifestation",),
    "MedicationRequest": ("dosageInstruction.text",),
    "MedicationStatement": ("dosage.text",),
    "DiagnosticReport": ("conclusion",),
    "Encounter": ("serviceProvider",),
    "Claim": ("total",),
    "FamilyMemberHistory": ("relationship",),
}
# States that change what the line means. The ordinary ones, such as "final", go unsaid.
STATES = {
    "entered-in-error": _("Entered by mistake"),
    "refuted": _("Ruled out"),
    "not-done": _("Not done"),
    "not-taken": _("Not taken"),
    "cancelled": _("Cancelled"),
    "revoked": _("Cancelled"),
    "stopped": _("Stopped"),
    "on-hold": _("Paused"),
    "resolved": _("Over"),
    "remission": _("In remission"),
    "inactive": _("No longer active"),
    "unconfirmed": _("Not confirmed"),
    "provisional": _("Not confirmed"),
    "differential": _("Not confirmed"),
    "preliminary": _("Not final"),
    "draft": _("Not final"),
    "planned": _("Planned"),
}
NEGATIONS = {
    "doNotPerform": _("Must not be done or given"),
    "notGiven": STATES["not-done"],
    "notDone": STATES["not-done"],
}
STATE_PATHS = (
    *("verificationStatus.coding.code", "verificationStatus", "status"),
    *("clinicalStatus.coding.code", "clinicalStatus"),
)
# FHIR's own codes, which come without words.
CODES = {
    **STATES,
    "female": _("Female"),
    "male": _("Male"),
    "other": _("Other"),
    "unknown": _("Not known"),
    "mild": _("Mild"),
    "moderate": _("Moderate"),
    "severe": _("Severe"),
    "low": _("Low risk"),
    "high": _("High risk"),
    "unable-to-assess": _("Not known"),
    "active": _("Active"),
    "current": _("Current"),
    "in-progress": _("In progress"),
    "completed": _("Completed"),
    "finished": _("Completed"),
    "final": _("Final"),
    "amended": _("Corrected"),
    "corrected": _("Corrected"),
    "superseded": _("Replaced"),
}
CODED = {
    "gender",
    "severity",
    "clinicalStatus",
}  # The first path of each fact that holds such codes.

FACTS = (
    (_("Date of birth"), ("birthDate",)),
    (_("Gender"), ("gender",)),
    (_("Address"), ("address",)),
    (_("Phone or e-mail"), ("telecom.value",)),
    (_("Language"), ("communication.language",)),
    (_("Result"), ("value[x]", "dataAbsentReason")),
    (_("Usual range"), ("referenceRange",)),
    (_("Meaning"), ("interpretation", "conclusion")),
    (_("Results"), ("result",)),
    (_("Reaction"), ("reaction.manifestation",)),
    (_("How serious"), ("severity", "criticality", "reaction.severity")),
    (_("How to take it"), ("dosageInstruction.text", "dosage.text")),
    (_("Reason"), ("reasonCode", "reasonReference", "statusReason")),
    (_("Part of the body"), ("bodySite", "site")),
    (_("Activities"), ("activity.detail.code",)),
    (_("Period"), ("period", "performedPeriod", "effectivePeriod", "billablePeriod")),
    (_("Ended"), ("abatement[x]",)),
    (_("Care provider"), ("requester", "performer.actor", "performer", "participant.individual")),
    (_("Organisation"), ("serviceProvider", "provider", "custodian", "managingOrganization")),
    (_("Place"), ("location.location", "location")),
    (_("Total"), ("total.amount", "total")),
    (_("Batch number"), ("lotNumber",)),
    (_("Notes"), ("note.text", "comment", "payload.contentString")),
    (_("Status"), ("clinicalStatus", "status")),
)


def title(resource: Element) -> str:
    name = first(resource, *TITLES.get(resource["resourceType"], ()), *ANY_TITLE)
    return SNOMED_TAG.sub("", name)


def detail(resource: Element) -> str:
    if resource["resourceType"] == "Observation":
        parts = (f"{name}: {value}" for name, value in _components(resource))
        return first(resource, "value[x]") or joined(parts, "; ")
    if resource["resourceType"] == "Patient" and (born := first(resource, "birthDate")):
        return str(_("Born %(date)s")) % {"date": day(born)}
    return joined(at(resource, path) for path in DETAILS.get(resource["resourceType"], ()))


def state(resource: Element) -> str:
    codes = [code for path in STATE_PATHS for code in find(resource, path)]
    negations = (words for name, words in NEGATIONS.items() if resource.get(name) is True)
    states = (words for code, words in STATES.items() if code in codes)
    return str(next(negations, None) or next(states, ""))


def facts(resource: Element) -> Iterator[tuple[str, str]]:
    yield from _components(resource)
    for label, paths in FACTS:
        if value := next(filter(None, (at(resource, path) for path in paths)), ""):
            words = (str(CODES.get(code, code)) for code in value.split(", "))
            yield str(label), joined(words) if paths[0] in CODED else value


def attached_text(resource: Element) -> str:
    """The plain text of a letter or report that the resource carries inside it."""
    attachments = find(resource, "content.attachment") + find(resource, "presentedForm")
    return joined(map(_plain_text, attachments), "\n\n")


def _components(resource: Element) -> Iterator[tuple[str, str]]:
    for component in find(resource, "component"):
        if value := first(component, "value[x]"):
            yield first(component, "code") or str(_("Result")), value


def _plain_text(attachment: object) -> str:
    if not first(attachment, "contentType").lower().startswith("text/plain"):
        return ""
    try:
        return base64.b64decode(first(attachment, "data")).decode(errors="replace").strip()
    except ValueError:
        return ""
