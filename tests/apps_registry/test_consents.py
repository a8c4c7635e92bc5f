from datetime import timedelta

import pytest
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import Consent
from records import sharing
from records.access import Grant
from records.models import AuditEvent
from records.refusals import Forbidden, Malformed, NotFound
from tests import factories as make
from tests.factories import SETUP
from tests.harness.races import race

pytestmark = pytest.mark.django_db


@pytest.fixture
def record():
    return make.record()


@pytest.fixture
def app():
    return make.app()


def test_granting_twice_is_one_consent_and_one_event(app, record):
    assert make.consent(app, record) == make.consent(app, record)
    assert AuditEvent.objects.filter(action="grant", record_id=record.pk).count() == 1


def test_agreeing_again_does_not_revive_a_revoked_or_expired_consent(app, record):
    revoked = make.consent(app, record)
    consents.revoke(SETUP, app, record)
    expired = make.consent(app, record, expires_at=timezone.now() - timedelta(minutes=1))
    fresh = make.consent(app, record)
    assert len({revoked, expired, fresh}) == 3
    assert list(Consent.objects.live()) == [fresh]


def test_revoking_ends_the_apps_carenets_too(app, record):
    make.consent(app, record)
    make.carenet(record, apps=[app])
    assert consents.revoke(SETUP, app, record)
    assert consents.grants(app.pk, record.pk) == ()
    assert not consents.revoke(SETUP, app, record)


def test_narrowing_changes_the_consent_that_tokens_point_at(app, record):
    consent, net = make.consent(app, record), make.carenet(record)
    make.carenet(record, "Family", apps=[app])
    consents.narrow(SETUP, app, record, carenet=net, types=["Note"], read_only=True)
    assert list(Consent.objects.live()) == [consent]
    assert consents.grants(app.pk, record.pk) == (Grant(record.pk, net.pk, {"Note"}, False),)


def test_narrowing_never_widens(app, record):
    family = make.carenet(record, "Family")
    make.consent(app, record, carenet=family, types=["Note"])
    with pytest.raises(Forbidden, match="widen"):
        consents.narrow(SETUP, app, record, carenet=make.carenet(record))
    consents.narrow(SETUP, app, record, types=["Note", "Letter"])
    assert consents.grants(app.pk, record.pk) == (Grant(record.pk, family.pk, {"Note"}),)


def test_a_carenet_of_another_record_is_refused(app, record):
    with pytest.raises(NotFound):
        make.consent(app, record, carenet=make.carenet(make.record()))
    assert not Consent.objects.exists()


def test_an_autonomous_oauth1_app_gets_the_whole_record_or_nothing(record):
    with pytest.raises(Malformed, match="whole record"):
        make.consent(make.oauth1_app(autonomous=True), record, carenet=make.carenet(record))


def test_an_app_gets_no_type_beyond_those_it_registered(record):
    assert make.consent(make.app(data_types=["Note"]), record).types == ["Note"]


def test_deleting_a_carenet_does_not_widen_a_preauthorised_service(record):
    app, net = make.app(all_records=True), make.carenet(record)
    assert list(consents.connected_apps(record)) == [app]
    consents.narrow(SETUP, app, record, carenet=net)
    consents.delete_carenet(SETUP, net)
    assert list(consents.connected_apps(record)) == []


def test_a_guest_uses_an_app_only_through_her_own_carenet(app, record):
    bob = make.account()
    net = make.carenet(record, members=[bob])
    whole, placed = make.consent(app, record), make.consent(app, record, carenet=net)
    assert consents.grants_through(whole, bob) == ()
    assert consents.grants_through(whole, record.owner) == (Grant(record.pk),)
    assert consents.grants_through(placed, bob) == (Grant(record.pk, net.pk),)
    sharing.remove_member(SETUP, net, bob)
    assert consents.grants_through(placed, bob) == ()


@pytest.mark.django_db(transaction=True)
def test_parallel_grants_make_one_consent(app, record):
    assert len(set(race(10, lambda *_: make.consent(app, record).pk))) == 1
