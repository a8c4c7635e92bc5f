from ipaddress import ip_network

import pytest

from phr_auth.web.edge import CLIENT_CERTIFICATE, edge

through_edge = edge(lambda request: request)


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("192.0.2.9", "198.51.100.1", "192.0.2.9"),
        ("10.0.0.1", "198.51.100.1", "198.51.100.1"),
        ("::ffff:10.0.0.1", "198.51.100.1", "198.51.100.1"),
        ("10.0.0.1", "203.0.113.5, 198.51.100.1, 10.0.0.2", "198.51.100.1"),
        ("10.0.0.1", "nonsense", "10.0.0.1"),
    ],
)
def test_a_forwarded_address_counts_only_from_a_trusted_proxy(
    rf, settings, peer, forwarded, client
):
    settings.PHR_TRUSTED_PROXIES = [ip_network("10.0.0.0/24")]
    request = through_edge(rf.get("/", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded))
    assert request.META["REMOTE_ADDR"] == client


def test_a_strangers_client_certificate_is_dropped(rf):
    assert CLIENT_CERTIFICATE not in through_edge(rf.get("/", **{CLIENT_CERTIFICATE: "x"})).META


@pytest.mark.parametrize("path", ["/phr/login", "/login"])
def test_host_scheme_and_prefix_come_from_the_base_url(rf, settings, path):
    settings.PHR_BASE_URL = "https://example.org/phr"
    request = through_edge(rf.get(path, HTTP_HOST="other.example", SCRIPT_NAME="/phr"))
    assert request.META["HTTP_HOST"] == "example.org"
    assert request.META["wsgi.url_scheme"] == "https"
    assert (request.path, request.path_info) == ("/phr/login", "/login")
