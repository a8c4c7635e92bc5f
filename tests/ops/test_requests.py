"""What the server does around every request: framing, ids, logs and metrics."""

import hashlib
import json
import re
import secrets

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from tests.harness.processes import Server, send_and_hang_up, wait_until

TOKEN = secrets.token_hex(32)


@pytest.fixture(scope="module")
def probe(django_db_setup):
    env = {
        "DJANGO_SETTINGS_MODULE": "tests.ops.probe_settings",
        "PHR_BASE_URL": "https://phr.example.org",
        "PHR_METRICS_TOKEN": TOKEN,
        "HTTP_X_FROM_THE_ENVIRONMENT": "yes",
    }
    with Server("--workers", "2", env=env) as server:
        yield server.wait_until_listening()


def log_of(server, response):
    entries = [json.loads(line) for line in server.output().splitlines()]
    return [e for e in entries if e.get("request_id") == response.headers["X-Request-Id"]]


@pytest.mark.parametrize("route", ["healthz", "readyz"])
def test_health_routes_need_no_credentials_and_no_public_host_name(probe, route):
    response = requests.get(f"{probe.url}/{route}")
    assert (response.status_code, response.text) == (200, "ok\n")


def test_a_chunked_body_arrives_whole(probe):
    pieces = [secrets.token_bytes(size) for size in (1, 70_000, 3, 200_000)]
    reply = requests.post(f"{probe.url}/echo", data=iter(pieces)).json()
    assert reply["digest"] == hashlib.sha256(b"".join(pieces)).hexdigest()


def test_a_chunked_body_over_the_limit_is_refused(probe, settings):
    limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    response = requests.post(f"{probe.url}/login", data=iter([bytes(limit), b"x"]))
    assert response.status_code == 413


def test_a_body_shorter_than_its_content_length_is_refused(probe):
    start = len(probe.output())
    send_and_hang_up(probe, b"PUT /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nhalf")
    entry = wait_until(lambda: re.search(r'.*"PUT".*\n', probe.output()[start:]), seconds=20)
    assert json.loads(entry[0])["status"] == 400


def test_the_environment_does_not_pass_for_headers(probe):
    headers = requests.get(f"{probe.url}/echo").json()["headers"]
    assert "User-Agent" in headers
    assert "X-From-The-Environment" not in headers


def test_a_request_is_logged_under_its_id_without_its_path_query_or_credentials(probe):
    secret = secrets.token_hex()
    headers = {"Authorization": f"Bearer {secret}", "X-Request-Id": secret}
    response = requests.get(f"{probe.url}/echo/{secret}?code={secret}", headers=headers)
    requests.get(f"{probe.url}/unknown/{secret}")
    requests.post(f"{probe.url}/login?next={secret}", {"password": secret})

    [entry] = log_of(probe, response)
    assert (entry["method"], entry["route"], entry["status"]) == ("GET", "/echo/<secret>", 200)
    assert secret not in probe.output()


def test_a_crash_is_logged_with_its_frames_and_without_its_message(probe):
    secret = secrets.token_hex()
    response = requests.get(f"{probe.url}/crash/{secret}")

    assert response.status_code == 500
    error, _ = log_of(probe, response)
    assert error["exception"] == "builtins.ValueError"
    assert error["frames"][-1].endswith(" crash")
    assert secret not in probe.output() + response.text


def test_metrics_add_up_the_requests_of_all_workers(probe):
    pids = []

    def both_workers_answered():
        pids.append(requests.patch(f"{probe.url}/echo").json()["pid"])
        return len(set(pids)) == 2

    wait_until(both_workers_answered)
    text = requests.get(f"{probe.url}/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    labels = {"method": "PATCH", "route": "/echo", "status": "200"}
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    assert [sample.value for sample in samples if sample.labels == labels] == [len(pids)]


@pytest.mark.parametrize(
    "header", [None, "Bearer wrong", f"Basic {TOKEN}", "Bearer é"], ids=range(4)
)
def test_metrics_need_their_token(probe, header):
    response = requests.get(f"{probe.url}/metrics", headers={"Authorization": header})
    assert response.status_code == 401
    assert "phr_requests" not in response.text


def test_metrics_are_off_without_a_token(client):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404


def test_pages_in_production_ask_for_https_only(probe):
    response = requests.get(f"{probe.url}/login")
    assert response.headers["Strict-Transport-Security"].startswith("max-age=31536000")
    assert "Secure" in response.headers["Set-Cookie"]
