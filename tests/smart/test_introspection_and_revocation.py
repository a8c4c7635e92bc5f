import base64
from urllib.parse import quote

import pytest
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App
from phr_auth.smart.models import AccessToken
from records.models import AuditEvent
from tests import factories
from tests.smart.outcomes import assert_refused
from tests.smart.services import post, service

pytestmark = pytest.mark.django_db

SECRET = "a+secret with:signs%41"


def basic(client_id, secret=SECRET):
    return "Basic " + base64.b64encode(f"{client_id}:{secret}".encode()).decode()


@pytest.fixture
def gateway():
    return service(client_id="fhir@gateway", secret=SECRET, introspect=True)


@pytest.fixture
def introspect(gateway):
    def ask(token, **more):
        return post("/introspect", {"token": token, **more}, Authorization=basic(gateway.client_id))

    return ask


def test_a_live_token_is_described(introspect, settings):
    client = service()
    reply = introspect(client.token("system/Patient.read")).json()

    assert (
        reply.pop("exp")
        == reply.pop("iat") + 300
        == int(AccessToken.objects.get().expires.timestamp())
    )
    assert reply == {
        "active": True,
        "scope": "system/Patient.read",
        "client_id": client.client_id,
        "token_type": "bearer",
        "iss": settings.PHR_BASE_URL,
        "aud": f"{settings.PHR_BASE_URL}/fhir",
    }


def test_introspection_costs_one_sql_statement(introspect, django_assert_num_queries):
    token = service().token()
    introspect(token)
    with django_assert_num_queries(1):
        assert introspect(token).json()["active"]


def test_a_token_that_does_not_work_is_inactive_and_nothing_more(introspect):
    disabled = service()
    expired = service().token()
    AccessToken.objects.update(expires=timezone.now())
    orphan = disabled.token()
    App.objects.filter(pk=disabled.app.pk).update(enabled=False)

    for token in (expired, orphan, "junk", "a.b.c"):
        response = introspect(token)
        assert (response.status_code, response.json()) == (200, {"active": False})


def test_the_caller_may_use_a_bearer_token_an_assertion_or_its_secret_in_any_form(
    gateway, settings
):
    signer, form = service(introspect=True), {"token": service().token()}
    for_this_endpoint = signer.assertion(aud=f"{settings.PHR_BASE_URL}/introspect")
    encoded = basic(quote(gateway.client_id), quote(SECRET))

    responses = [
        post("/introspect", form, Authorization=f"Bearer {signer.token()}"),
        post("/introspect", form | signer.credentials()),
        post("/introspect", form | signer.credentials(for_this_endpoint)),
        post("/introspect", form, Authorization=encoded),
        post("/introspect", form | {"client_id": gateway.client_id, "client_secret": SECRET}),
    ]

    assert [response.json().get("active") for response in responses] == [True] * 5


def test_only_a_client_that_is_allowed_to_may_introspect():
    signer, symmetric = service(), service(secret=SECRET)
    form = {"token": signer.token()}
    for response in (
        post("/introspect", form, Authorization=f"Bearer {form['token']}"),
        post("/introspect", form | signer.credentials()),
        post("/introspect", form, Authorization=basic(symmetric.client_id)),
    ):
        assert_refused(response, "insufficient_scope", "not registered", status=403, tokens=1)


@pytest.mark.parametrize(
    ("header", "error"),
    [
        ("", "invalid_client"),
        ("Basic !", "invalid_client"),
        ("Basic é", "invalid_client"),
        (basic("%00"), "invalid_client"),
        (basic("fhir@gateway", "wrong"), "invalid_client"),
        (basic("fhir@gateway", ""), "invalid_client"),
        ("Bearer junk", "invalid_token"),
    ],
)
def test_a_stranger_learns_nothing(gateway, header, error):
    response = post("/introspect", {"token": service().token()}, Authorization=header)
    assert_refused(response, error, status=401, tokens=1)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda gateway: gateway.change(introspect=False), 403),
        (lambda gateway: gateway.change(client_secret="0" * 64), 401),
        (lambda gateway: App.objects.update(enabled=False), 401),
    ],
)
def test_a_change_to_the_caller_holds_for_its_next_request(gateway, introspect, change, status):
    assert introspect("junk").status_code == 200
    change(gateway)
    assert introspect("junk").status_code == status


@pytest.mark.parametrize("path", ["/introspect", "/revoke"])
def test_an_assertion_works_once_across_all_endpoints(path):
    client = service(introspect=True)
    assertion = client.assertion()
    token = client.ask(assertion).json()["access_token"]
    response = post(path, {"token": token} | client.credentials(assertion))
    assert_refused(response, "invalid_client", "jti has been used", tokens=1)


def test_asked_about_one_patient_it_answers_with_what_she_consented_to(introspect):
    client, record = service(), factories.record()
    token = client.token()

    def scope():
        return introspect(token, patient=record.fhir_id).json().get("scope")

    assert scope() is None
    factories.consent(client.app, record)
    assert scope() == "system/*.cruds"
    consents.narrow(factories.SETUP, client.app, record, types=["Goal"], read_only=True)
    assert scope() == "system/Goal.rs"
    consents.narrow(factories.SETUP, client.app, record, carenet=factories.carenet(record))
    assert scope() is None


def test_a_preauthorised_token_is_inactive_for_a_patient_who_objected(introspect):
    client, record = service(all_records=True), factories.record()
    token = client.token()
    assert introspect(token, patient=record.fhir_id).json()["active"]
    consents.revoke(factories.SETUP, client.app, record)
    for patient in (record.fhir_id, "nobody", ""):
        assert introspect(token, patient=patient).json() == {"active": False}


def test_a_client_revokes_one_of_its_tokens(introspect):
    client = service()
    revoked, kept = client.token(), client.token()

    form = {"token": revoked, "token_type_hint": "refresh_token"}
    assert post("/revoke", form | client.credentials()).status_code == 200

    assert [introspect(token).json()["active"] for token in (revoked, kept)] == [False, True]
    assert AuditEvent.objects.get(action="revoke_token").app == client.app.pk


def test_revoking_an_unknown_token_succeeds():
    assert post("/revoke", {"token": "junk"} | service().credentials()).status_code == 200


def test_nobody_else_can_revoke_a_token_or_is_told_that_it_worked(introspect):
    owner = service()
    form = {"token": owner.token()}

    by_another = post("/revoke", form | service().credentials())
    unproven = post("/revoke", form | {"client_id": owner.client_id})

    assert (by_another.status_code, by_another.json()["error"]) == (400, "unauthorized_client")
    assert (unproven.status_code, unproven.json()["error"]) == (401, "invalid_client")
    assert introspect(form["token"]).json()["active"]
