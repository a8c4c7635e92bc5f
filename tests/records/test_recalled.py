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


def confirms(query, memory):
    return Account.objects.filter(query.unchanged(memory)).exists()


def memory_of(query, key):
    query.read(key)
    return query.recall(key)[1]


def test_a_row_is_read_once_and_then_recalled(by_label, record, django_assert_num_queries):
    with django_assert_num_queries(1):
        first, (second, memory) = by_label.recall("One"), by_label.recall("One")
    assert (first, second, memory.key) == ((record, None), record, "One")
    assert confirms(by_label, memory)


def test_no_two_callers_share_an_instance(by_label, record):
    for _ in range(3):
        owner = by_label.recall("One")[0].owner
        assert owner.full_name == record.owner.full_name
        owner.full_name = "Changed in memory"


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
    memory = memory_of(by_label, "One")
    change(record)
    assert by_label.recall("One")[1] == memory
    assert not confirms(by_label, memory)


def test_a_digest_does_not_confirm_another_key(by_label, record):
    make.record(record.owner, label="Two")
    assert not confirms(by_label, memory_of(by_label, "One")._replace(key="Two"))


def test_reading_replaces_what_is_recalled(by_label, record):
    by_label.read("One")
    make.document(record)
    assert by_label.read("One").filled
    assert by_label.recall("One")[0].filled
    Record.objects.update(label="Gone")
    assert by_label.read("One") is by_label.recall("One") is None


def test_only_so_many_rows_are_kept(by_label, monkeypatch):
    monkeypatch.setattr(recalled, "MOST_ROWS", 2)
    for label in "abc":
        by_label.read(make.record(label=label).label)
    assert [by_label.recall(label)[1] is not None for label in "ca"] == [True, False]
