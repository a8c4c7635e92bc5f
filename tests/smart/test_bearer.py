import pytest
from django.test import RequestFactory
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App
from phr_auth.smart import bearer
from phr_auth.smart.errors import InvalidToken
from phr_auth.smart.models import AccessToken
from records import access
from tests import factories
from tests.smart.services import service

pytestmark = pytest.mark.django_db


def authenticate(token):
    return bearer.authenticate(RequestFactory().get("/"), token)


def seen(token, action="r"):
    return set(access.documents(authenticate(token), action))


@pytest.fixture
def record():
    return factories.record()


def test_a_bearer_token_costs_one_sql_statement(django_assert_num_queries):
    client = service()
    token = client.token()
    with django_assert_num_queries(1):
        assert authenticate(token).actor.app == client.app.pk


def test_a_service_reaches_a_record_from_its_consent_until_its_revocation(record):
    client, own = service(), factories.resource(record)
    factories.resource(factories.record())
    token = client.token()
    assert seen(token) == set()

    factories.consent(client.app, record)
    assert seen(token) == {own}

    consents.revoke(factories.SETUP, client.app, record)
    assert seen(token) == set()


def test_a_preauthorised_service_reaches_every_record_whose_owner_has_not_objected(record):
    client = service(all_records=True)
    own, other = factories.resource(record), factories.resource(factories.record())
    token = client.token()
    assert seen(token) == {own, other}
    assert client.app in consents.connected_apps(record)

    consents.revoke(factories.SETUP, client.app, record)
    assert seen(token) == {other}

    App.objects.update(all_records=False)
    assert seen(token) == set()


def test_scopes_limit_the_type_the_action_and_the_category(record):
    lab, _ = (
        factories.resource(record, category=[{"coding": [{"system": "urn:kinds", "code": code}]}])
        for code in ("lab", "survey")
    )
    factories.resource(record, "Condition")
    client = service(all_records=True, scopes="system/Observation.rs?category=urn:kinds|lab")
    token = client.token("system/*.*")

    assert seen(token) == seen(token, "s") == {lab}
    assert seen(token, "u") == set()


@pytest.mark.parametrize("by", ["scopes", "data types"])
def test_what_the_admin_takes_from_a_client_is_taken_from_its_live_tokens(record, by):
    client, condition = service(all_records=True), factories.resource(record, "Condition")
    factories.resource(record)
    token = client.token()
    if by == "scopes":
        client.change(scopes="system/Condition.rs")
    else:
        App.objects.update(data_types=["Condition"])
    assert seen(token) == {condition}


@pytest.mark.parametrize(
    ("end", "says"),
    [
        (lambda client: AccessToken.objects.update(expires=timezone.now()), "has expired. Ask"),
        (lambda client: App.objects.update(enabled=False), "disabled"),
        (lambda client: client.change(scopes=""), "no longer holds"),
        (lambda client: AccessToken.objects.all().delete(), "unknown"),
    ],
)
def test_a_token_that_has_ended_is_a_401_that_says_why(end, says):
    client = service()
    token = client.token()
    end(client)
    with pytest.raises(InvalidToken, match=says) as refusal:
        authenticate(token)
    assert refusal.value.status == 401


def test_neither_a_stored_digest_nor_an_assertion_is_a_token():
    client = service()
    client.token()
    for value in (AccessToken.objects.get().token_checksum, client.assertion(), "", "\x00\udc80"):
        with pytest.raises(InvalidToken, match="unknown"):
            authenticate(value)
