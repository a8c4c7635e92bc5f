from phr_auth.demo.stage import Entry, Exhibit, Stage

AGB = "urn:oid:2.16.840.1.113883.2.4.6.1"
ACTOR, CUSTODIAN = f"{AGB}:00000001", f"{AGB}:00000002"
ACTOR_APP, ACTOR_VENDOR = "nursing-home@care.example.org", "00000001"


def exhibit(stage: Stage) -> Exhibit:
    """One server plays both vendors."""
    home: Entry = {
        "id": ACTOR_APP,
        "name": "Example Nursing Home",
        "description": "Lets the nurses who care for you read your record.",
        "autonomous_reason": "Our nurses check your allergies and medicines, also at night.",
        "nuts": {"id": ACTOR, "vendor": ACTOR_VENDOR, "api_key": stage.secret(ACTOR_APP)},
    }
    hospital: Entry = {
        "id": "hospital@care.example.org",
        "name": "Example Hospital",
        "description": "Keeps your record, and answers other care organisations that ask for it.",
        "nuts": {
            "id": CUSTODIAN,
            "vendor": "00000002",
            "api_key": stage.secret(CUSTODIAN),
            "endpoint_id": "example-hospital-oauth",
        },
    }
    return Exhibit(
        vendors=[
            {"id": ACTOR_VENDOR, "name": "Vendor A", "local": True},
            {"id": "00000002", "name": "Vendor B", "local": True},
        ],
        apps=[home, hospital],
        consents=[{"app": ACTOR_APP, "carenet": "Physicians"}],
        guide=[
            "Nuts: `phr-auth demo --nuts` prints each step by which a nursing home gets to read",
            "Alice's record. Her history then names the professional.",
        ],
    )
