import base64
from datetime import timedelta

import pytest
import requests
from django.db import connection, transaction
from django.db.utils import IntegrityError

from apps_registry.models import App, SpentValue
from phr_auth.smart.models import AccessToken
from records import tokens
from records.models import AuditEvent
from tests.harness.races import race
from tests.smart.outcomes import assert_refused
from tests.smart.services import FORM, jwk, post, rsa_key, service

pytestmark = pytest.mark.django_db


def test_the_reply_is_a_bearer_token_for_five_minutes_that_nobody_may_cache():
    response = service().ask(scope="system/Patient.rs")

    reply = response.json()
    stored = AccessToken.objects.get(token_checksum=tokens.digest(reply.pop("access_token")))
    assert reply == {"token_type": "bearer", "expires_in": 300, "scope": "system/Patient.rs"}
    assert (response["Cache-Control"], response["Pragma"]) == ("no-store", "no-cache")
    assert stored.expires - stored.created == timedelta(seconds=300)


def test_only_the_digest_of_a_token_is_stored_and_its_issue_is_audited():
    client = service()
    token = client.token("system/Patient.r")

    event = AuditEvent.objects.get(action="issue_token")
    assert (event.app, event.protocol, event.address) == (client.app.pk, "smart", "127.0.0.1")
    assert event.detail == {"scope": "system/Patient.r"}
    assert token not in str([*AccessToken.objects.values(), *AuditEvent.objects.values()])


def test_a_token_costs_one_sql_statement_once_the_client_is_known(django_assert_num_queries):
    client = service()
    client.token()
    with django_assert_num_queries(1):
        client.token()


def test_an_assertion_is_not_spent_if_its_token_cannot_be_audited():
    client = service()
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE records_auditevent ADD CHECK (action <> 'issue_token')")
    with pytest.raises(IntegrityError), transaction.atomic():
        client.ask()
    assert SpentValue.objects.count() == AccessToken.objects.count() == 0


@pytest.mark.parametrize(
    "grant", ["not_a_grant_type", "password", "implicit", "CLIENT_CREDENTIALS"]
)
def test_another_grant_type_is_a_400(grant):
    assert_refused(service().ask(grant_type=grant), "unsupported_grant_type", "client_credentials")


@pytest.mark.parametrize(
    ("changes", "error", "says"),
    [
        ({"grant_type": None}, "invalid_request", "grant_type is missing"),
        ({"client_assertion_type": "not_an_assertion_type"}, "invalid_client", "jwt-bearer"),
        ({"client_assertion_type": None}, "invalid_client", "jwt-bearer"),
        ({"client_assertion": None}, "invalid_client", "client_assertion is missing"),
        ({"client_assertion": None, "client_assertion_type": None}, "invalid_client", "no client"),
        ({"client_id": "somebody-else"}, "invalid_client", "client_id differs"),
        ({"client_secret": "as well"}, "invalid_request", "one way only"),
        ({"scope": None}, "invalid_scope", "scope is missing"),
        ({"scope": "system/*.rs " * 1000}, "invalid_scope", "longer than 8192"),
        ({"scope": "patient/*.rs openid"}, "invalid_scope", "holds: system/*.cruds"),
        ({"scope": "system/*.rs\x00"}, "invalid_request", "NUL"),
    ],
)
def test_a_wrong_parameter_is_named(changes, error, says):
    client = service(scopes="system/*.cruds patient/*.rs openid")
    assert_refused(client.ask(**changes), error, says)


