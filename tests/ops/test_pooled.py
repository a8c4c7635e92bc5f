"""Through PgBouncer nothing is prepared and no session lasts. Hand-written SQL must work there."""

import io
import zipfile

import pytest
from django.db import connection
from psycopg2.extensions import parse_dsn

from phr_auth.fhir.importing import staging
from phr_auth.fhir.importing.run import import_fhir
from records import statements
from records.models import AuditEvent, Document
from tests import factories
from tests.fhir import api as fhir
from tests.fhir.samples import lines, observation, patient
from tests.harness.pgbouncer import running_pgbouncer
from tests.indivo.signing import Api, ok, refused, send
from tests.smart.launch.apps import browser_of, introspect, read, smart_app


@pytest.fixture(autouse=True)
def pooled(transactional_db, postgres):
    with running_pgbouncer(postgres.url("test")) as url, pytest.MonkeyPatch.context() as patch:
        address = parse_dsn(url)
        login = {"NAME": address["dbname"], "HOST": address["host"], "PORT": address["port"]}
        connection.close()
        for name, value in login.items():
            patch.setitem(connection.settings_dict, name, value)
        connection.ensure_connection()
        assert not statements._is_direct(connection.connection)
        yield
        connection.close()


@pytest.fixture
def record():
    return factories.record(factories.account("alice"))


def reads():
    events = AuditEvent.objects.filter(action="read", allowed=True).order_by("pk")
    return list(events.values_list("app", "record_id", "carenet_id", "documents", "types"))


def test_a_service_reads_a_resource(record):
    stored, caller = factories.resource(record), fhir.caller(record)
    assert caller.get(f"Observation/{stored.fhir_id}").json()["id"] == stored.fhir_id
    assert introspect(caller.token)["active"]
    assert reads() == [(caller.app.pk, record.pk, None, [stored.pk], ["Observation"])]


def test_a_launched_app_reads_a_resource(record):
    stored, app = factories.resource(record), smart_app()
    tokens = app.launch(browser_of(record.owner))
    assert read(tokens, f"Observation/{stored.fhir_id}").json()["id"] == stored.fhir_id
    assert introspect(tokens["access_token"])["patient"] == record.fhir_id
    assert reads() == [(app.app.pk, record.pk, None, [stored.pk], ["Observation"])]


@pytest.mark.parametrize("in_carenet", [False, True])
def test_a_signed_read_works_once(record, in_carenet, django_assert_num_queries):
    stored, app = factories.document(record), factories.oauth1_app("problems")
    carenet = factories.carenet(record, types=["Note"]).pk if in_carenet else None
    session = Api(factories.oauth1_app("chrome", role="chrome")).sign_in(record.owner)
    token = Api(app).dance(session, record_id=record.pk)
    at = f"/carenets/{carenet}" if carenet else f"/records/{record.pk}"
    request = token.signed("GET", f"{at}/documents/{stored.pk}")
    with django_assert_num_queries(2 if carenet else 1):  # So the one statement served it.
        assert ok(send(*request)).content == b"<Note/>"
    refused(send(*request), 401, "oauth_nonce was used")
    assert reads() == [(app.pk, record.pk, carenet, [stored.pk], ["Note"])]


def test_an_import_adds_and_updates_in_several_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "BATCH_WEIGHT", 8000)
    path, results = tmp_path / "input.ndjson", [observation(f"o{n}") for n in range(10)]
    path.write_text(lines(patient(), *results))
    assert import_fhir([path]).created == Document.objects.count() == 11
    path.write_text(lines(*results[1:], observation("o0", status="amended")))
    report = import_fhir([path])
    assert (report.created, report.updated, report.unchanged) == (0, 1, 9)


def test_a_record_is_downloaded_as_an_archive(record):
    factories.document(record)
    response = browser_of(record.owner).post(f"/record/{record.pk}/archive")
    with zipfile.ZipFile(io.BytesIO(response.getvalue())) as archive:
        [name] = [name for name in archive.namelist() if name.startswith("documents/")]
        assert archive.read(name) == b"<Note/>"
