"""An import writes with COPY on a second thread, and is still one transaction."""

import hashlib
import json
import os
import signal
import subprocess
import threading
import time

import pytest
from django.db import DataError, connection, transaction

from phr_auth.fhir.importing import background, run, staging
from phr_auth.fhir.importing.problems import ImportFailed
from phr_auth.fhir.importing.run import import_fhir
from records.models import AuditEvent, Document, Record
from tests.fhir.samples import lines, observation, patient
from tests.harness import environment
from tests.harness.database import execute
from tests.harness.processes import PHR_AUTH, run_command, wait_until

pytestmark = pytest.mark.django_db(transaction=True)

SLOW_INSERT = "SELECT pg_sleep(0.2); INSERT INTO records_tally VALUES ('{}', 1, now())"


def tallies():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM records_tally")
        return cursor.fetchone()[0]


def test_a_query_sees_all_that_was_submitted_before_it():
    with transaction.atomic(), background.writing() as writer:
        for name in "ab":
            writer.execute(SLOW_INSERT.format(name))
        assert tallies() == 2


def test_nothing_that_was_submitted_outlives_an_interruption():
    with pytest.raises(KeyboardInterrupt), transaction.atomic(), background.writing() as writer:  # noqa: PT012
        for name in "abc":
            writer.execute(SLOW_INSERT.format(name))
        raise KeyboardInterrupt
    connection.cursor().execute("SELECT pg_sleep(0.5)")
    assert tallies() == 0


def test_further_interruptions_do_not_start_the_rollback_during_a_statement(request):
    """Two threads that wait for one connection's answers can hang for good."""
    usual = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGUSR1, usual))
    finished, left = threading.Event(), threading.Event()

    def under_three_interruptions(cursor):
        for _ in range(3):
            time.sleep(0.1)  # Like a statement that is slow to notice its cancellation.
            if not left.is_set():
                signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        time.sleep(0.1)
        finished.set()

    connection.ensure_connection()
    with pytest.raises(KeyboardInterrupt), background.writing() as writer:
        writer._submit(under_three_interruptions).result()
    left.set()
    assert finished.is_set()


@pytest.mark.parametrize(
    "lock",
    [
        pytest.param("SELECT pg_advisory_xact_lock(hashtext('phr-auth import_fhir'))", id="query"),
        pytest.param("LOCK records_version IN SHARE MODE", id="copy"),
    ],
)
def test_ctrl_c_ends_an_import_that_waits_for_a_lock(tmp_path, lock):
    path = tmp_path / "input.ndjson"
    path.write_text(lines(patient(), observation()))

    def is_waiting():
        return execute(os.environ["DATABASE_URL"], "SELECT 1 FROM pg_locks WHERE NOT granted")

    with transaction.atomic():
        connection.cursor().execute(lock)
        command = subprocess.Popen(
            [*PHR_AUTH, "import_fhir", path],
            env=environment.for_child(),
            # A shell's background job ignores Ctrl-C, and so would its children.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            wait_until(is_waiting, "the import to reach the lock")
            command.send_signal(signal.SIGINT)
            assert command.wait(20) == 128 + signal.SIGINT
        finally:
            command.kill()
        assert not is_waiting()
    assert [model.objects.count() for model in (Record, Document, AuditEvent)] == [0, 0, 0]


def test_the_first_failure_is_raised_even_if_nothing_is_asked_afterwards():
    failure = pytest.raises(DataError, match="division by zero")
    with failure, transaction.atomic(), background.writing() as writer:
        writer.execute(SLOW_INSERT.format("a"))
        writer.execute("SELECT 1 / 0")
        writer.fetch("SELECT 1")
    assert tallies() == 0


def test_an_id_that_is_taken_during_an_import_undoes_all_of_it(tmp_path, monkeypatch):
    taken, path = observation("o9", "Patient/ada"), tmp_path / "input.ndjson"
    path.write_text(lines(patient("ada"), taken))
    import_fhir([path])
    before = [model.objects.count() for model in (Record, Document, AuditEvent)]
    more = [observation(f"o{number}", "Patient/ben") for number in range(20)]
    path.write_text(lines(patient("ben"), *more))
    monkeypatch.setattr(staging, "BATCH_WEIGHT", 8000)
    monkeypatch.setattr(staging, "Stored", lambda *row: None)  # As if it was stored just after.
    with pytest.raises(ImportFailed, match="taken meanwhile"):
        import_fhir([path])
    assert [model.objects.count() for model in (Record, Document, AuditEvent)] == before


@pytest.mark.parametrize("text", ["a\tb\r\nc", "\\N", "\\.", "\\x41\\", '"{a,b}"', "é😀"])
def test_text_reaches_each_column_as_it_was_written(tmp_path, text):
    path = tmp_path / f"{text}.ndjson"
    for status in "preliminary", "final":  # A new document and a new version go different ways.
        resource = observation("o1", "Patient/ada", identifier=[{"value": text}], status=status)
        path.write_text(lines(patient("ada"), resource), encoding="utf-8")
        import_fhir([path])
        document = Document.objects.get(fhir_id="o1")
        content = bytes(document.latest.content)
        assert json.loads(content) == resource
        assert document.latest.digest == hashlib.sha256(content).hexdigest()
        assert set(document.identifiers) == {text, f"|{text}"}


def test_a_database_in_another_encoding_keeps_the_bytes_of_a_resource(postgres, tmp_path):
    options = "TEMPLATE template0 ENCODING LATIN1 BUILTIN_LOCALE 'C'"
    execute(postgres.url(), f"CREATE DATABASE latin {options}")
    url, path, zoe = postgres.url("latin"), tmp_path / "input.ndjson", patient(given="Zoë")
    path.write_text(lines(zoe), encoding="utf-8")
    result = run_command("import_fhir", path, env={"DATABASE_URL": url})
    assert result.returncode == 0, result.stderr
    [(content,)] = execute(url, "SELECT content FROM records_version")
    assert json.loads(bytes(content)) == zoe


def test_a_large_import_tells_the_planner_what_it_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "MANY", 10)
    path = tmp_path / "input.ndjson"
    advice = [observation(f"f{n}") | {"resourceType": "GuidanceResponse"} for n in range(10)]
    path.write_text(lines(patient(), *advice))
    import_fhir([path])
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT most_common_vals::text FROM pg_stats "
            "WHERE tablename = 'records_document' AND attname = 'type'"
        )
        assert cursor.fetchall() == [("{GuidanceResponse}",)]
