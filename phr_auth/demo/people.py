"""The demo's people, as entries of a registry file. All of them are made up."""

from collections.abc import Sequence

from phr_auth.demo.stage import Entry

PASSWORD = "try-the-demo"
ALICE = "alice@example.org"
RECORD = "a11ce000-0000-4000-8000-000000000001"
WORK = "a11ce000-0000-4000-8000-000000000002"
BSN = {"system": "urn:oid:2.16.840.1.113883.2.4.6.3", "value": "999999990"}  # A test number.

ACCOUNTS: list[Entry] = [
    {"id": f"{username}@example.org", "username": username, "name": name, "password": PASSWORD}
    | {"admin": username == "admin"}
    for username, name in [
        ("alice", "Alice Example"),
        ("bob", "Bob Sample"),
        ("admin", "Demo Admin"),
    ]
]


def record(consents: Sequence[Entry]) -> Entry:
    clinical = ["Patient", "AllergyIntolerance", "Condition", "MedicationRequest", "Observation"]
    return {
        "id": RECORD,
        "label": "Alice Example",
        "owner": ALICE,
        "identifiers": [BSN],
        "carenets": [
            {
                "id": WORK,
                "name": "Work/School",
                "accounts": ["bob@example.org"],
                "types": ["AllergyIntolerance", "Immunization"],
            },
            {"name": "Physicians", "types": [*clinical, "Immunization", "Encounter", "Procedure"]},
        ],
        "consents": list(consents),
    }
