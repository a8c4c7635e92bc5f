from datetime import UTC, datetime

import pytest

from phr_auth.fhir import searching, selections
from records.models import Document
from tests import factories
from tests.fhir.api import assert_refused, caller, history
from tests.fhir.samples import CATEGORY

pytestmark = pytest.mark.django_db

MATCHES = {
    "Observation": "lab pulse weight",
    "Observation?_id=lab,weight": "lab weight",
    "Observation?patient=ada": "lab pulse",
    "Observation?subject=Patient/ben&_format=json": "weight",
    "Observation?patient=ada,ben": "lab pulse weight",
    "Observation?patient=ada&patient=ben": "",
    "Observation?category=vital-signs": "pulse weight",
    f"Observation?category={CATEGORY}|laboratory": "lab",
    "Observation?category=urn:other|laboratory": "",
    "Observation?category=|laboratory": "",
    "Observation?code=urn:loinc|": "lab pulse",
    "Observation?code=a,b&category=vital-signs": "pulse",
    r"Patient?identifier=urn:mrn|1\,2": "ada",
    "Patient?identifier=1,2": "",
    "Observation?_lastUpdated=2020-02": "lab",
    "Observation?_lastUpdated=le2020-02-29": "lab",
    "Observation?_lastUpdated=lt2020-02-29": "",
    "Observation?_lastUpdated=gt2020-02-29T12:00:00Z": "pulse weight",
    "Observation?_lastUpdated=ge2020-02-29T13:00:00.5+01:00&_lastUpdated=lt2021": "lab",
    "Observation?_lastUpdated=ne2020": "pulse weight",
}


def test_each_parameter_finds_what_it_names(ada, ben):
    Document.objects.filter(fhir_id="lab").update(
        updated_at=datetime(2020, 2, 29, 12, 0, 0, 500_000, UTC)
    )
    app = caller(all_records=True)
    assert {path: " ".join(app.ids(path)) for path in MATCHES} == MATCHES


def test_a_search_stays_within_reach(ada, ben):
    app = caller(ada)
    assert app.ids("Observation?patient=ben") == []
    assert app.get("Observation?_summary=count").json()["total"] == 2
    assert not history(ben, "list").exists()


def test_a_search_shows_in_the_history_of_each_patient_on_the_page(ada, ben):
    caller(ada, ben).get("Observation?category=vital-signs")
    for record, id in (ada, "pulse"), (ben, "weight"):
        assert history(record, "list").get().documents == [Document.objects.get(fhir_id=id).pk]


def test_paging_neither_repeats_nor_skips_while_resources_are_added(ada, ben):
    app, seen = caller(ada, ben), []
    url = "Observation?_count=1&category=vital-signs,laboratory"
    while url:
        page = app.get(url).json()
        seen += [entry["resource"]["id"] for entry in page["entry"]]
        factories.resource(ada, id=f"a{len(seen)}", category="laboratory")
        url = {link["relation"]: link["url"] for link in page["link"]}.get("next")
    assert seen == ["lab", "pulse", "weight"]


def test_a_page_of_large_resources_is_cut_short(ada, monkeypatch):
    monkeypatch.setattr(searching, "MAX_PAGE_BYTES", 10)
    page = caller(ada).get("Observation").json()
    assert (len(page["entry"]), page["total"], page["link"][1]["relation"]) == (1, 2, "next")


def test_a_large_total_is_counted_only_on_request(ada, monkeypatch):
    monkeypatch.setattr(searching, "MAX_FREE_TOTAL", 1)
    app = caller(ada)
    assert "total" not in app.get("Observation?_count=1").json()
    assert app.get("Observation?_count=1&_total=accurate").json()["total"] == 2


def test_a_search_may_be_posted_as_a_form(ada):
    form = "application/x-www-form-urlencoded"
    page = caller(ada).send("POST", "Observation/_search?patient=ada", "code=b", form).json()
    assert [entry["resource"]["id"] for entry in page["entry"]] == ["pulse"]


REFUSED = {
    "date=2020": "date is not supported",
    "code:text=pulse": "code:text is not supported",
    "patient.name=Ada": "patient.name is not supported",
    "_sort=-date": "_sort can only be _id",
    "patient=": "empty value",
    "subject=Device/1": "Name a Patient",
    "_count=-1": "whole number",
    "_count=1&_count=2": "more than once",
    "_lastUpdated=2020-02-30": "needs a date",
    "_lastUpdated=9999": "needs a date",
    "_lastUpdated=ap2020": "prefix ap",
    "code=%00": "NUL",
    "code=%ff": "UTF-8",
    "_id=" + "a," * 500 + "a": "at most 500",
}


def test_no_parameter_is_silently_dropped(ada):
    app = caller(ada)
    for query, reason in REFUSED.items():
        assert_refused(app.get(f"Observation?{query}"), 400, reason)
    assert not history(ada, "list").exists()


def test_a_lenient_search_says_what_it_ignored(ada):
    page = caller(ada).get("Observation?code=a&date=2020", Prefer="handling=lenient").json()
    match, warning = page["entry"]
    assert (match["resource"]["id"], warning["search"]["mode"]) == ("lab", "outcome")
    assert "date" in warning["resource"]["issue"][0]["diagnostics"]
    assert page["link"][0]["url"].endswith("/Observation?code=a")


@pytest.mark.parametrize("name", ["patient:Patient", "code:not", "_query"])
def test_a_lenient_search_still_refuses_a_modifier_or_a_named_query(ada, name):
    response = caller(ada).get(f"Observation?{name}=x", Prefer="handling=lenient")
    assert_refused(response, 400, name)
    assert not history(ada, "list").exists()


@pytest.mark.parametrize("query", ["_summary=count", "_count=0", "_after=zzz"])
def test_a_count_without_results_shows_in_the_history_of_those_counted(ada, ben, query):
    assert caller(ada, ben).get(f"Observation?code=a&{query}").json()["total"] == 1
    assert [history(record, "list").count() for record in (ada, ben)] == [1, 0]


def test_a_total_shows_in_the_history_of_a_named_patient_who_is_not_on_the_page(ada, ben):
    assert caller(ada, ben).get("Observation?patient=ada,ben&_count=1").json()["total"] == 3
    assert [history(record, "list").count() for record in (ada, ben)] == [1, 1]


def test_a_count_over_very_many_patients_is_in_no_history(ada, ben, monkeypatch):
    monkeypatch.setattr(selections, "MAX_COUNTED_RECORDS", 1)
    assert caller(ada, ben).get("Observation?_summary=count").json()["total"] == 3
    assert [history(record, "list").count() for record in (ada, ben)] == [0, 0]
