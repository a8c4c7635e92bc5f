import pytest
from django.test import Client

from apps_registry.models import App
from tests.fhir.api import caller

pytestmark = pytest.mark.django_db

ALLOW = "Access-Control-Allow-Origin"
OWN = "http://localhost:4000"


@pytest.fixture
def app(ada):
    return caller(ada, redirect_uris=f"{OWN}/back https://Other.example.org:443/back app://back")


def preflight(origin):
    headers = {"Origin": origin, "Access-Control-Request-Method": "PUT"}
    return Client().options("/fhir/Patient/ada", headers=headers)


def test_any_origin_may_read_the_metadata_which_names_the_oauth_endpoints(settings):
    response = Client().get("/fhir/metadata", headers={"Origin": "https://any.example.org"})
    (uris,) = response.json()["rest"][0]["security"]["extension"]
    assert response[ALLOW] == "*"
    assert {"url": "token", "valueUri": f"{settings.PHR_BASE_URL}/token"} in uris["extension"]


@pytest.mark.parametrize("origin", [OWN, "https://other.example.org"])
def test_a_registered_origin_may_call_the_api(app, origin):
    allowed, response = preflight(origin), app.get("Patient/ada", Origin=origin)
    assert (allowed[ALLOW], response[ALLOW], response["Vary"]) == (origin, origin, "Origin")
    assert "Authorization" in allowed["Access-Control-Allow-Headers"]
    assert "PUT" in allowed["Access-Control-Allow-Methods"]
    assert "ETag" in response["Access-Control-Expose-Headers"]


def test_an_origin_must_match_whole(app):
    for origin in "http://localhost", f"{OWN}0", "https://localhost:4000", "null", "http://[":
        assert ALLOW not in preflight(origin)
        assert ALLOW not in app.get("Patient/ada", Origin=origin)


def test_one_apps_origin_cannot_use_anothers_token(ada, app):
    assert ALLOW not in caller(ada).get("Patient/ada", Origin=OWN)


def test_a_page_can_see_that_its_token_has_ended(app):
    response = app.get("Patient/ada", Origin=OWN, Authorization="Bearer ended")
    assert (response.status_code, response[ALLOW]) == (401, OWN)


def test_a_disabled_app_has_no_origins(app):
    App.objects.update(enabled=False)
    assert ALLOW not in preflight(OWN)
