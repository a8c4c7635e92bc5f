import hashlib
import html
import io
import json
import re
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from phr_auth.portal.documents import archives
from phr_auth.portal.reading import browsing
from records import documents, ownership, sharing
from records.documents import MAX_BYTES, Content
from records.models import AuditEvent, Document
from records.refusals import Forbidden
from tests import factories
from tests.accounts.steps import signed_in
from tests.factories import SETUP

pytestmark = pytest.mark.django_db


@pytest.fixture
def record():
    return factories.record(factories.account("alice"))


@pytest.fixture
def owner(record):
    return signed_in(record.owner)


def at(record, path=""):
    return f"/record/{record.pk}/{path}"


def condition(record, name, day="2020-01-01", **more):
    return factories.resource(record, "Condition", code={"text": name}, onsetDateTime=day, **more)


def titles(response):
    return [
        html.unescape(t) for t in re.findall(r'class="title" href="[^"]+">([^<]*)', response.text)
    ]


def walk(client, url):
    """The titles on each page, following "Older"."""
    while url:
        response = client.get(url)
        yield titles(response)
        link = re.search(r'href="([^"]+)" rel="next"', response.text)
        url = link and html.unescape(link[1])


def guest_of(record, *types):
    bob = factories.account("bob")
    factories.carenet(record, members=[bob], types=types)
    return signed_in(bob)


def upload(client, url, name="letter.txt", data=b"Dear Alice", **fields):
    return client.post(url, {"file": SimpleUploadedFile(name, data), **fields})


def test_the_overview_shows_the_newest_of_each_type_by_the_date_of_care(record, owner):
    for year in (2003, 2001, 2004, 2002):
        condition(record, f"In {year}", str(year))
    factories.resource(record, "Immunization", vaccineCode={"text": "Measles"})
    response = owner.get(at(record))
    assert titles(response) == ["In 2004", "In 2003", "In 2002", "Measles"]
    assert "Show all 4" in response.text
    assert len(AuditEvent.objects.get(action="list").documents) == 4


@pytest.mark.parametrize("query", ["type=Condition", "q=rash"])
def test_paging_shows_each_document_once(record, owner, monkeypatch, query):
    monkeypatch.setattr(browsing, "PAGE_SIZE", 2)
    for number in range(5):
        condition(record, f"Rash {number}")
        factories.document(record)
    pages = list(walk(owner, at(record, f"?{query}")))
    assert pages == [["Rash 4", "Rash 3"], ["Rash 2", "Rash 1"], ["Rash 0"]]


@pytest.mark.parametrize("limit", [("MAX_SEARCHED", 2), ("MAX_SEARCHED_BYTES", 300)])
def test_a_search_of_a_large_record_goes_on_over_requests(record, owner, monkeypatch, limit):
    monkeypatch.setattr(browsing, *limit)
    for name in ("Gout", "Cold", "Cold", "Cold"):
        condition(record, name)
    assert list(walk(owner, at(record, "?q=gout"))) == [[], ["Gout"]]


@pytest.mark.parametrize(
    ("query", "found"),
    [("MENIERE", 1), ("left ménière", 1), ("march", 1), ("resourceType", 0), ("%", 0)],
)
def test_search_finds_what_a_reader_sees_and_not_the_format(record, owner, query, found):
    condition(record, "Ménière", "2020-03-01", note=[{"text": "Left ear"}])
    assert len(titles(owner.get(at(record), {"q": query}))) == found


@pytest.mark.parametrize("query", ["start=-1", "start=²", f"start={'9' * 30}", f"q={'a' * 201}"])
def test_a_bad_query_is_refused(record, owner, query):
    assert owner.get(at(record, f"?{query}")).status_code == 400


def test_the_number_of_queries_does_not_grow_with_the_record(record, owner):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            owner.get(at(record))
        return len(captured)

    condition(record, "Cold")
    few = queries()
    for number in range(10):
        factories.document(record, type=f"urn:example#Type{number}")
    assert queries() == few


def test_text_in_a_document_stays_text(record, owner):
    markup = "<script>alert(1)</script>"
    document = condition(record, markup, note=[{"text": markup}])
    for path in ("", "?q=script", f"document/{document.pk}/"):
        text = owner.get(at(record, path)).text
        assert markup not in text
        assert html.escape(markup) in text


def test_a_guest_sees_only_her_carenet_in_lists_searches_pages_and_downloads(record):
    shown, hidden = condition(record, "Cold"), condition(record, "Cold sore")
    sharing.set_never_share(SETUP, hidden, True)
    guest = guest_of(record, "Condition")
    for query in ("", "?q=cold", "?type=Condition"):
        assert titles(guest.get(at(record, query))) == ["Cold"]
    assert "Who sees this" not in guest.get(at(record, f"document/{shown.pk}/")).text
    for path in (f"document/{hidden.pk}/", f"file/{hidden.pk}"):
        assert guest.get(at(record, path)).status_code == 404
    refusals = AuditEvent.objects.filter(record_id=record.pk, allowed=False)
    assert [event.principal for event in refusals] == ["bob@example.org"] * 2


def test_earlier_versions_are_for_those_who_control_the_record(record, owner):
    upload(owner, at(record, "upload"), data=b"first")
    document = Document.objects.get()
    upload(owner, at(record, f"document/{document.pk}/upload"), data=b"second")
    guest, page = guest_of(record, "text/plain"), at(record, f"document/{document.pk}/")
    assert "Download version 1" in owner.get(page).text
    assert owner.get(at(record, f"file/{document.pk}")).content == b"first"
    assert "Download version 1" not in guest.get(page).text
    assert guest.get(at(record, f"file/{document.pk}")).status_code == 404


