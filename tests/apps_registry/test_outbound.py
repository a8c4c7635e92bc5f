"""Names come from a fake resolver, and connections can reach only the test's own host."""

import ipaddress
import socket
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from apps_registry import outbound
from tests.smart.key_host import KeyHost
from tests.smart.services import private_pem, rsa_key

NAME = "keys.example.org"
PUBLIC = "93.184.216.34"


class FakeNetwork:
    def __init__(self, host):
        self.host, self.answers, self.dialled = host, [PUBLIC], []
        self._connect = socket.create_connection

    def connect(self, address, timeout):
        self.dialled.append(address)
        return self._connect(self.host.server_address, timeout)


@pytest.fixture
def network(monkeypatch):
    with KeyHost() as host:
        host.body = b"content"
        fake = FakeNetwork(host)
        monkeypatch.setattr(outbound, "resolve", lambda name, port: fake.answers)
        monkeypatch.setattr(socket, "create_connection", fake.connect)
        yield fake


@pytest.fixture
def certificate(network, tmp_path):
    """Gives the host a self-signed certificate for NAME, and returns its file."""
    key, now, name = rsa_key(), datetime.now(UTC), x509.Name.from_rfc4514_string(f"CN={NAME}")
    day = timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(NAME)]), False)
    pem = builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    path = tmp_path / "host.pem"
    path.write_text(pem.decode() + private_pem(key))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(path)
    with KeyHost(tls) as network.host:
        network.host.body = b"content"
        yield path


def fetch(url=f"http://{NAME}/file", **options):
    return outbound.fetch(
        url, **{"accept": "*/*", "max_bytes": 999, "signed_content": True} | options
    )


def test_the_connection_goes_to_the_address_that_was_checked(network):
    assert fetch().body == b"content"
    assert network.dialled == [(PUBLIC, 80)]
    assert network.host.requests[0]["Host"] == NAME


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1"),
        *("100.64.0.1", "224.0.0.1", "::1", "fe80::1", "fd00::1", "fec0::1", "::ffff:10.1.2.3"),
        *("64:ff9b::a01:203", "2002:a01:203::", "::10.1.2.3"),
    ],
)
def test_a_name_with_any_internal_address_is_not_dialled(network, address):
    network.answers = [PUBLIC, address]
    with pytest.raises(outbound.FetchError, match="is internal"):
        fetch()
    assert not network.dialled


def test_the_admin_can_allow_one_internal_network(network, settings):
    settings.PHR_INTERNAL_FETCH_NETWORKS = [ipaddress.ip_network("10.1.0.0/16")]
    network.answers = ["10.1.2.3"]
    assert fetch(signed_content=False).body == b"content"
    network.answers = ["10.2.0.1"]
    with pytest.raises(outbound.FetchError, match="is internal"):
        fetch()


@pytest.mark.parametrize(
    ("url", "says"),
    [
        ("file:///keys.json", "only http and https"),
        (f"ftp://{NAME}/", "only http and https"),
        (f"https://user@{NAME}/", "user name"),
        (f"https://{NAME}:port/", "Port"),
        (f"http://{NAME}/", "must use https"),
    ],
)
def test_an_unfit_url_is_not_dialled(network, url, says):
    with pytest.raises(outbound.FetchError, match=says):
        fetch(url, signed_content=False)
    assert not network.dialled


def test_a_redirect_is_not_followed(network):
    network.host.status, network.host.headers = 302, {"Location": network.host.url}
    with pytest.raises(outbound.FetchError, match="redirect"):
        fetch()
    assert len(network.host.requests) == 1


def test_an_answer_that_is_too_large_or_cut_short_is_refused(network):
    with pytest.raises(outbound.FetchError, match="larger than 6 bytes"):
        fetch(max_bytes=6)
    network.host.headers = {"Content-Length": "20"}
    with pytest.raises(outbound.FetchError, match="ends before"):
        fetch()


def test_an_answer_that_drips_is_cut_off(network):
    network.host.drips = True
    with pytest.raises(outbound.FetchError, match="no full answer within"):
        fetch(seconds=0.3)


def test_https_needs_a_trusted_certificate_for_the_name(certificate, monkeypatch):
    with pytest.raises(outbound.FetchError, match="CERTIFICATE_VERIFY_FAILED"):
        fetch(f"https://{NAME}/")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert fetch(f"https://{NAME}/", signed_content=False).body == b"content"
    with pytest.raises(outbound.FetchError, match="Hostname mismatch"):
        fetch("https://other.example.org/")