@pytest.mark.parametrize(
    ("body", "content_type", "says", "status"),
    [
        ("{}", "application/json", FORM, 400),
        ("scope=a&scope=b", FORM, "more than once", 400),
        ("%C3%A9%22=a&%C3%A9%22=b", FORM, "parameter ?? is given", 400),
        ("scope=%F0", FORM, "UTF-8", 400),
        ("scope=" + "a" * 70_000, FORM, "at most 65,536 bytes", 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_is_no_sound_form_is_refused(client, body, content_type, says, status):
    response = client.post("/token", body, content_type=content_type)
    assert_refused(response, "invalid_request", says, status=status)


def test_only_post_is_answered(client):
    response = client.get("/token")
    assert (response.status_code, response["Allow"]) == (405, "POST")


def test_a_query_string_is_harmless_unless_it_holds_credentials():
    client = service()
    assert_refused(post("/token?client_assertion=x", client.form()), "invalid_request", "URL")
    assert post("/token?trace=1|2", client.form()).status_code == 200


@pytest.mark.parametrize("secret", [None, "", "the secret"])
def test_a_client_with_keys_gets_nothing_for_its_id_or_a_secret(secret):
    client = service(secret="the secret", jwks={"keys": [jwk(rsa_key())]})
    form = {"grant_type": "client_credentials", "scope": "system/*.rs"}
    basic = base64.b64encode(f"{client.client_id}:{secret or ''}".encode()).decode()

    in_form = post("/token", form | {"client_id": client.client_id, "client_secret": secret})
    in_header = post("/token", form, Authorization=f"Basic {basic}")

    assert_refused(in_form, "invalid_client", because="must send an assertion")
    assert_refused(in_header, "invalid_client", because="must send an assertion")
    assert in_header["WWW-Authenticate"].startswith("Basic")


def test_a_client_without_a_key_is_no_backend_service():
    form = {"grant_type": "client_credentials", "scope": "system/*.rs"}
    public, symmetric, blank = (
        service(client_type="public"),
        service(secret="s"),
        service(jwks=None),
    )

    response = post("/token", form | {"client_id": public.client_id})
    assert_refused(response, "invalid_client", because="public client")
    response = post("/token", form | {"client_id": symmetric.client_id, "client_secret": "s"})
    assert_refused(response, "unauthorized_client", "register a key")
    response = post("/token", form | {"client_id": blank.client_id, "client_secret": ""})
    assert_refused(response, "invalid_client", because="wrong or missing")


def test_disabling_an_app_holds_for_its_very_next_request():
    client = service()
    client.token()
    App.objects.update(enabled=False)
    assert_refused(client.ask(), "invalid_client", because="disabled", tokens=1)


def test_a_replaced_key_stops_working_at_once():
    client = service()
    client.token()
    client.change(jwks={"keys": [jwk(rsa_key("other"))]})
    assert_refused(client.ask(), "invalid_client", because="does not match", tokens=1)


def test_a_new_key_and_changed_scopes_hold_at_once():
    client = service(scopes="system/Patient.rs")
    client.token()
    client.change(jwks={"keys": [jwk(rsa_key("other"))]})
    assert client.ask(client.assertion(rsa_key("other"))).status_code == 200
    client.change(scopes="system/Condition.rs")
    assert client.ask(client.assertion(rsa_key("other"))).json()["scope"] == "system/Condition.rs"


def test_a_deleted_client_is_unknown_at_once():
    client = service()
    client.token()
    client.row.delete()
    assert client.ask().json()["error"] == "invalid_client"
    assert not AccessToken.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_one_assertion_sent_twenty_times_at_once_wins_once(server):
    form = service().form()

    responses = race(20, lambda: requests.post(f"{server.url}/token", form))

    assert sorted(response.status_code for response in responses) == [200] + [401] * 19
    assert sum("jti has been used" in response.text for response in responses) == 19
    assert AccessToken.objects.count() == 1


def test_a_flood_of_forgeries_is_throttled_and_does_not_lock_the_client_out(settings):
    settings.PHR_FAILED_AUTH_PER_MINUTE = 2
    client = service()

    *_, last = [client.ask(client.assertion(rsa_key("other"))) for _ in range(3)]

    assert (last.status_code, last.json()["error"]) == (429, "too_many_requests")
    assert int(last["Retry-After"]) > 0
    assert client.ask().status_code == 200
