import json
from collections import defaultdict
from datetime import datetime

import pytest
from django.db import connection, transaction
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App
from phr_auth.fhir.bulk import files
from phr_auth.fhir.importing.run import import_fhir
from phr_auth.fhir.models import Export
from records.models import Document
from tests import factories
from tests.fhir.api import assert_refused, caller, history
from tests.fhir.samples import observation, resource, write
from tests.harness.races import race

pytestmark = pytest.mark.django_db


def kick_off(app, path="$export", **headers):
    response = app.get(path, **{"Prefer": "respond-async"} | headers)
    assert response.status_code == 202, response.content
    return response["Content-Location"]


def manifest(app, url):
    while (response := app.get(url)).status_code == 202:
        assert response["Retry-After"] == "1"
    assert response.status_code == 200, response.content
    return response.json()


def contents(app, finished):
    found = defaultdict(list)
    for file in finished["output"]:
        lines = app.get(file["url"]).getvalue().splitlines()
        found[file["type"]] += [json.loads(line)["id"] for line in lines]
    return dict(found)


def export(app, path="$export"):
    return contents(app, manifest(app, kick_off(app, path)))


def test_an_export_holds_what_is_in_reach_and_shows_in_her_history(ada, ben):
    assert export(caller(ada)) == {"Observation": ["lab", "pulse"], "Patient": ["ada"]}
    assert sum(len(event.documents) for event in history(ada, "export")) == 3
    assert not history(ben, "export").exists()


def test_only_the_system_level_has_reference_data(ada, tmp_path):
    import_fhir([write(tmp_path / "in.ndjson", resource("Organization", "clinic"))])
    app = caller(ada)
    assert export(app)["Organization"] == ["clinic"]
    assert set(export(app, "Patient/$export")) == {"Observation", "Patient"}


def test_types_come_from_the_request_or_else_from_the_scopes(ada):
    app = caller(ada)
    assert export(app, "$export?_type=Patient,Condition") == {"Patient": ["ada"]}
    assert export(app.with_scope("system/Patient.read")) == {"Patient": ["ada"]}


def test_an_export_needs_both_read_and_search(ada):
    app = caller(ada, scope="system/Observation.s system/Observation.r?category=laboratory")
    assert export(app) == {"Observation": ["lab"]}
    assert_refused(app.with_scope("system/*.r").get("$export"), 403, "read and search")


def test_since_the_last_transaction_time_only_changes_are_exported(ada):
    app = caller(ada)
    since = manifest(app, kick_off(app))["transactionTime"]
    app.send("PUT", "Observation/lab", observation("lab", "Patient/ada"))
    url = kick_off(app, f"$export?_since={since}")
    factories.resource(ada, id="later")
    assert contents(app, manifest(app, url)) == {"Observation": ["lab"]}


def test_a_new_patient_s_older_data_comes_by_a_filter_and_not_by_since(ada, ben):
    app = caller(ada)
    since = manifest(app, kick_off(app))["transactionTime"]
    factories.consent(app.app, ben)
    assert export(app, f"$export?_since={since}") == {}
    assert export(app, "$export?_type=Patient") == {"Patient": ["ada", "ben"]}
    his = "$export?_type=Observation&_typeFilter=Observation%3Fpatient%3Dben"
    assert export(app, his) == {"Observation": ["weight"]}


@pytest.mark.django_db(transaction=True)
def test_what_commits_after_kick_off_is_in_the_next_export(ada):
    app = caller(ada)
    with transaction.atomic():
        connection.cursor().execute("SELECT 1")
        slow = factories.resource(ada, id="slow")
        (finished,) = race(1, lambda: manifest(app, kick_off(app)))
    assert datetime.fromisoformat(finished["transactionTime"]) <= slow.updated_at
    assert export(app, f"$export?_since={finished['transactionTime']}") == {"Observation": ["slow"]}


def test_type_filters_are_honoured(ada, ben):
    query = "_typeFilter=Observation%3Fcategory%3Dlaboratory%252Cexam,Observation%3Fpatient%3Dben"
    found = export(caller(ada, ben), f"$export?{query}")
    assert (sorted(found["Observation"]), found["Patient"]) == (["lab", "weight"], ["ada", "ben"])


def test_kick_off_may_be_posted(ada):
    app = caller(ada)
    body = resource("Parameters", parameter=[{"name": "_type", "valueString": "Patient"}])
    url = app.send("POST", "$export", body)["Content-Location"]
    assert contents(app, manifest(app, url)) == {"Patient": ["ada"]}


