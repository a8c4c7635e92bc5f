"""The whole manual, between two vendors' servers that each stand behind the shipped nginx file."""

import json
import re
from contextlib import ExitStack

import pytest
import requests

from apps_registry.models import App
from apps_registry.registry_file import loader
from tests import factories as make
from tests.harness.nginx import reserve_port, running_nginx
from tests.nuts import pki
from tests.nuts.network import (
    ALICE,
    BSN,
    EMPLOYEE,
    GRANT_TYPE,
    HOME,
    HOSPITAL,
    INTERNAL,
    KEYS,
    organisation,
    patient,
)

VENDOR_A = {"id": "00000001", "name": "Vendor A"}
VENDOR_B = {"id": "00000002", "name": "Vendor B"}


class Node:
    """A server with its proxy. Without a `database` it uses the test's own."""

    def __init__(self, stack, folder, start_server, database=None, **env):
        self.folder, port = folder, reserve_port()
        self.env = {"PHR_BASE_URL": f"https://127.0.0.1:{port}", "PHR_TRUSTED_PROXIES": "127.0.0.1"}
        self.env |= env | ({"DATABASE_URL": database} if database else {})
        self.server = start_server(env=self.env, wait=False)
        upstream = [f"127.0.0.1:{self.server.port}"]
        self.proxy = stack.enter_context(running_nginx(folder, upstream, port))
        self.url = self.proxy.url


@pytest.fixture
def nodes(request, tmp_path, start_server, new_database, phr_auth):
    """The nursing home's server and the hospital's, in the environment that the test asks for."""
    with ExitStack() as stack:
        actor = Node(stack, tmp_path / "a", start_server, new_database(), PHR_ENV=request.param)
        custodian = Node(stack, tmp_path / "b", start_server, PHR_ENV=request.param)
        endpoint = {"endpoint_id": "b-oauth", "endpoint_url": f"{custodian.url}/auth/accesstoken"}
        home = organisation("Nursing home A", HOME, "00000001", api_key=KEYS[HOME])
        hospital = organisation("Hospital B", HOSPITAL, "00000002", **endpoint)
        registry = {"vendors": [VENDOR_A | {"local": True}, VENDOR_B], "apps": [home, hospital]}
        (tmp_path / "a.json").write_text(json.dumps(registry))
        phr_auth("load", tmp_path / "a.json", env=actor.env, check=True)
        ca = phr_auth("nuts_ca", "export", "00000001", env=actor.env, check=True).stdout
        vendors = [VENDOR_A | {"ca": ca, "trust_confirmations": True}, VENDOR_B | {"local": True}]
        loader.load({"vendors": vendors, "apps": [home, hospital]})
        for node in (actor, custodian):
            node.server.wait_until_listening()
        yield actor, custodian


def sign(api, actor, means):
    body = {"type": "PractitionerLogin", "language": "EN", "version": "v3", "legalEntity": HOME}
    message = api.post(f"{actor.url}{INTERNAL}/contract/drawup", json=body).json()["message"]
    body = {"means": means, "payload": message, "params": {"employee": EMPLOYEE}}
    session = api.post(f"{actor.url}{INTERNAL}/signature/session", json=body).json()
    if means == "employeeid":
        browser, url = actor.proxy.session(), session["sessionPtr"]["url"]
        secret = re.search(r'name="secret" value="(\w+)"', browser.get(url).text)[1]
        browser.post(url, data={"secret": secret, "accept": "true"}).raise_for_status()
    polls = (
        api.get(f"{actor.url}{INTERNAL}/signature/session/{session['sessionID']}").json()
        for _ in range(3)
    )
    return next(poll["verifiablePresentation"] for poll in polls if poll["status"] == "completed")


@pytest.mark.parametrize(
    ("nodes", "means"), [("development", "dummy"), ("production", "employeeid")], indirect=["nodes"]
)
def test_the_manual_ends_with_the_consenting_patient_and_nobody_else(nodes, means, tmp_path):
    actor, custodian = nodes
    alice, _ = patient("999999990"), patient("999999991")
    make.consent(App.objects.get(nuts__identifier=HOME), alice)
    api = actor.proxy.session()
    api.headers["Authorization"] = f"Bearer {KEYS[HOME]}"

    identity = sign(api, actor, means)
    key = pki.ec_key()
    certificate = api.post(f"{actor.url}/crypto/certificate/tls", data=pki.public_pem(key)).text
    (tmp_path / "client.pem").write_bytes(certificate.encode() + pki.private_pem(key))
    mutual = custodian.proxy.session(str(tmp_path / "client.pem"))
    found = api.get(f"{actor.url}/internal/registry/endpoint", params={"custodian": HOSPITAL})

    def swap(session, url=found.json()["url"], **more):  # noqa: B008
        body = {"actor": HOME, "custodian": HOSPITAL, "identity": identity, "scope": "nuts"}
        made = api.post(f"{actor.url}/auth/jwtbearertoken", json=body | more).json()
        return session.post(url, data={"grant_type": GRANT_TYPE, "assertion": made["bearer_token"]})

    mutual.get(f"{custodian.url}/auth/jwks").raise_for_status()
    for subject in (ALICE, None):
        token = swap(mutual, subject=subject).json()["access_token"]
        bearer = {"Authorization": f"bearer {token}"}
        bundle = mutual.get(f"{custodian.url}/fhir/Patient", headers=bearer).json()
        assert [entry["resource"]["id"] for entry in bundle["entry"]] == [alice.fhir_id]
    assert "no consent" in swap(mutual, subject=f"{BSN}:999999991").text

    # A certificate is public. Its text alone must open nothing, through the proxy or around it.
    through, around = custodian.proxy.session(), requests.Session()
    around.get_adapter("http://").init_poolmanager(1, 1, source_address=("127.0.0.2", 0))
    for forger, url in ((through, custodian.url), (around, custodian.server.url)):
        forger.headers["X-Ssl-Client-Cert"] = pki.escaped(certificate)
        assert "client certificate is required" in swap(forger, f"{url}/auth/accesstoken").text
        read = forger.get(f"{url}/fhir/Patient", headers=bearer)
        assert (read.status_code, "client certificate is required" in read.text) == (401, True)

    logs = "".join(node.proxy.logs() + node.server.output() for node in nodes)
    assert not [secret for secret in (token, KEYS[HOME], identity, "999999990") if secret in logs]
    assert not re.search("(session|employeeid)/[0-9a-f]{32}", logs)
