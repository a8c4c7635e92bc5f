"""The server calls the OAuth 2 endpoints by itself. They answer as they do through Django."""

import json

import pytest
import requests
from django.db import connection
from django.test import Client

from records import tokens
from records.models import AuditEvent
from tests.smart import services

ORIGIN = "https://app.example"
OF_THE_TRANSPORT = {"content-length", "date", "server", "x-request-id"}


def essence(status, headers, body):
    own = {name.lower(): value for name, value in headers if name.lower() not in OF_THE_TRANSPORT}
    reply = json.loads(body or "{}")
    return status, own, reply.get("error", reply)


@pytest.mark.parametrize(
    ("method", "path", "headers"),
    [
        ("POST", "/introspect", {"Authorization": "Basic Y2xpZW50OnRoZS1zZWNyZXQ="}),
        ("POST", "/revoke", {"Authorization": "Basic Y2xpZW50Ondyb25n"}),
        ("POST", "/token", {"Origin": ORIGIN}),
        ("OPTIONS", "/token", {"Origin": ORIGIN}),
        ("GET", "/token", {}),
    ],
)
def test_a_light_view_answers_the_same_either_way(server, method, path, headers):
    client = services.service(client_id="client", secret="x" * 32, introspect=True)
    client.change(client_secret=tokens.digest("the-secret"), redirect_uris=f"{ORIGIN}/back")
    sent = headers | {"Content-Type": services.FORM}
    light = requests.request(method, server.url + path, data="token=unknown", headers=sent)
    usual = Client().generic(method, path, "token=unknown", services.FORM, headers=headers)
    usual_headers = [pair for pair in usual.items() if usual.content or pair[0] != "Content-Type"]
    assert essence(light.status_code, light.headers.items(), light.content) == essence(
        usual.status_code, usual_headers, usual.content
    )
    assert light.headers["Cache-Control"] == "no-store"
    assert light.headers.get("Access-Control-Allow-Origin") == headers.get("Origin")


def test_an_unreadable_content_type_is_refused_before_a_light_view(server):
    headers = {"Content-Type": "text/plain; charset*=nonsense''%41"}
    response = requests.post(f"{server.url}/token", data="a", headers=headers)
    assert (response.status_code, "Content-Type" in response.text) == (400, True)


def test_behind_a_proxy_it_has_its_prefix_its_caller_and_its_log_line(start_server, settings):
    settings.PHR_BASE_URL = "https://phr.example.org/phr"
    env = {"PHR_BASE_URL": settings.PHR_BASE_URL, "PHR_TRUSTED_PROXIES": "127.0.0.1"}
    server, service = start_server(env=env), services.service()
    for path, caller in [("/token", "192.0.2.1"), ("/phr/token", "192.0.2.2")]:
        headers = {"X-Forwarded-For": caller}
        response = requests.post(server.url + path, service.form(), headers=headers)
        assert response.status_code == 200, response.text
        assert response.headers["Strict-Transport-Security"].startswith("max-age=")
        assert AuditEvent.objects.latest("pk").address == caller
        entry = json.loads(server.output().splitlines()[-1])
        assert (entry["route"], entry["status"], entry["address"]) == ("/token", 200, caller)
        assert entry["request_id"] == response.headers["X-Request-Id"]


def test_a_crash_gets_the_error_page_and_the_next_request_its_answer(start_server):
    server = start_server(env={"PHR_BASE_URL": "https://phr.example.org/phr"})
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE records_auditevent RENAME TO elsewhere")
        try:
            response = requests.post(f"{server.url}/phr/token", {"grant_type": "none"})
        finally:
            cursor.execute("ALTER TABLE elsewhere RENAME TO records_auditevent")
    assert (response.status_code, 'href="/phr/"' in response.text) == (500, True)
    assert "ProgrammingError" in server.output()
    assert requests.post(f"{server.url}/phr/token", {"grant_type": "none"}).status_code == 400
