"""Sets the demo up: people and data at the first start, the sample apps at every start."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from apps_registry.registry_file import loader
from phr_auth.config import SetupError
from phr_auth.demo import backend_service, health_record, nuts, oauth1, people, smart_app, sso
from phr_auth.demo.listings import with_profile
from phr_auth.demo.stage import Exhibit, Stage
from phr_auth.fhir.importing.run import import_fhir
from records.models import Account, Record

EXHIBITS: list[Callable[[Stage], Exhibit]] = [
    oauth1.exhibit,
    smart_app.exhibit,
    backend_service.exhibit,
    sso.exhibit,
    nuts.exhibit,
]


def set_up(stage: Stage) -> list[Exhibit]:
    first_start = not Record.objects.filter(pk=people.RECORD, owner__email=people.ALICE).exists()
    if first_start and Account.objects.exists():
        raise SetupError(
            "This database has accounts of its own, and the demo would add an admin with a public "
            "password. Unset DATABASE_URL, or name an empty database."
        )
    exhibits = [exhibit(stage) for exhibit in EXHIBITS]
    registry = {
        "apps": [with_profile(app) for exhibit in exhibits for app in exhibit.apps],
        "vendors": [vendor for exhibit in exhibits for vendor in exhibit.vendors],
    }
    if first_start:
        _import_health_record()
        consents = [consent for exhibit in exhibits for consent in exhibit.consents]
        registry |= {"accounts": people.ACCOUNTS, "records": [people.record(consents)]}
    loader.load({section: entries for section, entries in registry.items() if entries})
    for exhibit in exhibits:
        if exhibit.prepare:
            exhibit.prepare()
    return exhibits


def welcome(stage: Stage, exhibits: list[Exhibit]) -> str:
    return "\n".join(
        [
            "",
            f"The demo is running. Open {stage.url}/",
            "",
            f"Sign in with the password {people.PASSWORD} as:",
            "  alice   a patient",
            "  bob     her co-worker, who sees only her allergies and vaccinations",
            f"  admin   at {stage.url}/admin/",
            *(line for exhibit in exhibits for line in ("", *exhibit.guide)),
            "",
            f"To register an app of your own, apply at {stage.url}/developers/",
            "and approve it as admin, under Applications.",
            "",
            f"Ctrl-C stops it. To start afresh, delete {stage.folder}",
        ]
    )


def _import_health_record() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "alice.ndjson")
        path.write_text("".join(f"{json.dumps(entry)}\n" for entry in health_record.resources()))
        import_fhir([str(path)])
