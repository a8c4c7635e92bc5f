"""Each protocol's test makes its calls, and `checked` holds them against the description."""

import inspect
import re
from contextlib import contextmanager
from dataclasses import replace
from ipaddress import ip_network
from pathlib import Path
from urllib.parse import urlsplit

import openapi_spec_validator
import pytest
from django.test import Client
from django.urls import URLResolver
from django.urls.resolvers import RegexPattern

from phr_auth import urls
from phr_auth.fhir import criteria
from phr_auth.indivo.table import ROUTES
from tests import factories
from tests.docs.description import DOCUMENT, OPERATIONS, Operation, operation_of
from tests.fhir.api import caller
from tests.indivo.signing import Api
from tests.indivo.world import World
from tests.nuts import network as nuts
from tests.nuts import pki
from tests.oauth1.parties import FORM, Consumer, allow, browser_of, dance
from tests.smart.launch import apps as launch
from tests.smart.services import post, service
from tests.sso import hospital

# Routes without page middleware that give neither tokens nor JSON. The Indivo API has its own test.
NOT_DESCRIBED = r"healthz|readyz|metrics|epd/dossier/.*|\^fhir\(.*"
CREDENTIALS = {"HTTP_AUTHORIZATION", "HTTP_X_SSL_CLIENT_CERT"}


@pytest.fixture
def checked(db, monkeypatch):
    """Within it, each operation with this tag must succeed once, and one call must be refused."""
    send, succeeded, refused = Client.request, set(), set()

    def send_and_check(client, **request):
        body = request["wsgi.input"].read() if "wsgi.input" in request else b""
        if body:
            request["wsgi.input"] = type(request["wsgi.input"])(body)
        response = send(client, **request)
        if operation := operation_of(request["REQUEST_METHOD"], request["PATH_INFO"]):
            operation.check_reply(response)
            if response.status_code < 400:
                operation.check_request(request["QUERY_STRING"], request.get("CONTENT_TYPE"), body)
                assert operation.is_open or request.keys() & CREDENTIALS
            (succeeded if response.status_code < 400 else refused).add(operation)
        return response

    @contextmanager
    def checking(tag):
        monkeypatch.setattr(Client, "request", send_and_check)
        yield
        described = {operation for operation in OPERATIONS if tag in operation.entry["tags"]}
        assert described - succeeded == set()
        assert described & refused

    return checking


def test_the_description_is_valid_openapi():
    openapi_spec_validator.validate(DOCUMENT)


def test_every_operation_has_a_tag_that_a_test_walks():
    walked = set(re.findall(r'with checked\("(.+)"\)', Path(__file__).read_text()))
    assert {tag for operation in OPERATIONS for tag in operation.entry["tags"]} == walked


def test_every_route_of_a_protocol_is_described():
    routes = URLResolver(RegexPattern("^/"), urls.api)
    described = {routes.resolve(operation.example_path).route for operation in OPERATIONS}
    served = {
        str(route.pattern)
        for route in urls.api
        if not route.callback.__module__.startswith("phr_auth.indivo.")
    }
    assert [route for route in served - described if not re.fullmatch(NOT_DESCRIBED, route)] == []


def test_every_indivo_route_that_gives_json_or_a_token_is_described():
    giving = {
        Operation(route.method, route.path)
        for route in ROUTES
        if re.search(r"as_json|issuing\.", inspect.getsource(route.view))
    }
    assert giving == {operation for operation in OPERATIONS if "Indivo" in operation.entry["tags"]}


def test_every_search_parameter_is_described():
    described = DOCUMENT["components"]["schemas"]["Search"]["properties"]
    assert criteria.PARAMETERS.keys() <= described.keys()


def test_smart(checked, client):
    record, app = factories.record(), launch.smart_app("symmetric")
    with checked("SMART"):
        tokens = app.launch(browser_of(record.owner), scope=f"{launch.USUAL} profile")
        assert launch.introspect(tokens["access_token"])["active"]
        assert not launch.introspect("unknown")["active"]
        assert launch.introspect(service().token())["active"]
        assert app.refresh(tokens).status_code == 200
        app.call("/revoke", {"token": tokens["access_token"]})
        for path in ("/token", "/introspect", "/revoke"):
            post(path, {"grant_type": "client_credentials", "token": "unknown"})
        for name in ("oauth-authorization-server", "openid-configuration"):
            client.get(f"/.well-known/{name}")
        client.get("/fhir/.well-known/smart-configuration")
        client.get("/jwks")


