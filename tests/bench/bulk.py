"""Import and `$export` at two sizes: `python -m tests.bench.bulk [RESOURCES]`."""

import os
import subprocess
import sys
import time
import uuid

import django
import psutil
import psycopg2
import requests

from tests.harness import environment
from tests.harness.processes import PHR_AUTH, Server

PER_PATIENT = 200


def main(size=200_000):
    environment.isolate()
    django.setup()
    from django.conf import settings

    from phr_auth.ops.embedded import Postgres

    with Postgres(settings.PHR_DATA_DIR) as postgres:
        for count in size // 10, size:
            path = settings.PHR_DATA_DIR / "input.ndjson"
            _write_input(path, count)
            _new_database(postgres)
            _measure_import(path, count)
            _measure_export(count)


def _write_input(path, count):
    """Observations of about 1 kB, as Synthea's are, in no order, with their patients last."""
    from tests.fhir.samples import CATEGORY, coded, lines, observation, patient, ref

    patients = [str(uuid.uuid4()) for _ in range(count // PER_PATIENT)]
    with path.open("w", encoding="utf-8") as file:
        for n in range(count - len(patients)):
            elements = {
                "meta": {"profile": ["http://hl7.org/fhir/StructureDefinition/vitalsigns"]},
                "category": [coded(CATEGORY, "vital-signs")],
                "code": coded("http://loinc.org", f"{n % 500}-4") | {"text": "Heart rate"},
                "encounter": ref(f"Encounter/{uuid.uuid4()}"),
                "effectiveDateTime": "2024-05-01T09:30:00+02:00",
                "valueQuantity": {"value": n % 900 / 10, "system": "http://unitsofmeasure.org"},
                "note": [{"text": os.urandom(170).hex()}],
            }
            subject = f"Patient/{patients[n % len(patients)]}"
            file.write(lines(observation(str(uuid.uuid4()), subject, **elements)))
        file.write(lines(*map(patient, patients)))


def _new_database(postgres):
    from django.core.management import call_command
    from django.db import connection

    from tests.harness.database import execute

    connection.close()
    execute(postgres.url(), "DROP DATABASE IF EXISTS test WITH (FORCE)")
    execute(postgres.url(), "CREATE DATABASE test")
    os.environ["DATABASE_URL"] = postgres.url("test")
    host = psycopg2.extensions.parse_dsn(postgres.url())["host"]
    connection.settings_dict["OPTIONS"]["host"] = host
    call_command("migrate", verbosity=0)


def _measure_import(path, count):
    postgres, began = _postgres_seconds(), time.monotonic()
    command = [*PHR_AUTH, "import_fhir", "--verbosity=0", path]
    _, status, usage = os.wait4(subprocess.Popen(command, env=environment.for_child()).pid, 0)
    seconds = time.monotonic() - began
    assert status == 0, "The import failed."
    time.sleep(1)  # Until Postgres has reaped the connection's process, and counts its time.
    cpu = usage.ru_utime + usage.ru_stime, _postgres_seconds() - postgres
    _print("import", count, seconds, cpu, usage.ru_maxrss * 1024)


def _measure_export(count):
    from django.conf import settings

    from tests.smart import services

    with Server() as server:
        settings.PHR_BASE_URL = server.wait_until_listening().url
        service, session = services.service(all_records=True), requests.Session()
        session.headers["Authorization"] = f"Bearer {service.token()}"
        session.get(f"{server.url}/fhir/Patient?_count=1").raise_for_status()
        processes = psutil.Process(server.process.pid).children(recursive=True)
        before, began = (_seconds(processes), _postgres_seconds()), time.monotonic()
        exported = _export(session, server.url, service)
        seconds = time.monotonic() - began
        assert exported == count, f"{exported} of {count} resources were exported."
        cpu = _seconds(processes) - before[0], _postgres_seconds() - before[1]
        _print("export", count, seconds, cpu, max(p.memory_info().rss for p in processes))


def _export(session, url, service):
    status = session.get(f"{url}/fhir/$export").headers["Content-Location"]
    while (response := session.get(status)).status_code == 202:
        pass
    exported = 0
    for file in response.json()["output"]:
        session.headers["Authorization"] = f"Bearer {service.token()}"
        exported += session.get(file["url"]).content.count(b"}\n")
    return exported


def _postgres_seconds():
    from django.db import connection

    connection.ensure_connection()
    postmaster = psutil.Process(connection.connection.get_backend_pid()).parent()
    return _seconds([postmaster, *postmaster.children()])


def _seconds(processes):
    return sum(sum(process.cpu_times()[:4]) for process in processes)


def _print(what, count, seconds, cpu, memory):
    print(
        f"{what} {count:>9,}: {seconds:6.1f} s, {count / seconds:6,.0f}/s; "
        f"CPU {cpu[0]:.1f} s and Postgres {cpu[1]:.1f} s; {memory / 2**20:.0f} MiB",
        flush=True,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
