"""Alice's made-up medical history, as FHIR resources whose dates end near today."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from phr_auth.demo import people

Resource = dict[str, Any]

SNOMED = "http://snomed.info/sct"
LOINC = "http://loinc.org"
RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
CVX = "http://hl7.org/fhir/sid/cvx"
HL7 = "http://terminology.hl7.org/CodeSystem"
PATIENT = {"reference": f"Patient/{people.RECORD}"}

# Each row starts with how many days ago it was.
CONDITIONS = [
    (7300, "195967001", "Asthma", "active"),
    (760, "44054006", "Type 2 diabetes", "active"),
    (1500, "21897009", "Generalised anxiety disorder", "active"),
    (410, "44465007", "Sprained ankle", "resolved"),
]
ALLERGIES = [
    (9000, "762952008", "Peanut", "food", "high", "Anaphylaxis"),
    (4100, "764146007", "Penicillin", "medication", "low", "Skin rash"),
]
MEDICINES = [
    (35, "860975", "Metformin 500 mg extended-release tablet", "One tablet with the evening meal"),
    (120, "312941", "Sertraline 50 mg tablet", "One tablet each morning"),
    (200, "435", "Salbutamol inhaler", "Two puffs when short of breath"),
]
VACCINATIONS = [
    (60, "140", "Seasonal flu vaccine"),
    (430, "213", "COVID-19 vaccine"),
    (1900, "115", "Tetanus, diphtheria and whooping cough vaccine"),
    (5200, "43", "Hepatitis B vaccine"),
]
VISITS = [
    (35, "390906007", "Diabetes follow-up"),
    (220, "162673000", "Yearly check-up"),
    (410, "50849002", "Emergency visit for a sprained ankle"),
]
PROCEDURES = [(220, "127783003", "Lung function test"), (410, "19490002", "X-ray of the ankle")]
MEASURED_ON = (760, 400, 220, 35)
MEASUREMENTS = [
    ("laboratory", "4548-4", "Haemoglobin A1c", "%", (8.1, 7.4, 6.9, 6.6)),
    ("laboratory", "2093-3", "Total cholesterol", "mg/dL", (221, 208, 196, 188)),
    ("vital-signs", "29463-7", "Body weight", "kg", (82.5, 79.8, 77.1, 75.6)),
    ("vital-signs", "8867-4", "Heart rate", "/min", (78, 74, 72, 69)),
]


def resources() -> Iterator[Resource]:
    yield {
        "resourceType": "Patient",
        "id": people.RECORD,
        "identifier": [people.BSN],
        "name": [{"use": "official", "family": "Example", "given": ["Alice"]}],
        "gender": "female",
        "birthDate": "1984-03-14",
        "telecom": [{"system": "email", "value": people.ALICE}],
        "address": [{"line": ["1 Sample Street"], "city": "Exampleton"}],
    }
    entries = [*_complaints(), *_treatments(), *_measurements()]
    for number, entry in enumerate(entries, 1):
        yield {**entry, "id": f"alice-{number}"}


def _complaints() -> Iterator[Resource]:
    for ago, code, name, status in CONDITIONS:
        yield {
            "resourceType": "Condition",
            "subject": PATIENT,
            "code": _concept(SNOMED, code, name),
            "category": [_concept(f"{HL7}/condition-category", "problem-list-item")],
            "clinicalStatus": _concept(f"{HL7}/condition-clinical", status),
            "onsetDateTime": _day(ago),
        }
    for ago, code, name, category, criticality, reaction in ALLERGIES:
        yield {
            "resourceType": "AllergyIntolerance",
            "patient": PATIENT,
            "code": _concept(SNOMED, code, name),
            "category": [category],
            "criticality": criticality,
            "clinicalStatus": _concept(f"{HL7}/allergyintolerance-clinical", "active"),
            "reaction": [{"manifestation": [{"text": reaction}]}],
            "recordedDate": _day(ago),
        }


def _treatments() -> Iterator[Resource]:
    for ago, code, name, dosage in MEDICINES:
        yield {
            "resourceType": "MedicationRequest",
            "subject": PATIENT,
            "status": "active",
            "intent": "order",
            "medicationCodeableConcept": _concept(RXNORM, code, name),
            "dosageInstruction": [{"text": dosage}],
            "authoredOn": _day(ago),
        }
    for ago, code, name in VACCINATIONS:
        yield {
            "resourceType": "Immunization",
            "patient": PATIENT,
            "status": "completed",
            "vaccineCode": _concept(CVX, code, name),
            "occurrenceDateTime": _day(ago),
        }
    for ago, code, name in VISITS:
        yield {
            "resourceType": "Encounter",
            "subject": PATIENT,
            "status": "finished",
            "class": {"system": f"{HL7}/v3-ActCode", "code": "AMB"},
            "type": [_concept(SNOMED, code, name)],
            "period": {"start": _day(ago)},
        }
    for ago, code, name in PROCEDURES:
        yield {
            "resourceType": "Procedure",
            "subject": PATIENT,
            "status": "completed",
            "code": _concept(SNOMED, code, name),
            "performedDateTime": _day(ago),
        }


def _measurements() -> Iterator[Resource]:
    for category, code, name, unit, values in MEASUREMENTS:
        for ago, value in zip(MEASURED_ON, values, strict=True):
            yield {
                "resourceType": "Observation",
                "subject": PATIENT,
                "status": "final",
                "category": [_concept(f"{HL7}/observation-category", category)],
                "code": _concept(LOINC, code, name),
                "valueQuantity": {"value": value, "unit": unit},
                "effectiveDateTime": _day(ago),
            }


def _concept(system: str, code: str, text: str = "") -> Resource:
    return {"coding": [{"system": system, "code": code}]} | ({"text": text} if text else {})


def _day(ago: int) -> str:
    return (date.today() - timedelta(days=ago)).isoformat()
