"""Third-party OAuth 1 clients, and the code in our guides, against the running server."""

import pytest
import requests
from authlib.integrations.requests_client import OAuth1Session as AuthlibSession
from requests_oauthlib import OAuth1, OAuth1Session

from apps_registry import consents
from records import sharing
from tests import factories
from tests.factories import SETUP
from tests.harness.nginx import reserve_port, running_nginx
from tests.oauth1.live import agree, program_in

NOTE = '<Note xmlns="urn:example#">Zoë &amp; tea</Note>'.encode()


@pytest.fixture
def record(transactional_db):
    return factories.record(factories.account("alice"))


def test_the_guide_s_app_reads_and_writes_until_it_is_revoked(server, record, monkeypatch):
    app = factories.oauth1_app()
    guide = program_in("oauth1.md", server, app, monkeypatch)
    request_token, link = guide["start"](record_id=record.pk)
    token = guide["finish"](request_token, agree(link, record.owner))
    assert guide["add_document"](token, NOTE, "application/xml; charset=utf-8")
    assert list(guide["read_documents"](token)) == [("urn:example#Note", NOTE)]
    consents.revoke(SETUP, app, record)
    with pytest.raises(requests.HTTPError, match="401"):
        list(guide["read_documents"](token))


def test_the_guide_s_app_shows_a_guest_his_carenet_until_he_is_removed(server, record, monkeypatch):
    app, bob = factories.oauth1_app(), factories.account("bob")
    work = factories.carenet(record, members=[bob], types=["Immunization"], apps=[app])
    for kind in ("Immunization", "Condition"):
        factories.resource(record, kind)
    guide = program_in("oauth1.md", server, app, monkeypatch)
    request_token, link = guide["start"](carenet_id=work.pk)
    token = guide["finish"](request_token, agree(link, bob))
    assert [kind for kind, _ in guide["read_documents"](token)] == ["Immunization"]
    sharing.remove_member(SETUP, work, bob)
    with pytest.raises(requests.HTTPError, match="401"):
        list(guide["read_documents"](token))


def test_the_guide_s_app_without_pages_needs_no_dance(server, record, monkeypatch):
    app = factories.oauth1_app(autonomous=True, has_ui=False, start_url="", callback_url="")
    factories.document(record, NOTE)
    factories.consent(app, record)
    factories.record()
    guide = program_in("oauth1.md", server, app, monkeypatch)
    (token,) = guide["tokens_without_a_dance"](app.pk)
    assert [content for _, content in guide["read_documents"](token)] == [NOTE]


def test_authlib_completes_the_dance_and_signs_a_body(server, record):
    app = factories.oauth1_app(body_signing="hash")
    client = AuthlibSession(
        app.oauth1.key, app.oauth1.secret, redirect_uri=app.callback_url, force_include_body=True
    )
    client.fetch_request_token(f"{server.url}/oauth/request_token")
    answer = agree(client.create_authorization_url(f"{server.url}/oauth/authorize"), record.owner)
    token = client.fetch_access_token(f"{server.url}/oauth/access_token", answer["oauth_verifier"])
    documents = f"{server.url}/records/{token['xoauth_indivo_record_id']}/documents/"
    created = client.post(documents, data=NOTE, headers={"Content-Type": "application/xml"})
    assert created.status_code == 200, created.text
    assert 'total_document_count="1"' in client.get(documents).text


@pytest.mark.parametrize("at", ["@", "%40"])
@pytest.mark.parametrize("name", ["plain", "caf%C3%A9%20au%20lait", "a%2Bb:c"])
def test_an_escaped_path_verifies_on_the_real_server(server, record, at, name):
    app = factories.oauth1_app("notes", body_signing="lenient")
    reply = requests.put(
        f"{server.url}/apps/notes{at}apps.example.org/documents/external/{name}",
        data=NOTE,
        headers={"Content-Type": "application/xml"},
        auth=OAuth1(app.oauth1.key, app.oauth1.secret, decoding=None),
    )
    assert reply.status_code == 200, reply.text


def test_the_dance_works_behind_a_tls_proxy_under_a_path_prefix(start_server, record, tmp_path):
    app, port = factories.oauth1_app(), reserve_port()
    base = f"https://127.0.0.1:{port}/health"
    behind = start_server(env={"PHR_BASE_URL": base, "PHR_TRUSTED_PROXIES": "127.0.0.1"})
    with running_nginx(tmp_path, [f"127.0.0.1:{behind.port}"], port=port) as proxy:
        client = OAuth1Session(app.oauth1.key, app.oauth1.secret, callback_uri="oob")
        client.trust_env, client.verify = False, proxy.certificate
        client.fetch_request_token(f"{base}/oauth/request_token?a=1&a=%C3%A9")
        link = client.authorization_url(f"{base}/oauth/authorize")
        answer = agree(link, record.owner, proxy.session())
        client.fetch_access_token(f"{base}/oauth/access_token", answer["oauth_verifier"])
        assert record.label in client.get(f"{base}/records/{record.pk}").text
