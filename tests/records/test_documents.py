import pytest

from records import documents
from records.access import Access, Grant, Permission
from records.documents import Content
from records.models import AuditEvent, Document, Version
from records.refusals import Conflict, Forbidden, Malformed, NotFound, TooLarge
from tests import factories as make
from tests.factories import SETUP
from tests.harness.races import race

pytestmark = pytest.mark.django_db

NOTE = Content(b"hello", "text/plain", "Note")


def test_a_document_is_stored_with_its_event():
    record = make.record()
    document = documents.create(make.whole(record), record.pk, NOTE)
    assert bytes(Version.objects.get(pk=document.pk).content) == b"hello"
    assert AuditEvent.objects.get(action="create", record_id=record.pk).documents == [document.pk]


@pytest.mark.parametrize(
    "limit",
    [
        lambda record: Access(SETUP, (Grant(make.record().pk),)),
        lambda record: Access(SETUP, (Grant(record.pk, make.carenet(record, types=["Note"]).pk),)),
        lambda record: Access(SETUP, (Grant(record.pk, writes=False),)),
        lambda record: Access(SETUP, (Grant(record.pk, types=frozenset({"Letter"})),)),
        lambda record: Access(SETUP, (Grant(record.pk),), permissions=(Permission("*", "rus"),)),
    ],
    ids=["another record", "a carenet", "read-only", "another type", "no create scope"],
)
def test_a_refused_write_leaves_nothing(limit):
    record = make.record()
    with pytest.raises(Forbidden, match="may not write"):
        documents.create(limit(record), record.pk, NOTE)
    assert not Document.objects.exists()
    assert not AuditEvent.objects.filter(action="create", record_id=record.pk).exists()


def test_a_new_version_cannot_leave_the_types_that_the_caller_may_write():
    record = make.record()
    document = make.document(record)
    limited = Access(SETUP, (Grant(record.pk, types=frozenset({"Note"})),))
    with pytest.raises(Forbidden):
        documents.replace(limited, document.pk, Content(b"x", "text/plain", "Letter"))
    assert document.versions.count() == 1


def test_a_document_out_of_reach_does_not_exist():
    with pytest.raises(NotFound):
        documents.replace(make.whole(make.record()), make.document(make.record()).pk, NOTE)


def test_limits_are_stated():
    with pytest.raises(TooLarge, match="25 MiB"):
        Content(bytes(documents.MAX_BYTES + 1), "text/plain")
    with pytest.raises(Malformed, match="100 characters"):
        make.document(make.record(), label="x" * 101)


@pytest.mark.django_db(transaction=True)
def test_one_version_is_replaced_once():
    record = make.record()
    first = make.document(record)

    def attempt(*_):
        try:
            return (
                documents.replace(make.whole(record), first.pk, NOTE, expected=first.pk) and "won"
            )
        except Conflict:
            return "lost"

    assert sorted(race(8, attempt)) == ["lost"] * 7 + ["won"]
    assert first.versions.count() == 2


def test_an_author_whose_only_name_is_a_long_id_can_write():
    record, author = make.record(), make.account("a" * 230, full_name="")
    document = documents.create(
        Access(SETUP.as_account(author), (Grant(record.pk),)), record.pk, NOTE
    )
    assert Version.objects.get(pk=document.pk).creator == author.email
