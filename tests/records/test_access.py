import pytest

from apps_registry import consents
from records import access, documents, ownership, sharing
from records.access import Access, Grant, Permission
from records.documents import Content
from records.models import Account
from tests import factories as make
from tests.factories import SETUP

pytestmark = pytest.mark.django_db


@pytest.fixture
def record():
    return make.record()


@pytest.fixture
def net(record):
    return make.carenet(record, types=["Shared"])


@pytest.fixture(params=["as a grant", "as a service's consent"])
def through(request, record, net):
    """Both forms of reach must give the same view of a carenet."""
    if request.param == "as a grant":
        return Access(SETUP, (Grant(record.pk, net.pk),))
    app = make.app()
    make.consent(app, record, carenet=net)
    return Access(SETUP, consents=consents.reach(app.pk))


def seen(caller, action="r"):
    return set(access.documents(caller, action))


def test_a_caller_without_a_grant_sees_nothing(record):
    make.document(record)
    assert seen(Access(SETUP)) == set()


def test_a_whole_grant_shows_that_record_only(record):
    own = make.document(record)
    make.document(make.record())
    assert seen(make.whole(record)) == {own}


def test_a_carenet_shows_placed_documents_and_shared_types(record, net, through):
    by_type, placed = make.document(record, type="Shared"), make.document(record)
    make.document(record)
    make.document(make.record(), type="Shared")
    sharing.place(SETUP, net, placed, True)
    assert seen(through) == {by_type, placed}


def test_another_carenets_sharing_does_not_count(record, through):
    other = make.carenet(record, "Family", types=["Note"])
    sharing.place(SETUP, other, make.document(record, type="Letter"), True)
    make.document(record)
    shared = make.document(record, type="Shared")
    sharing.place(SETUP, other, shared, False)
    assert seen(through) == {shared}


def test_an_exclusion_beats_a_shared_type_until_it_is_lifted(record, net, through):
    document = make.document(record, type="Shared")
    sharing.place(SETUP, net, document, False)
    assert seen(through) == set()
    sharing.place(SETUP, net, document, None)
    assert seen(through) == {document}


def test_never_share_beats_both(record, net, through):
    document = make.document(record, type="Shared")
    sharing.place(SETUP, net, document, True)
    sharing.set_never_share(SETUP, document, True)
    assert seen(through) == set()
    assert seen(make.whole(record)) == {document}


def test_a_void_document_leaves_its_carenets(record, through):
    document = make.document(record, type="Shared")
    documents.set_status(make.whole(record), document.pk, "void", "Wrong patient")
    assert seen(through) == set()


def test_a_carenet_is_read_only(record, through):
    make.document(record, type="Shared")
    assert seen(through, "u") == set()


def test_a_carenet_shows_only_the_latest_version(record, through):
    first = make.document(record, type="Shared")
    second = documents.replace(make.whole(record), first.pk, Content(b"2", "text/plain", "Shared"))
    assert set(access.versions(through)) == {second.latest}
    assert access.versions(make.whole(record)).count() == 2


def test_an_earlier_version_of_another_type_stays_out_of_a_limited_grant(record):
    first = make.document(record, type="Secret")
    second = documents.replace(make.whole(record), first.pk, Content(b"2", "text/plain", "Note"))
    limited = Access(SETUP, (Grant(record.pk, types=frozenset({"Note"})),))
    assert set(access.versions(limited)) == {second.latest}


@pytest.mark.parametrize("in_carenet", [False, True])
def test_a_consents_types_bind_a_service(record, in_carenet):
    app, net = make.app(), make.carenet(record, types=["Note", "Letter"])
    make.consent(app, record, types=["Note"], carenet=net if in_carenet else None)
    note = make.document(record)
    make.document(record, type="Letter")
    assert seen(Access(SETUP, consents=consents.reach(app.pk))) == {note}


def test_a_preauthorised_service_reaches_each_record_until_its_owner_objects(record):
    app, other = make.app(all_records=True), make.record()
    mine, theirs = make.document(record), make.document(other)
    service = Access(SETUP, consents=consents.reach(app.pk, preauthorised=True))
    assert seen(service) == {mine, theirs}
    consents.revoke(SETUP, app, record)
    assert seen(service) == {theirs}
    assert set(access.records(service)) == {other}


def test_scopes_add_up_and_a_category_narrows_its_own_scope(record):
    lab = make.resource(record, category=[{"coding": [{"system": "s", "code": "lab"}]}])
    make.resource(record, category=[{"coding": [{"system": "s", "code": "survey"}]}])
    condition = make.resource(record, "Condition")
    scopes = (
        Permission("Observation", "rs", (frozenset({"s|lab"}),)),
        Permission("Condition", "r"),
    )
    caller = Access(SETUP, (Grant(record.pk),), permissions=scopes)
    assert seen(caller) == {lab, condition}
    assert seen(caller, "s") == {lab}
    assert seen(caller, "u") == set()


def test_a_scope_without_limits_is_not_lost_beside_a_narrow_one(record):
    note = make.document(record)
    scopes = (Permission("Condition"), Permission("*", "r"))
    assert seen(Access(SETUP, (Grant(record.pk),), permissions=scopes)) == {note}


def test_a_person_has_her_own_records_her_full_shares_and_her_carenets(record):
    bob, guarded = make.account(), make.record()
    own, net = make.record(bob), make.carenet(record, members=[bob])
    ownership.share_fully(SETUP, guarded, bob)
    assert set(access.grants_of(bob)) == {
        Grant(own.pk),
        Grant(guarded.pk),
        Grant(record.pk, net.pk),
    }
    assert access.controls(bob, guarded.pk)
    assert not access.controls(bob, record.pk)
    bob.state = Account.State.DISABLED
    assert access.grants_of(bob) == ()
