import pytest
from django.db.models import Exists, OuterRef

from records import recalled
from records.models import Account, Document, Record
from records.recalled import Recalled
from tests import factories as make

pytestmark = pytest.mark.django_db


@pytest.fixture
def by_label():
    @Recalled
    def query(label):
        rows = Record.objects.filter(label=label).select_related("owner")
        filled = Exists(Document.objects.filter(record=OuterRef("pk")))
        return rows.only("label", "owner__full_name").annotate(filled=filled)

    return query


@pytest.fixture
def record():
    return make.record(make.account("alice"), label="One")


def confirms(query, key, digest):
    return Account.objects.filter(query.unchanged(key, digest)).exists()


def test_a_row_is_read_once_and_then_recalled(by_label, record, django_assert_num_queries):
    with django_assert_num_queries(1):
        (first, digest), (second, _) = by_label.recall("One"), by_label.recall("One")
    assert first == second == record
    assert confirms(by_label, "One", digest)


def test_no_two_callers_share_an_instance(by_label, record):
    by_label.recall("One")[0].owner.full_name = "Changed in memory"
    assert by_label.recall("One")[0].owner.full_name == record.owner.full_name


@pytest.mark.parametrize(
    "change",
    [
        lambda record: Account.objects.update(full_name="Another"),
        lambda record: Record.objects.update(owner=None),
        lambda record: Record.objects.update(label="Gone"),
        make.document,
    ],
    ids=["a joined column", "a join", "no row", "an annotation"],
)
def test_a_row_that_would_read_differently_is_not_confirmed(by_label, record, change):
    _, digest = by_label.recall("One")
    change(record)
    assert by_label.recall("One")[1] == digest
    assert not confirms(by_label, "One", digest)


def test_a_digest_does_not_confirm_another_key(by_label, record):
    make.record(record.owner, label="Two")
    assert not confirms(by_label, "Two", by_label.recall("One")[1])


def test_reading_replaces_what_is_recalled(by_label, record):
    by_label.recall("One")
    make.document(record)
    assert by_label.read("One").filled
    assert confirms(by_label, "One", by_label.recall("One")[1])
    Record.objects.update(label="Gone")
    assert by_label.read("One") is by_label.recall("One") is None


def test_only_so_many_rows_are_kept(by_label, monkeypatch, django_assert_num_queries):
    monkeypatch.setattr(recalled, "MOST_ROWS", 2)
    for label in "abc":
        by_label.recall(make.record(label=label).label)
    with django_assert_num_queries(1):
        assert [by_label.recall(label)[0].label for label in "ca"] == ["c", "a"]
