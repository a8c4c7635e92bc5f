"""What an import stores, and where."""

import pytest

from phr_auth.fhir import codec
from phr_auth.fhir.importing import staging
from phr_auth.fhir.importing.problems import ImportFailed
from phr_auth.fhir.importing.run import import_fhir
from records import documents
from records.models import AuditEvent, Document, Record, RecordIdentifier, Version
from tests import factories
from tests.fhir.samples import (
    ADA,
    BEN,
    bundle,
    observation,
    owners,
    patient,
    ref,
    resource,
    stored,
    write,
)
from tests.harness.races import race

pytestmark = pytest.mark.django_db

MRN = {"system": "urn:example:mrn", "value": "42"}
OF_ADA = ref(f"Patient/{ADA}")


@pytest.fixture
def run(tmp_path):
    return lambda *resources, **options: import_fhir(
        [write(tmp_path / "in.ndjson", *resources)], **options
    )


def test_each_patient_gets_a_record_with_carenets_identifiers_and_history(run):
    report = run(observation(), patient(identifier=[MRN]), patient(BEN, "Ben"))

    record = Record.objects.get(pk=ADA)
    assert (record.label, record.carenets.count()) == ("Ada Exämple", 3)
    assert str(record.identifiers.get()) == "urn:example:mrn|42"
    assert owners() == {f"Patient/{ADA}": ADA, "Patient/ben": BEN, "Observation/o1": ADA}
    events = AuditEvent.objects.filter(record_id=ADA, action="import")
    assert sorted(t for event in events for t in event.types) == ["Observation", "Patient"]
    assert (report.created, report.new_records) == (3, 2)


def test_a_record_that_exists_is_filled_and_keeps_its_owner(run):
    record = factories.record()
    run(patient(record.fhir_id), observation(subject=f"Patient/{record.fhir_id}"))
    assert Record.objects.get().owner == record.owner
    assert record.documents.count() == 2


def test_an_identifier_stays_with_the_record_that_has_it(run):
    run(patient(identifier=[MRN]))
    report = run(patient(BEN, identifier=[MRN]))
    assert str(RecordIdentifier.objects.get().record_id) == ADA
    assert "already names record" in report.notes.listed[0]


def test_a_corrected_identifier_stops_naming_the_wrong_patient(run, monkeypatch):
    monkeypatch.setattr(staging, "BATCH_WEIGHT", 1)
    run(patient(identifier=[MRN]))
    RecordIdentifier.objects.create(record_id=ADA, system="urn:example:by-hand", value="7")

    report = run(patient(BEN, identifier=[MRN]), patient(identifier=[MRN | {"value": "43"}]))

    held = dict(RecordIdentifier.objects.values_list("value", "record__fhir_id"))
    assert held == {"42": BEN, "43": ADA, "7": ADA}
    assert "no longer names her" in report.notes.listed[0]


def test_files_may_come_in_any_order_and_span_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "BATCH_WEIGHT", 7000)
    first = write(tmp_path / "a.ndjson", *(observation(f"o{n}") for n in range(20)))
    last = write(tmp_path / "z.ndjson", patient())
    assert import_fhir([first, last, tmp_path]).created == 21
    assert set(owners().values()) == {ADA}


def test_a_second_import_changes_nothing_even_without_ids(tmp_path):
    entries = (f"urn:uuid:{ADA}", patient(None)), observation(None, f"urn:uuid:{ADA}")
    path = write(tmp_path / "b.json", bundle(*entries))
    import_fhir([path])
    events = AuditEvent.objects.count()

    assert import_fhir([path]).unchanged == 2
    assert (Version.objects.count(), AuditEvent.objects.count()) == (2, events)


def test_a_changed_resource_becomes_a_new_version(run):
    run(patient(), observation())
    assert run(observation(status="amended", identifier=[MRN])).updated == 1
    document = Document.objects.get(type="Observation", identifiers__contains=["42"])
    assert (document.latest.number, stored("Observation/o1")["status"]) == (2, "amended")


def test_a_rerun_does_not_undo_what_an_app_changed(run):
    run(patient(), observation())
    document = Document.objects.get(type="Observation")
    access = factories.whole(document.record)
    access = type(access)(access.actor.as_account(factories.account()), access.grants)
    documents.replace(access, document.pk, codec.content_of(observation(status="amended")))

    run(patient(), observation())
    assert stored("Observation/o1")["status"] == "amended"


def test_of_two_copies_the_last_updated_wins(run):
    newer = observation(status="amended", meta={"lastUpdated": "2024-02-01T00:00:00Z"})
    run(patient(), newer, observation(meta={"lastUpdated": "2024-01-01T00:00:00Z"}))
    assert stored("Observation/o1") == observation(status="amended")


def test_a_urn_means_what_its_own_bundle_says(tmp_path):
    for id in ADA, BEN:
        entries = observation(f"of-{id}", "urn:uuid:1"), ("urn:uuid:1", patient(id))
        write(tmp_path / f"{id}.json", bundle(*entries))
    import_fhir([tmp_path])
    assert stored("Observation/of-ben")["subject"] == ref("Patient/ben")
    assert owners()[f"Observation/of-{ADA}"] == ADA


@pytest.mark.parametrize(
    "subject",
    [
        ref(f"urn:uuid:{ADA}"),
        ref(f"https://old.example.org/fhir/Patient/{ADA}"),
        ref(f"Patient/{ADA}/_history/3"),
        ref(f"Patient?_id={ADA}"),
        ref("Patient?identifier=urn:example:mrn%7C42"),
        {"identifier": MRN},
    ],
)
def test_a_subject_may_be_named_in_any_way(run, subject):
    run(patient(identifier=[MRN]), {**observation(), "subject": subject})
    assert owners()["Observation/o1"] == ADA


