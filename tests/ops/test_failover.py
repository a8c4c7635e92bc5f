"""What callers of the shipped nginx configuration get when a worker or a server is gone."""

import hashlib
import socket

import pytest

from tests.harness.echo import echo_server
from tests.harness.nginx import running_nginx
from tests.harness.processes import Server, wait_until

METHODS = ["GET", "POST", "PUT", "DELETE"]
TOKEN = "0123456789abcdef" * 2


@pytest.fixture(scope="module")
def server(django_db_setup):
    env = {"DJANGO_SETTINGS_MODULE": "tests.ops.probe_settings", "PHR_METRICS_TOKEN": TOKEN}
    with Server("--workers", "2", env=env) as running:
        yield running.wait_until_listening()


@pytest.fixture
def alive(server):
    return f"127.0.0.1:{server.port}"


@pytest.fixture
def dead():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


def assert_told_to_try_again(response):
    assert (response.status_code, response.headers.get("Retry-After")) == (503, "2")
    assert response.json()["error"] == "temporarily_unavailable"


@pytest.mark.parametrize("method", METHODS)
def test_a_request_whose_worker_is_killed_gets_503_and_is_not_sent_again(
    server, alive, tmp_path, method
):
    with running_nginx(tmp_path, [alive, alive]) as proxy:
        session = proxy.session()
        wait_until(lambda: session.get(f"{proxy.url}/healthz").ok)
        assert_told_to_try_again(session.request(method, f"{proxy.url}/die"))
        wait_until(lambda: session.get(f"{proxy.url}/healthz").ok, "a new worker")
    assert server.output().count(f"dying for {method}") == 1


def test_without_a_server_every_request_gets_503(dead, tmp_path):
    with running_nginx(tmp_path, [dead, dead]) as proxy:
        for method in METHODS * 3:  # Also once nginx has marked both servers as down.
            assert_told_to_try_again(proxy.session().request(method, f"{proxy.url}/token"))


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_without_a_server_a_browser_gets_a_page(dead, tmp_path, method):
    headers = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
    with running_nginx(tmp_path, [dead, dead]) as proxy:
        response = proxy.session().request(method, f"{proxy.url}/login", headers=headers)
    assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
    assert response.headers["Content-Type"] == "text/html"
    assert "try again in a moment" in response.text


@pytest.mark.parametrize("dead_one", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_a_request_that_reached_no_server_goes_whole_to_the_other(
    alive, dead, tmp_path, method, dead_one
):
    upstreams, body = [alive], bytes(range(256)) * 2000  # nginx keeps a body this large on disk.
    upstreams.insert(dead_one, dead)
    with running_nginx(tmp_path, upstreams) as proxy:
        for _ in range(4):
            response = proxy.session().request(method, f"{proxy.url}/echo", data=body)
            assert response.json()["digest"] == hashlib.sha256(body).hexdigest()
    assert f'"{dead} : ' in proxy.logs()


def test_a_signed_url_goes_to_the_other_server_byte_for_byte(dead, tmp_path):
    path = "/records//a%2Fb%40c?x=%2B+1&x="
    with echo_server() as alive, running_nginx(tmp_path, [dead, alive]) as proxy:
        assert proxy.session().get(proxy.url + path).json()["path"] == path
    assert f'"{dead} : ' in proxy.logs()


def test_metrics_are_not_served_through_nginx(server, alive, tmp_path):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with running_nginx(tmp_path, [alive]) as proxy:
        session = proxy.session()
        assert session.get(f"{server.url}/metrics", headers=headers).status_code == 200
        assert session.get(f"{proxy.url}/metrics", headers=headers).status_code == 404


def test_the_log_has_the_request_id_and_not_the_key_of_a_consent_page(alive, tmp_path):
    with running_nginx(tmp_path, [alive]) as proxy:
        response = proxy.session().get(f"{proxy.url}/echo/authorize/hidden")
    assert f"request_id={response.headers['X-Request-Id']}" in proxy.logs()
    assert "hidden" not in proxy.logs()


def test_a_query_as_long_as_a_sign_on_may_be_gets_through(alive, tmp_path):
    with running_nginx(tmp_path, [alive]) as proxy:
        assert proxy.session().get(f"{proxy.url}/echo?{'x' * 8192}").status_code == 200
