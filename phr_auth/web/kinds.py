"""Everyday names for document types, grouped into the kinds of data that patients think in.

A type is a FHIR resource type, the namespace and root element of an XML document, or a media type.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

INDIVO = "http://indivo.org/vocab/xml/documents#"


@dataclass(frozen=True)
class Kind:
    """A kind of data, with the name of each document type that belongs to it."""

    key: str
    name: StrOrPromise = field(compare=False)
    types: Mapping[str, StrOrPromise] = field(compare=False, repr=False)


PERSONAL = Kind(
    "personal",
    _("Personal details"),
    {
        "Patient": _("Personal details"),
        "Person": _("Identity details"),
        "RelatedPerson": _("Relatives and contacts"),
        "Consent": _("Recorded wishes and consents"),
        f"{INDIVO}Demographics": _("Personal details"),
        f"{INDIVO}Contact": _("Contact details"),
    },
)
CONDITIONS = Kind(
    "conditions",
    _("Health problems"),
    {
        "Condition": _("Health problems"),
        "FamilyMemberHistory": _("Family health history"),
        "ClinicalImpression": _("Assessments"),
        "RiskAssessment": _("Health risks"),
        "Flag": _("Alerts"),
        f"{INDIVO}Problem": _("Health problems"),
    },
)
ALLERGIES = Kind(
    "allergies",
    _("Allergies"),
    {
        "AllergyIntolerance": _("Allergies"),
        "AdverseEvent": _("Harmful reactions"),
        f"{INDIVO}Allergy": _("Allergies"),
    },
)
MEDICINES = Kind(
    "medicines",
    _("Medicines"),
    {
        "MedicationRequest": _("Prescriptions"),
        "MedicationStatement": _("Medicines taken"),
        "MedicationAdministration": _("Medicines given"),
        "MedicationDispense": _("Medicines from the pharmacy"),
        "Medication": _("Medicine details"),
        f"{INDIVO}Medication": _("Medicines"),
    },
)
VACCINATIONS = Kind(
    "vaccinations",
    _("Vaccinations"),
    {
        "Immunization": _("Vaccinations"),
        "ImmunizationRecommendation": _("Advised vaccinations"),
        f"{INDIVO}Immunization": _("Vaccinations"),
    },
)
RESULTS = Kind(
    "results",
    _("Test results and measurements"),
    {
        "Observation": _("Test results and measurements"),
        "DiagnosticReport": _("Test reports"),
        "ImagingStudy": _("Scans and X-rays"),
        "Specimen": _("Samples"),
        f"{INDIVO}Lab": _("Lab results"),
        f"{INDIVO}VitalSign": _("Measurements"),
    },
)
CARE = Kind(
    "care",
    _("Visits and treatments"),
    {
        "Encounter": _("Visits"),
        "Appointment": _("Appointments"),
        "EpisodeOfCare": _("Periods of care"),
        "Procedure": _("Treatments and operations"),
        "ServiceRequest": _("Referrals and orders"),
        "CarePlan": _("Care plans"),
        "Goal": _("Health goals"),
        "NutritionOrder": _("Diets"),
        "Task": _("Things to do"),
        f"{INDIVO}Procedure": _("Treatments and operations"),
    },
)
DEVICES = Kind(
    "devices",
    _("Devices and supplies"),
    {
        "Device": _("Devices and implants"),
        "DeviceRequest": _("Ordered devices"),
        "DeviceUseStatement": _("Devices in use"),
        "SupplyDelivery": _("Supplies"),
        "VisionPrescription": _("Glasses and lenses"),
        f"{INDIVO}Equipment": _("Devices and implants"),
    },
)
NOTES = Kind(
    "notes",
    _("Notes and letters"),
    {
        "DocumentReference": _("Notes and letters"),
        "Composition": _("Summaries"),
        "Communication": _("Messages"),
        "QuestionnaireResponse": _("Completed questionnaires"),
        "Provenance": _("Where data came from"),
        f"{INDIVO}SimpleClinicalNote": _("Notes and letters"),
        f"{INDIVO}Models": _("Health data from apps"),
        "urn:hl7-org:v3ClinicalDocument": _("Summaries"),
    },
)
CARERS = Kind(
    "carers",
    _("Care providers"),
    {
        "CareTeam": _("Care teams"),
        "Practitioner": _("Doctors and other professionals"),
        "PractitionerRole": _("Roles of professionals"),
        "Organization": _("Organisations"),
        "Location": _("Places of care"),
    },
)
INSURANCE = Kind(
    "insurance",
    _("Insurance and bills"),
    {
        "Coverage": _("Insurance"),
        "Claim": _("Insurance claims"),
        "ClaimResponse": _("Answers to claims"),
        "ExplanationOfBenefit": _("Insurance statements"),
        "Invoice": _("Bills"),
    },
)
FILES = Kind(
    "files",
    _("Files and pictures"),
    {
        "Binary": _("Attachments"),
        "Media": _("Photos and recordings"),
        "application/pdf": _("PDF files"),
        "application/dicom": _("Scans and X-rays"),
        "application/json": _("Data files"),
        "application/octet-stream": _("Other files"),
        "text/csv": _("Spreadsheets"),
        "text/html": _("Web pages"),
        "text/plain": _("Text files"),
    },
)
OTHER = Kind("other", _("Other data"), {"": _("Other documents")})

KINDS = (
    *(PERSONAL, CONDITIONS, ALLERGIES, MEDICINES, VACCINATIONS, RESULTS, CARE, DEVICES, NOTES),
    *(CARERS, INSURANCE, FILES, OTHER),
)

_KIND_OF_TYPE = {type_: kind for kind in KINDS for type_ in kind.types}
_MEDIA_TYPE = re.compile(r"([a-z]+)/([\w.+-]+)")
_MEDIA_FAMILIES = {"image": _("Pictures"), "audio": _("Sound recordings"), "video": _("Videos")}
_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")


def kind_of(type_: str) -> Kind:
    return _KIND_OF_TYPE.get(type_) or (FILES if _MEDIA_TYPE.fullmatch(type_) else OTHER)


def type_name(type_: str) -> str:
    """The plural name of a type in the active language; an unknown one is spelled out."""
    if kind := _KIND_OF_TYPE.get(type_):
        return str(kind.types[type_])
    if media := _MEDIA_TYPE.fullmatch(type_):
        return f"{_MEDIA_FAMILIES.get(media[1], _('Other files'))} ({media[2].upper()})"
    local_name = re.split(r"[#/:]", type_)[-1]
    return _WORD_START.sub(" ", local_name).capitalize() or type_


def type_names(types: Iterable[str]) -> list[str]:
    """The distinct names of these types, in the order of their kinds."""
    ordered = (type_ for members in by_kind(types).values() for type_ in members)
    return list(dict.fromkeys(map(type_name, ordered)))


def by_kind(types: Iterable[str]) -> dict[Kind, list[str]]:
    """These types under their kinds, in the order of `KINDS`, without empty kinds."""
    groups: dict[Kind, list[str]] = {kind: [] for kind in KINDS}
    for type_ in sorted(set(types)):
        groups[kind_of(type_)].append(type_)
    return {kind: members for kind, members in groups.items() if members}


def summary(types: Iterable[str]) -> list[str]:
    """Like `type_names`, but a kind whose types are all there goes by its own name."""
    names: list[str] = []
    for kind, members in by_kind(types).items():
        names += [str(kind.name)] if kind.types.keys() <= set(members) else type_names(members)
    return list(dict.fromkeys(names))