def test_a_conditional_reference_is_resolved_when_exactly_one_resource_matches(run):
    def place(id, value):
        return resource("Location", id, identifier=[{"system": "s", "value": value}])

    run(place("old", "1"), place("twin-a", "3"))
    asked = [ref(f"Location?identifier=s|{n}") for n in range(1, 5)]
    report = run(patient(), observation(focus=asked), place("new", "2"), place("twin-b", "3"))

    assert stored("Observation/o1")["focus"] == [
        ref("Location/old"),
        ref("Location/new"),
        *asked[2:],
    ]
    assert report.unresolved_references == 2


def test_what_is_about_nobody_is_reference_data(run):
    run(
        resource("Organization", "clinic"),
        resource("PractitionerRole", "role", organization=ref("Organization/clinic")),
        resource("Device", "fridge"),
        observation("cold", "Device/fridge"),
    )
    assert list(owners().values()) == [None] * 4


def test_a_resource_without_a_subject_goes_with_the_patient_it_leads_to(run):
    attachment = {"attachment": {"url": "Binary/scan"}}
    run(
        resource("Provenance", "of-pulse", target=[ref("Observation/pulse")]),
        observation("pulse", "Device/implant"),
        resource("Device", "implant", patient=OF_ADA),
        resource("Binary", "scan", contentType="text/plain", data="aGk="),
        resource("DocumentReference", "letter", subject=OF_ADA, content=[attachment]),
        resource("Appointment", "visit", participant=[{"actor": OF_ADA}]),
        resource("Medication", "mix", extension=[{"url": "x", "valueReference": OF_ADA}]),
        patient(),
    )
    assert list(owners().values()) == [ADA] * 8


UNPLACEABLE = [
    observation("x", "Patient/unknown"),
    observation("x", "urn:uuid:unknown"),
    observation("x", "https://other.example.org/Patient/7"),
    observation("x", "#p", contained=[patient("p")]),
    observation("x", "Device/unknown"),
    resource("Observation", "x"),
    resource("Observation", "x", subject="Ada"),
    resource("Observation", "x", encounter=ref("Encounter/unknown")),
    resource("Binary", "x", data="aGk="),
    resource("Person", "x", name=[{"text": "Ada Example"}]),
    resource("Device", "x", patient={"display": "Ada Example"}),
    resource("Device", "x", patient={"identifier": MRN}),
    resource("Schedule", "x", actor=[{"type": "Patient", "display": "Ada Example"}]),
    resource("Schedule", "x", actor=[ref("urn:uuid:unknown")]),
    resource("Organization", "x", contained=[patient("p")]),
]
SHARED = [
    resource("Group", "x", member=[{"entity": OF_ADA}, {"entity": ref("Patient/ben")}]),
    resource("Group", "x", member=[{"entity": OF_ADA}, {"entity": {"display": "Cy Example"}}]),
    resource("Group", "x", name="Everybody over sixty"),
    observation("x", "Group/g", performer=[OF_ADA]),
    resource("Appointment", "x", participant=[{"actor": OF_ADA}, {"actor": ref("Patient/ben")}]),
    resource("Provenance", "x", target=[ref("Observation/o1"), ref("Observation/o2")]),
    resource("Provenance", "x", target=[ref("Group/g")]),
]


@pytest.mark.parametrize("shared", SHARED)
def test_what_is_about_several_people_is_left_out_and_the_rest_imported(run, shared):
    theirs = patient(), patient(BEN), observation(), observation("o2", "Patient/ben")
    report = run(*theirs, shared, shared | {"language": "en"})
    assert (report.left_out, report.created, len(owners())) == (1, 4, 4)
    assert f"in.ndjson:6: Left out {shared['resourceType']}/x." in report.notes.listed[0]


@pytest.mark.parametrize("stray", UNPLACEABLE)
def test_what_may_speak_of_a_patient_never_becomes_reference_data(run, stray):
    with pytest.raises(ImportFailed, match=r"in.ndjson:3: \w+/x fits no record"):
        run(patient(), patient(BEN), stray)
    assert not Record.objects.exists()

    assert run(patient(), patient(BEN), stray, skip_unplaced=True).left_out == 1
    assert set(owners()) == {f"Patient/{ADA}", "Patient/ben"}


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(
    "clash", [observation(subject="Patient/ben"), patient(given="Cy", birthDate="2001-01-01")]
)
def test_one_id_cannot_serve_two_patients(run, together, clash):
    first = [patient(birthDate="1980-01-01"), patient(BEN), observation()]
    if not together:
        run(*first)
    before = owners()
    with pytest.raises(ImportFailed, match=r"another patient|is stored"):
        run(*first * together, clash)
    assert owners() == before
    assert Version.objects.count() == len(before)


@pytest.mark.django_db(transaction=True)
def test_parallel_imports_of_one_file_store_it_once(tmp_path):
    path = write(tmp_path / "in.ndjson", patient(), observation())
    assert sorted(report.created for report in race(4, lambda: import_fhir([path]))) == [0, 0, 0, 2]


@pytest.mark.parametrize("written", ["Observation ", "observation"])
def test_a_misspelt_type_is_quoted(run, written):
    with pytest.raises(ImportFailed, match=f":2: The resourceType '{written}' is not"):
        run(patient(), resource(written, "o1"))
    assert owners() == {}
