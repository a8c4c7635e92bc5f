import json

import pytest

from phr_auth.fhir.importing.run import import_fhir
from records.models import Record, Version
from tests import factories
from tests.fhir.api import assert_refused, caller, history
from tests.fhir.samples import CATEGORY, coded, observation, owners, patient, ref, resource, write
from tests.harness.races import race

pytestmark = pytest.mark.django_db


def of_ada(id="lab", **elements):
    return observation(id, "Patient/ada", **elements)


@pytest.fixture
def nothing_changes(ada, ben):
    before = owners(), Version.objects.count(), Record.objects.count()
    yield
    assert (owners(), Version.objects.count(), Record.objects.count()) == before


def test_a_created_resource_gets_our_id_and_keeps_its_decimals(ada):
    app = caller(ada)
    body = json.dumps(of_ada("theirs", valueQuantity={"value": 0})).replace(": 0", ": 7.10")
    created = app.send("POST", "Observation", body)

    assert created.status_code == 201
    assert owners()[f"Observation/{created.json()['id']}"] == "ada"
    assert "Observation/theirs" not in owners()
    assert b'"value":7.10' in app.get(created["Location"]).content
    assert history(ada, "create").count() == 1


def test_an_update_adds_a_version_that_search_follows(ada):
    app = caller(ada)
    response = app.send("PUT", "Observation/lab", of_ada(code=coded("urn:loinc", "z")))
    assert (response.status_code, response["ETag"]) == (200, 'W/"2"')
    assert (app.ids("Observation?code=z"), app.ids("Observation?code=a")) == (["lab"], [])


def test_a_put_creates_under_the_update_scope(ada):
    app = caller(ada, scope="system/Observation.u")
    assert app.send("PUT", "Observation/new", of_ada("new")).status_code == 201


def test_a_service_for_all_records_may_create_a_patient(db):
    response = caller(all_records=True).send("POST", "Patient", patient())
    assert Record.objects.get(pk=response.json()["id"]).label == "Ada Exämple"


def test_a_put_gives_a_record_its_patient_resource(db):
    record = factories.record()
    app = caller(record)
    assert app.send("PUT", f"Patient/{record.pk}", patient(record.fhir_id)).status_code == 201
    assert app.get(f"Patient/{record.pk}").json()["name"][0]["given"] == ["Ada"]


@pytest.mark.usefixtures("nothing_changes")
def test_nothing_is_written_into_or_moved_to_a_record_out_of_reach(ada, ben):
    app = caller(ada)
    attempts = [
        ("POST", "Observation", observation(subject="Patient/ben"), "that patient's record"),
        ("POST", "Observation", observation(subject="Patient/nobody"), "that patient's record"),
        ("PUT", "Observation/new", observation("new", "Patient/ben"), "that patient's record"),
        ("PUT", "Observation/lab", observation("lab", "Patient/ben"), "cannot move"),
        ("PUT", "Observation/weight", of_ada("weight"), "may not change"),
        ("PUT", "Patient/ben", patient("ben"), "may not change"),
        ("POST", "Patient", patient(), "that patient's record"),
    ]
    for method, path, body, reason in attempts:
        assert_refused(app.send(method, path, body), 403, reason)
    assert history(ben, "update", allowed=False).count() == 3


@pytest.mark.usefixtures("nothing_changes")
def test_a_write_needs_its_scope_and_a_consent_that_writes(ada):
    reader, guest = caller(), caller()
    factories.consent(reader.app, ada, writes=False)
    factories.carenet(ada, types=["Observation"], apps=[guest.app])
    vitals = caller(ada, scope=f"system/Observation.cu?category={CATEGORY}|vital-signs")
    for app in reader, guest, vitals, caller(ada, scope="system/*.rs"):
        assert_refused(app.send("POST", "Observation", of_ada()), 403, "")
        assert_refused(app.send("PUT", "Observation/pulse", of_ada("pulse")), 403, "")


@pytest.mark.usefixtures("nothing_changes")
def test_a_write_without_consent_gets_a_bearer_challenge(ben):
    response = caller(ben).send("POST", "Observation", of_ada())
    assert_refused(response, 403, "that patient's record")
    assert response["WWW-Authenticate"] == 'Bearer error="insufficient_scope"'


def test_reference_data_can_be_read_by_all_and_written_by_none(db, tmp_path):
    clinic = resource("Organization", "clinic")
    import_fhir([write(tmp_path / "in.ndjson", clinic)])
    admin = caller(all_records=True)

    assert caller().get("Organization/clinic").status_code == 200
    assert_refused(admin.send("PUT", "Organization/clinic", clinic), 403, "may not change")
    assert_refused(admin.send("POST", "Organization", clinic), 422, "read-only")
    assert Version.objects.count() == 1


@pytest.mark.usefixtures("nothing_changes")
def test_a_bad_write_says_what_is_wrong(ada):
    app = caller(ada)
    attempts = [
        ("{", {}, 400, "Not valid JSON"),
        ("[]", {}, 400, "resourceType"),
        ("[" * 5000, {}, 400, "nested"),
        (patient("lab"), {}, 400, "must be Observation"),
        (of_ada("other"), {}, 400, "id must be lab"),
        (of_ada(note="\x00"), {}, 400, "NUL"),
        (of_ada(patient=ref("Patient/ben")), {}, 422, "several patients"),
        (observation("lab", "https://example.org/Patient/ada"), {}, 422, "no Patient on this"),
        (of_ada(), {"content_type": "application/xml"}, 415, "fhir+json"),
        (of_ada(), {"If-Match": 'W/"7"'}, 412, "latest version"),
        (of_ada(), {"If-Match": "soon"}, 400, "If-Match"),
        (b" " * (25 * 2**20 + 1), {}, 413, "at most"),
    ]
    for body, options, status, reason in attempts:
        assert_refused(app.send("PUT", "Observation/lab", body, **options), status, reason)
    conditional = app.send("POST", "Observation", of_ada(), **{"If-None-Exist": "code=a"})
    assert_refused(conditional, 400, "Conditional create")


@pytest.mark.django_db(transaction=True)
def test_of_parallel_updates_to_one_version_one_wins(ada):
    app = caller(ada)
    responses = race(8, lambda: app.send("PUT", "Observation/lab", of_ada(), **{"If-Match": '"1"'}))
    assert sorted(response.status_code for response in responses) == [200] + [412] * 7
