"""Import and `$export` of some resources, and of ten times as many."""

import os
import time
import uuid
from contextlib import suppress
from typing import NamedTuple

import psutil
import requests
from django.conf import settings

from tests.bench import report
from tests.bench.load import RunFailed
from tests.fhir.samples import CATEGORY, coded, lines, observation, patient, ref
from tests.harness import environment
from tests.harness.processes import PHR_AUTH

PER_PATIENT = 200
IMPORTS_A_SECOND = 2000
LONGEST, LARGEST = 12, 1.2  # Time and memory for ten times the data.


class Job(NamedTuple):
    name: str
    resources: int
    seconds: float
    peak_mb: float


def run(stage, options):
    imports, exports = [], []
    for count in options.resources // 10, options.resources:
        path, site = settings.PHR_DATA_DIR / "input.ndjson", stage.site(f"bulk_{count}")
        _write_input(path, count)
        imports.append(_import(path, count, stage.url_of(site)))
        exports.append(_export(site, count))
    headings = ("Job", "Resources", "Seconds", "Resources/s", "Peak RSS MB")
    report.print_table(headings, [_row(job) for job in imports + exports])
    return _print_goals(imports, exports)


def _row(job):
    rate = job.resources / job.seconds
    return job.name, f"{job.resources:,}", f"{job.seconds:.1f}", f"{rate:.0f}", f"{job.peak_mb:.0f}"


def _print_goals(imports, exports):
    rate = imports[1].resources / imports[1].seconds
    goals = [("import, a second", rate, f"at least {IMPORTS_A_SECOND}", rate >= IMPORTS_A_SECOND)]
    for small, large in imports, exports:
        for field, bound in ("seconds", LONGEST), ("peak_mb", LARGEST):
            ratio = getattr(large, field) / getattr(small, field)
            name = f"{large.name}, {field}, larger to smaller"
            goals.append((name, ratio, f"at most {bound}", ratio <= bound))
    rows = [(name, f"{n:.2f}", bound, "yes" if met else "NO") for name, n, bound, met in goals]
    report.print_table(("Measure", "Value", "Goal", "Met"), rows)
    return all(met for *_, met in goals)


def _write_input(path, count):
    """Observations of about 1 kB, as Synthea's are, in no order, with their patients last."""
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


def _import(path, count, database_url):
    """The whole command, its start included."""
    env, began = environment.for_child({"DATABASE_URL": database_url}), time.monotonic()
    command = psutil.Popen([*PHR_AUTH, "import_fhir", "--verbosity=0", path], env=env)
    peak = 0
    while command.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, command.memory_info().rss)
        time.sleep(0.02)
    if command.returncode:
        raise RunFailed("The import failed.")
    return Job("import", count, time.monotonic() - began, peak / 2**20)


def _export(site, count):
    """From kick-off to the last byte. The memory is that of the largest worker."""
    session, workers = requests.Session(), site.process.children()
    session.headers["Authorization"] = f"Bearer {site.token()}"
    session.get(f"{site.url}/fhir/Patient?_count=1").raise_for_status()
    exported, peak, began = 0, 0, time.monotonic()
    status = session.get(f"{site.url}/fhir/$export").headers["Content-Location"]
    while (response := session.get(status)).status_code == 202:
        pass
    for file in response.json()["output"]:
        session.headers["Authorization"] = f"Bearer {site.token()}"
        for chunk in session.get(file["url"], stream=True).iter_content(2**18):
            exported += chunk.count(b"\n")
            peak = max(peak, *(worker.memory_info().rss for worker in workers))
    if exported != count:
        raise RunFailed(f"{exported} of {count} resources were exported.")
    return Job("export", count, time.monotonic() - began, peak / 2**20)