def test_a_large_export_is_cut_into_files_and_batches_with_nothing_lost(ada, monkeypatch):
    for name, value in {"FILE_RESOURCES": 3, "BATCH_RESOURCES": 2, "FILES_PER_POLL": 1}.items():
        monkeypatch.setattr(files, name, value)
    more = [factories.resource(ada, id=f"z{n}").fhir_id for n in range(5)]
    app = caller(ada)
    finished = manifest(app, kick_off(app))
    assert [file["type"] for file in finished["output"]] == ["Observation"] * 3 + ["Patient"]
    assert contents(app, finished)["Observation"] == ["lab", "pulse", *more]


def test_a_patients_resources_stay_together_so_her_history_gets_one_event(ada, ben, monkeypatch):
    monkeypatch.setattr(files, "BATCH_RESOURCES", 2)
    monkeypatch.setattr(files, "FILE_RESOURCES", 2)
    factories.resource(ben, id="mood")
    found = export(caller(ada, ben), "$export?_type=Observation")
    assert sorted(found["Observation"]) == ["lab", "mood", "pulse", "weight"]
    assert (history(ada, "export").count(), history(ben, "export").count()) == (1, 1)


def test_a_revocation_after_kick_off_is_honoured(ada, ben):
    app = caller(all_records=True)
    finished = manifest(app, kick_off(app))
    consents.revoke(factories.SETUP, app.app, ada)
    assert contents(app, finished) == {"Observation": ["weight"], "Patient": ["ben"]}


def test_a_file_is_audited_before_it_is_sent_and_stops_when_access_ends(ada, monkeypatch):
    monkeypatch.setattr(files, "BATCH_RESOURCES", 1)
    app = caller(ada)
    response = app.get(manifest(app, kick_off(app))["output"][0]["url"])
    assert history(ada, "export").get().documents == [Document.objects.get(fhir_id="lab").pk]

    App.objects.update(enabled=False)
    first, last = response.getvalue().splitlines()
    assert json.loads(first)["id"] == "lab"
    assert last.startswith(b"This file is incomplete.")


def test_only_its_client_can_use_an_export(ada):
    app, other = caller(ada), caller(all_records=True)
    url = kick_off(app)
    file = manifest(app, url)["output"][0]["url"]
    for response in other.get(url), other.get(file), other.send("DELETE", url):
        assert_refused(response, 404, "no such export")
    assert_refused(app.get(file, Authorization=""), 401, "Bearer")
    assert_refused(app.with_scope("system/Patient.rs").get(file), 403, "no scope")
    assert not history(ada, "export").exists()


def test_a_deleted_or_expired_export_is_gone(ada):
    app = caller(ada)
    deleted, expired = kick_off(app), kick_off(app)
    assert app.send("DELETE", deleted).status_code == 202
    assert_refused(app.get(deleted), 404, "no such export")
    Export.objects.update(expires_at=timezone.now().replace(year=2020, day=1))
    assert_refused(app.get(expired), 404, "no such export")
    assert Export.objects.expired().count() == 1


def test_what_cannot_be_honoured_is_refused_or_if_lenient_reported(ada):
    app = caller(ada, scope="system/Patient.rs")
    for query, status, reason in [
        ("_type=Observation", 403, "no scope"),
        ("_type=Nothing", 400, "'Nothing' is not"),
        ("_since=yesterday", 400, "needs a date"),
        ("_outputFormat=csv", 400, "ndjson"),
        ("_elements=id", 400, "_elements"),
        ("_typeFilter=Patient%3Fgender%3Dother", 400, "gender"),
    ]:
        assert_refused(app.get(f"$export?{query}"), status, reason)
    assert not Export.objects.exists()

    url = kick_off(
        app, "$export?_type=Patient,Observation", Prefer="respond-async, handling=lenient"
    )
    finished = manifest(app, url)
    assert contents(app, finished) == {"Patient": ["ada"]}
    assert "Observation" in app.get(finished["error"][0]["url"]).content.decode()


@pytest.mark.parametrize("name", ["patient:Patient", "_query"])
def test_a_lenient_export_still_refuses_a_modifier_or_a_named_query(ada, name):
    path = f"$export?_typeFilter=Observation%3F{name}%3Dx"
    assert_refused(caller(ada).get(path, Prefer="handling=lenient"), 400, name)
    assert not Export.objects.exists()
