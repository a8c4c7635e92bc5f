"""Both fhirclient libraries, unchanged, launch in Chromium from another site."""

import json
from pathlib import Path
from urllib.parse import urlsplit
from wsgiref.util import request_uri

import pytest
from fhirclient.client import FHIRClient
from fhirclient.models.condition import Condition
from playwright.sync_api import expect

from tests import factories
from tests.factories import PASSWORD
from tests.harness.nginx import reserve_port, running_nginx
from tests.harness.pages import sign_in, submit_login
from tests.harness.skips import require_program
from tests.oauth1.live import another_site, page_of
from tests.smart.launch.apps import SECRET, query_of, smart_app

BUNDLE = Path(__file__).parent / "npm/node_modules/fhirclient/build/fhir-client.js"
SHOW = """
FHIR.oauth2.ready().then(async (client) => {
  await client.refresh();
  const user = await client.user.read();
  const found = await Promise.all(["Condition", "Immunization"].map(
    (type) => client.patient.request(type, {flat: true})));
  const texts = found.flat().map((resource) => (resource.code ?? resource.vaccineCode).text);
  return `${user.resourceType} ${user.name[0].text} sees: ${texts.join(", ")}`;
}).catch(String).then((text) => { document.querySelector("h1").textContent = text; });
"""


@pytest.fixture
def site():
    with another_site() as running:
        yield running


@pytest.fixture
def record(transactional_db):
    record = factories.record(factories.account("alice"))
    factories.resource(record, "Patient")
    factories.resource(record, "Condition", code={"text": "Asthma"})
    factories.resource(record, "Immunization", vaccineCode={"text": "Tetanus"})
    return record


def register(site, kind="public", **fields):
    urls = {"start_url": f"{site.url}/launch", "redirect_uris": f"{site.url}/back"}
    return smart_app(kind, "charts", **urls, **fields)


def allow(page):
    page.get_by_role("button", name="allow").last.click()


def npm_app(**options):
    require_program("node")
    if not BUNDLE.exists():
        pytest.skip("npm's fhirclient is not installed; `make test` installs it")
    options |= {"redirectUri": "/back", "scope": "openid fhirUser offline_access patient/*.rs"}
    library = '<!doctype html><h1></h1><script src="/fhir-client.js"></script>'
    pages = {
        "/launch": f"{library}<script>FHIR.oauth2.authorize({json.dumps(options)})</script>",
        "/back": f"{library}<script>{SHOW}</script>",
    }

    def app(environ, start_response):
        if environ["PATH_INFO"] == "/fhir-client.js":
            start_response("200 OK", [("Content-Type", "text/javascript; charset=utf-8")])
            return [BUNDLE.read_bytes()]
        return page_of(pages.get(environ["PATH_INFO"], ""))(environ, start_response)

    return app


def test_npm_fhirclient_launches_by_itself(server, page, site, record):
    site.set_app(npm_app(clientId=register(site).client_id, iss=f"{server.url}/fhir/"))
    page.goto(f"{site.url}/launch")
    submit_login(page, "alice", PASSWORD)
    allow(page)
    expect(page.locator("h1")).to_have_text("Patient Alice Example sees: Asthma, Tetanus")


def test_npm_fhirclient_launches_in_a_guest_s_portal_frame(server, page, site, record):
    # Another origin of the same site: Playwright denies a third party's frame its sessionStorage.
    site.url = site.url.replace("localhost", "127.0.0.1")
    app, bob = register(site, frameable=True), factories.account("bob")
    factories.carenet(record, members=[bob], types=["Immunization"], apps=[app.app])
    site.set_app(npm_app(clientId=app.client_id, completeInTarget=True))
    sign_in(page, server, "bob", PASSWORD)
    page.get_by_role("link", name="Open Charts").click()
    frame = page.frame_locator("iframe")
    allow(frame)
    expect(frame.locator("h1")).to_have_text("RelatedPerson Bob Example sees: Tetanus")


@pytest.mark.parametrize(("kind", "start"), [("public", "itself"), ("symmetric", "portal")])
def test_pypi_fhirclient_launches_and_refreshes(server, page, site, record, kind, start):
    app, visits = register(site, kind), []

    def landing(environ, start_response):
        visits.append(request_uri(environ))
        return page_of("<h1>The app</h1>")(environ, start_response)

    site.set_app(landing)
    settings = {
        "app_id": app.client_id,
        "app_secret": SECRET if kind == "symmetric" else None,
        "api_base": f"{server.url}/fhir",
        "redirect_uri": f"{site.url}/back",
        "scope": "user/*.* patient/*.read openid profile offline_access",
    }
    sign_in(page, server, "alice", PASSWORD)
    if start == "portal":
        page.goto(f"{server.url}/record/{record.pk}/app/{app.app.pk}/open")
        launch = query_of(page.url)
        settings |= {"api_base": launch["iss"], "launch_token": launch["launch"]}
    smart = FHIRClient(settings=settings)
    smart.prepare()
    page.goto(smart.authorize_url)
    allow(page)
    expect(page.locator("h1")).to_have_text("The app")
    smart.handle_callback(next(url for url in visits if urlsplit(url).path == "/back"))

    assert smart.patient.name[0].text == "Alice Example"
    first = smart.server.auth.access_token
    assert smart.reauthorize()
    assert smart.server.auth.access_token != first
    search = Condition.where({"patient": smart.patient_id})
    assert [one.code.text for one in search.perform_resources_iter(smart.server)] == ["Asthma"]


def test_a_launch_by_post_over_tls_under_a_path_prefix(
    start_server, new_page, site, record, tmp_path
):
    port, app = reserve_port(), register(site)
    base = f"https://127.0.0.1:{port}/phr"
    server = start_server(env={"PHR_BASE_URL": base, "PHR_TRUSTED_PROXIES": "127.0.0.1"})
    with running_nginx(tmp_path, [f"127.0.0.1:{server.port}"], port=port) as proxy:
        session, page = proxy.session(), new_page(ignore_https_errors=True)
        smart = session.get(f"{base}/fhir/.well-known/smart-configuration").json()
        for name in ("authorization_endpoint", "token_endpoint"):
            with session.get(smart[name], stream=True) as response:
                assert response.raw.connection.sock.version() in ("TLSv1.2", "TLSv1.3")

        fields = app.request(aud=f"{base}/fhir").items()
        inputs = "".join(f'<input name="{name}" value="{value}">' for name, value in fields)
        action = smart["authorization_endpoint"]
        site.set_app(page_of(f'<form method="post" action="{action}">{inputs}<button>Go</button>'))
        page.goto(f"{base}/login")
        submit_login(page, "alice", PASSWORD)
        page.goto(site.url)
        page.get_by_role("button", name="Go").click()
        allow(page)
        page.wait_for_url(f"{site.url}/back?*")

        form = {"grant_type": "authorization_code", "code": query_of(page.url)["code"]}
        form |= {"client_id": app.client_id, "code_verifier": app.verifier}
        tokens = session.post(smart["token_endpoint"], form | {"redirect_uri": f"{site.url}/back"})
        bearer = {"Authorization": f"Bearer {tokens.json()['access_token']}"}
        assert session.get(f"{base}/fhir/Condition", headers=bearer).json()["total"] == 1
        openid = session.get(f"{base}/.well-known/openid-configuration").json()
        assert openid["issuer"] == base
        assert session.get(openid["jwks_uri"]).json()["keys"]
        assert form["code"] not in proxy.logs() + server.output()