def test_a_document_of_another_record_is_not_found_under_this_one(record, owner):
    other = factories.document(factories.record(record.owner))
    for path in (f"document/{other.pk}/", f"file/{other.pk}"):
        assert owner.get(at(record, path)).status_code == 404


def test_an_upload_comes_back_byte_for_byte(record, owner):
    data = bytes(range(256))
    upload(owner, at(record, "upload"), "Röntgen.PDF", data, never_share="on")
    document = Document.objects.get()
    assert (document.type, document.never_share) == ("application/pdf", True)
    response = owner.get(at(record, f"file/{document.pk}"))
    assert response.content == data
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''R%C3%B6ntgen.pdf"
    assert AuditEvent.objects.get(action="read").documents == [document.pk]


@pytest.mark.parametrize(("size", "reason"), [(0, "is empty"), (MAX_BYTES + 1, "larger than 25")])
def test_an_empty_or_oversized_upload_is_explained(record, owner, size, reason):
    assert reason in upload(owner, at(record, "upload"), data=bytes(size)).text
    assert not Document.objects.exists()


def test_a_file_cannot_replace_a_clinicians_data(record, owner):
    document = condition(record, "Cold")
    response = upload(owner, at(record, f"document/{document.pk}/upload"))
    assert (response.status_code, document.versions.count()) == (400, 1)


@pytest.mark.parametrize("media", ["text/html", "image/svg+xml", "text/javascript", "text/css"])
def test_active_content_is_sent_as_plain_bytes(record, owner, media):
    response = owner.get(at(record, f"file/{factories.document(record, b'x', media).pk}"))
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"].startswith("attachment")
    assert response["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in response["Content-Security-Policy"]


def test_an_archived_document_leaves_the_list_and_every_carenet(record, owner):
    document, guest = condition(record, "Cold"), guest_of(record, "Condition")
    owner.post(at(record, f"document/{document.pk}/status"), {"status": "archived"})
    assert titles(owner.get(at(record))) == titles(guest.get(at(record, "?put_away=1"))) == []
    assert titles(owner.get(at(record, "?put_away=1"))) == ["Cold"]
    owner.post(at(record, f"document/{document.pk}/status"), {"status": "active"})
    assert titles(guest.get(at(record))) == ["Cold"]


def test_the_archive_holds_every_version_of_this_record_and_nothing_else(record, owner):
    sharing.set_never_share(SETUP, condition(record, "<b>Cold</b>"), True)
    note = factories.document(record, b"first", "text/plain", "../up", label="../../etc/x")
    documents.replace(factories.whole(record), note.pk, Content(b"second", "text/plain", "../up"))
    factories.document(factories.record(), b"<Foreign/>")
    factories.carenet(record, "Family", types=["Condition"], apps=[factories.app("diary")])
    archive = zipfile.ZipFile(io.BytesIO(owner.post(at(record, "archive")).getvalue()))
    listed = [json.loads(line) for line in archive.read("documents.ndjson").splitlines()]
    assert (len(listed), len(archive.namelist())) == (3, 6)
    for entry in listed:
        assert hashlib.sha256(archive.read(entry["file"])).hexdigest() == entry["sha256"]
        assert re.fullmatch(r"(documents|earlier-versions)/[\w-]+/[\w-]+\.\w+", entry["file"])
    assert "&lt;b&gt;Cold" in archive.read("index.html").decode()
    about = json.loads(archive.read("record.json"))
    assert about["carenets"][0]["types"] == ["Condition"]
    assert about["consents"][0]["carenet"] == "Family"


def test_the_archive_is_audited_batch_by_batch_and_breaks_off_with_the_share(record, monkeypatch):
    monkeypatch.setattr(archives, "BATCH_VERSIONS", 2)
    for _ in range(5):
        factories.document(record)
    guardian = factories.account()
    ownership.share_fully(SETUP, record, guardian)
    chunks = iter(signed_in(guardian).post(at(record, "archive")).streaming_content)
    next(chunks)
    sent = AuditEvent.objects.filter(action="export", allowed=True).exclude(documents=[])
    assert [len(event.documents) for event in sent.all()] == [2]
    ownership.end_full_share(SETUP, record, guardian)
    with pytest.raises(Forbidden, match="lost the record"):
        next(chunks)
    assert sent.count() == 1


def test_archives_are_limited(record, owner):
    assert [owner.post(at(record, "archive")).status_code for _ in range(11)] == [200] * 10 + [429]


def test_a_file_far_over_the_limit_gets_a_page(owner, record):
    response = owner.post(at(record, "upload"), CONTENT_LENGTH=str(10 * MAX_BYTES))
    assert (response.status_code, response["Content-Type"]) == (413, "text/html; charset=utf-8")
    assert "larger than 25 MB" in response.text
    assert "default-src 'none'" in response["Content-Security-Policy"]


def test_the_patient_resource_cannot_be_archived(owner, record):
    page = at(record, f"document/{factories.resource(record, 'Patient').pk}/")
    assert "Move to the archive" not in owner.get(page).text
    assert "cannot be archived" in owner.post(f"{page}status", {"status": "archived"}).text
    assert Document.objects.get().status == "active"