def test_fhir(checked, client):
    record = factories.record()
    app = caller(record)
    note = {"resourceType": "Observation", "subject": {"reference": f"Patient/{record.fhir_id}"}}
    with checked("FHIR"):
        client.get("/fhir/metadata")
        client.get("/fhir/Patient")
        app.send("POST", "Observation", note)
        for _ in ("create", "update"):
            app.send("PUT", "Observation/one", note | {"id": "one"})
        for path in ("?_count=1", "?code=none", "/one", "/one/_history/1", "/none"):
            app.get(f"Observation{path}")
        app.send("POST", "Observation/_search", "_id=one", FORM)
        for path in ("$export", "Patient/$export"):
            app.send("POST", path, {"resourceType": "Parameters"})
            export = app.get(f"{path}?other=1", Prefer="handling=lenient")["Content-Location"]
        while (polled := app.get(export)).status_code == 202:
            pass
        for file in polled.json()["output"] + polled.json()["error"]:
            app.get(file["url"])
        app.send("DELETE", export)


def test_nuts(checked, client, settings):
    settings.PHR_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    network = nuts.Network(client)
    wanted = {"type": "PractitionerLogin", "language": "EN", "legalEntity": nuts.HOME}
    with checked("Nuts"):
        session = network.start().json()
        *_, signed = (network.poll(session).json() for _ in range(3))
        presentation = {"VerifiablePresentation": signed["verifiablePresentation"]}
        for method in ("POST", "PUT"):
            network.call(f"{nuts.INTERNAL}/contract/drawup", wanted, method)
            network.call(f"{nuts.INTERNAL}/signature/verify", presentation, method)
        network.verify(signed["verifiablePresentation"], checkTime="2000-01-01T00:00:00Z")
        network.start("employeeid", params={"employee": nuts.EMPLOYEE})
        network.start("irma")
        key = pki.public_pem(pki.rsa_key("access tokens"))
        network.call("/crypto/certificate/tls", key, content_type="text/plain")
        network.call("/internal/registry/endpoint", {"custodian": nuts.HOSPITAL}, "GET")
        parties = {"actor": nuts.HOME, "custodian": nuts.HOSPITAL, "subject": nuts.ALICE}
        identity = {"identity": signed["verifiablePresentation"], "scope": "nuts"}
        network.call("/auth/jwtbearertoken", parties | identity)

        client.get("/auth/jwks")
        token = network.token()
        network.swap(certificate=False)
        assert [network.introspect(one)["active"] for one in (token, "other")] == [True, False]
        for method in ("head", "get"):
            for one in (token, "other"):
                network.read(one, "/auth/accesstoken/verify", method=method)


def test_oauth1(checked):
    record, app = factories.record(), factories.oauth1_app()
    with checked("OAuth 1.0a"):
        dance(app, browser_of(record.owner), indivo_record_id=record.pk)
        replace(Consumer.of(app), secret="wrong").ask()


def test_dossia(checked, client):
    record, app = factories.record(), factories.oauth1_app(profile="dossia")
    with checked("Dossia"):
        asking = Consumer.of(app).asking()
        allow(browser_of(record.owner), asking, record_id=record.pk)
        asking.trade()
        assert replace(Consumer.of(app), key="unknown").ask().status_code == 503
        for version in ("", "/v2.0"):
            client.get(f"{version}/dossia-restful-api/ping.jsp")


def test_indivo(checked):
    world = World()
    app, robot, record = world.app.app.pk, world.robot.app.pk, world.record
    for document in record.documents.all():
        world.place(document.pk)
    with checked("Indivo"):
        world.chrome.sign_in(world.bob)
        for path in ("/apps/", "/apps/manifests/", f"/apps/{robot}", f"/apps/{app}/manifest"):
            Api().get(path)
        for path in (f"{world.at}/apps/", f"{world.at}/apps/{app}", f"{world.net}/apps/"):
            world.owner.get(path)
        for place in (world.at, world.net):
            world.owner.get(f"{place}/demographics")
            world.owner.get(f"{place}/demographics", response_format="application/json")
        credentials = f"/accounts/{world.alice.email}/apps/{app}/connect_credentials"
        world.owner.post(credentials, record_id=record.pk)
        world.robot.post(f"/apps/{robot}/records/{record.pk}/access_token")
        world.admin.post(f"{world.at}/apps/{robot}/setup")
        Api().get(f"{world.at}/apps/")


def test_sign_on(checked, client):
    key = hospital.new_key()
    with checked("Sign-on"):
        for path in ("/epd/session/create", "/session/create_from_epd"):
            client.get(f"{path}?{urlsplit(hospital.url(key)).query}")
            client.get(path)
