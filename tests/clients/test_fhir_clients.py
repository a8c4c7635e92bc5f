"""The public smart-fetch and fhirclient, unchanged, against the running server."""

import gzip
import json
import sys
from collections import defaultdict
from pathlib import Path

import pytest
import requests
from fhirclient.client import FHIRClient
from fhirclient.models.observation import Observation
from fhirclient.models.patient import Patient

from phr_auth.fhir.importing.run import import_fhir
from records.models import AuditEvent
from tests.fhir.samples import ADA, CATEGORY, coded, observation, patient, ref, resource, write
from tests.harness.processes import run_command
from tests.smart import services

SMART_FETCH = [str(Path(sys.executable).with_name("smart-fetch"))]


@pytest.fixture
def imported(transactional_db, tmp_path):
    usual = {"category": [coded(CATEGORY, "vital-signs")], "performer": [ref("Practitioner/doc")]}
    observations = [observation(f"o{n}", **usual) for n in range(3)]
    people = patient(), patient("ben", "Ben"), resource("Practitioner", "doc")
    import_fhir([write(tmp_path / "in.ndjson", *people, *observations)])


def smart_fetch(server, folder, *arguments):
    key = folder / "key.pem"
    key.write_text(services.private_pem(services.rsa_key()))
    service = services.service(all_records=True, public_key=services.public_pem(services.rsa_key()))
    login = "--smart-client-id", service.client_id, "--smart-key", key
    url = "--fhir-url", f"{server.url}/fhir"
    result = run_command(*arguments, folder / "out", *url, *login, program=SMART_FETCH)
    assert result.returncode == 0, result.stdout + result.stderr
    found = defaultdict(set)
    for path in (folder / "out").glob("*.ndjson.gz"):
        for item in map(json.loads, gzip.decompress(path.read_bytes()).splitlines()):
            found[item["resourceType"]].add(item["id"])
    return found


def test_smart_fetch_exports_the_imported_patients(server, imported, tmp_path):
    found = smart_fetch(server, tmp_path, "bulk", "--type", "Patient,Observation")
    assert found == {"Patient": {ADA, "ben"}, "Observation": {"o0", "o1", "o2"}}
    assert AuditEvent.objects.filter(record_id=ADA, action="export").count() == 2


def test_smart_fetch_follows_references_to_reference_data(server, imported, tmp_path):
    found = smart_fetch(server, tmp_path, "export")
    assert (found["Patient"], found["Practitioner"]) == ({ADA, "ben"}, {"doc"})


def test_fhirclient_logs_in_reads_pages_and_writes(server, imported):
    service = services.service(all_records=True)
    client = FHIRClient(
        settings={
            "app_id": service.client_id,
            "api_base": f"{server.url}/fhir",
            "jwt_token": service.assertion(),
            "scope": "system/*.read system/Observation.write",
        }
    )
    client.prepare()
    client.authorize()

    assert Patient.read(ADA, client.server).name[0].given == ["Ada"]
    created = Observation(Observation(observation(None)).create(client.server))
    created.status = "amended"
    assert created.update(client.server)["meta"]["versionId"] == "2"
    search = Observation.where({"patient": ADA, "_count": "3"})
    found = {item.id for item in search.perform_resources_iter(client.server)}
    assert found == {"o0", "o1", "o2", created.id}


def test_an_export_outlives_the_server_that_began_it(start_server, imported, settings):
    first = start_server()
    settings.PHR_BASE_URL = first.url
    bearer = {"Authorization": f"Bearer {services.service(all_records=True).token()}"}
    kick_off = requests.get(f"{first.url}/fhir/Patient/$export?_type=Patient", headers=bearer)
    first.stop()

    start_server(port=first.port)
    (file,) = requests.get(kick_off.headers["Content-Location"], headers=bearer).json()["output"]
    lines = requests.get(file["url"], headers=bearer).text.splitlines()
    assert {json.loads(line)["id"] for line in lines} == {ADA, "ben"}
