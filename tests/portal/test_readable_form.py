import base64
import json
from datetime import date

import pytest
from django.utils import translation
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from phr_auth.portal.reading import downloads, fhir
from phr_auth.portal.reading.summaries import Summary, summarise
from records import resources


def read(type, /, **elements):
    data = json.dumps({"resourceType": type, **elements}).encode()
    return summarise(data, "application/fhir+json", in_full=True)


def named(text):
    return {"coding": [{"system": "urn:example", "code": "1", "display": text}]}


def amount(value, unit, **more):
    return {"valueQuantity": {"value": value, "unit": unit, **more}}


@pytest.mark.parametrize(
    ("type", "elements", "line"),
    [
        (
            "Observation",
            {"code": named("Weight"), **amount(70.5, "kg"), "effectiveDateTime": "2024-03-09"},
            ("Weight", "70.5 kg", "9 March 2024", ""),
        ),
        (
            "Observation",
            {"code": {"text": "CRP"}, **amount(0, "mg/L", comparator="<"), "status": "preliminary"},
            ("CRP", "< 0 mg/L", "", "Not final"),
        ),
        (
            "Observation",
            {"component": [{"code": named("Upper"), **amount(120, "mm[Hg]")}] * 2},
            ("", "Upper: 120 mmHg", "", ""),
        ),
        (
            "Condition",
            {"code": named("Asthma (disorder)"), "onsetDateTime": "2001"},
            ("Asthma", "", "2001", ""),
        ),
        (
            "Condition",
            {"code": named("Gout"), "verificationStatus": {"coding": [{"code": "refuted"}]}},
            ("Gout", "", "", "Ruled out"),
        ),
        (
            "Immunization",
            {
                "vaccineCode": named("Measles"),
                "status": "not-done",
                "occurrenceDateTime": "2020-05",
            },
            ("Measles", "", "May 2020", "Not done"),
        ),
        (
            "MedicationRequest",
            {"medicationReference": {"display": "Aspirin"}, "doNotPerform": True},
            ("Aspirin", "", "", "Must not be done or given"),
        ),
        (
            "AllergyIntolerance",
            {"code": named("Peanut"), "reaction": [{"manifestation": [named("Hives")]}]},
            ("Peanut", "Hives", "", ""),
        ),
        (
            "Encounter",
            {"type": [named("Check-up")], "period": {"start": "2023-12-31T23:30:00-08:00"}},
            ("Check-up", "", "31 December 2023", ""),
        ),
        (
            "Patient",
            {"name": [{"given": ["Ada", "B"], "family": "Example"}], "birthDate": "1990-01-02"},
            ("Ada B Example", "Born 2 January 1990", "", ""),
        ),
    ],
)
def test_a_resource_reads_as_a_line_of_plain_words(type, elements, line):
    summary = read(type, **elements)
    assert (summary.title, summary.detail, summary.date, summary.state) == line


def test_a_date_is_in_the_readers_language():
    with translation.override("nl"):
        assert read("Condition", onsetDateTime="2024-03-09").date == "9 maart 2024"


def test_a_note_that_starts_with_a_date_is_kept_whole():
    note = "2024-03-09Took the first dose"
    assert read("Condition", note=[{"text": note}]).facts == [("Notes", note)]


def test_a_letter_shows_its_plain_text_but_never_its_html():
    def attached(content_type, text):
        data = base64.b64encode(text.encode()).decode()
        return {"attachment": {"contentType": content_type, "data": data}}

    content = [attached("text/plain", "Dear Zoë"), attached("text/html", "<b>Hi</b>")]
    assert read("DocumentReference", content=content).text == "Dear Zoë"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_text_file_reads_the_same_however_it_was_saved(encoding):
    assert summarise("Zoë".encode(encoding), "Text/Plain", in_full=True).text == "Zoë"


def test_xml_shows_its_fields():
    data = b'<Models><Model><Field name="name_title">Asthma</Field></Model></Models>'
    summary = summarise(data, "application/xml", in_full=True)
    assert (summary.title, summary.facts) == ("Asthma", [("Name title", "Asthma")])


@pytest.mark.parametrize(
    "data",
    [
        *(b"", b"\xff", b"[]", b'{"resourceType": []}', b"[" * 100_000, b"<a>" * 100_000),
        b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
        b'<?xml version="1.0" encoding="none"?><a/>',
        b'<?xml version="1.0" encoding="shift_jis"?><a/>',
    ],
    ids=lambda data: repr(data[:20]),
)
@pytest.mark.parametrize("content_type", ["application/fhir+json", "text/xml"])
def test_what_cannot_be_read_has_an_empty_summary(data, content_type):
    assert summarise(data, content_type, in_full=True) == Summary()


NAMES = st.sampled_from(
    [
        *("code", "coding", "text", "display", "value", "valueQuantity", "unit", "low", "start"),
        *("component", "name", "family", "line", "status", "period", "birthDate", "numerator"),
        *("content", "attachment", "contentType", "data", "total", "date", "note", "type"),
    ]
)
LEAVES = st.sampled_from([None, True, 0, 1e300, "", "é", "0000-00-00", "0001", "text/plain"])
ANYTHING = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=4)
)


@settings(
    derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from([*fhir.TITLES, "Observation", "Patient"]), st.dictionaries(NAMES, ANYTHING))
def test_a_resource_of_any_shape_gives_short_text(type, elements):
    summary = summarise(
        json.dumps({**elements, "resourceType": type}).encode(), "application/json", in_full=True
    )
    assert all(isinstance(text, str) for fact in summary.facts for text in fact)
    assert len(summary.title) <= 200


@pytest.mark.parametrize(
    ("elements", "day"),
    [
        ({"issued": "2020-02-02T10:00:00Z", "effectiveDateTime": "2020-01"}, date(2020, 1, 1)),
        ({"onsetDateTime": "2020-02-30", "recordedDate": "2021-03-04"}, date(2021, 3, 4)),
        ({"period": [1], "date": 2020}, None),
    ],
)
def test_a_resource_is_dated_by_when_it_happened(elements, day):
    assert resources.index({"id": "1", **elements}).dated == day


@pytest.mark.parametrize(
    ("name", "content_type", "expected"),
    [
        ("Scan.JPEG", "image/jpeg", "Scan.jpg"),
        ("../../run.exe\r\n", "application/pdf", "run-exe.pdf"),
        ("Röntgen #2", "x/unknown", "Röntgen-2.bin"),
        ("...", "application/fhir+json", "document.json"),
    ],
)
def test_a_file_name_is_safe_and_fits_the_content(name, content_type, expected):
    assert downloads.file_name(name, content_type) == expected


def test_the_codes_of_fhir_itself_are_told_in_words():
    assert ("Gender", "Female") in read("Patient", gender="female").facts
    allergy = read("AllergyIntolerance", criticality="high", status="active", note={"text": "low"})
    assert allergy.facts == [("How serious", "High risk"), ("Notes", "low"), ("Status", "Active")]


def test_xml_whose_few_bytes_stand_for_many_is_not_read():
    default = b'<!DOCTYPE r [<!ATTLIST a name CDATA "repeated for each a">]><r><a>x</a></r>'
    assert summarise(default, "text/xml") == Summary()
    assert summarise(b'<r xmlns="%s"><a>x</a></r>' % (b"n" * 401), "text/xml") == Summary()


def test_xml_is_read_in_the_encoding_that_it_declares():
    markup = '<?xml version="1.0" encoding="Shift_JIS"?><r><title>頭痛</title></r>'
    assert summarise(markup.encode("shift_jis"), "text/xml").title == "頭痛"
