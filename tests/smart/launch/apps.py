"""SMART apps for tests, and the steps of a launch. None for a parameter leaves it out."""

import base64
import secrets
import uuid
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlsplit

from authlib.oauth2.rfc7636 import create_s256_code_challenge
from django.conf import settings
from django.test import Client

from apps_registry.models import SmartClient
from records.models import AuditEvent
from tests import factories
from tests.smart.services import Service, jwk, post, present, rsa_key, service

ORIGIN = "https://app.example.org"
BACK = f"{ORIGIN}/back"
SECRET = "a secret+of the/app"
NAMED = "launch launch/patient openid fhirUser profile offline_access online_access"
HELD = f"{NAMED} patient/*.cruds user/*.cruds"
USUAL = "launch/patient openid fhirUser offline_access patient/*.rs"
CREDENTIALS = {
    "public": lambda: {"client_type": "public"},
    "symmetric": lambda: {},
    "asymmetric": lambda: {"jwks": {"keys": [jwk(rsa_key())]}},
}


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def browser_of(account, **options):
    browser = Client(**options)
    browser.force_login(account)
    return browser


@dataclass
class SmartApp(Service):
    verifier: str = field(default_factory=lambda: secrets.token_urlsafe(64)[:73])
    state: str = field(default_factory=lambda: str(uuid.uuid4()))

    def request(self, **changes):
        usual = {
            "response_type": "code",
            "client_id": self.client_id,
            "redirect_uri": self.row.redirect_uris.split()[0],
            "scope": USUAL,
            "state": self.state,
            "aud": f"{settings.PHR_BASE_URL}/fhir",
            "code_challenge": create_s256_code_challenge(self.verifier),
            "code_challenge_method": "S256",
        }
        return present(usual | changes)

    def link(self, **changes):
        """The consent page of a new request."""
        response = Client().get("/authorize", self.request(**changes))
        assert response.status_code == 303, response.get("Location") or response.text
        return response["Location"]

    def handle(self, browser, record, **query):
        opened = browser.get(f"/record/{record.pk}/app/{self.app.pk}/open", query)
        return query_of(opened.get("Location") or opened.context["url"])["launch"]

    def code(self, browser, answer=None, **changes):
        reply = browser.post(self.link(**changes), {"decision": "allow"} | (answer or {}))
        assert reply.status_code == 302, reply.text
        return query_of(reply["Location"])["code"]

    def call(self, path, form, **headers):
        """Authenticated in the way that the registration calls for."""
        if self.row.has_keys:
            form = self.credentials() | form
        elif self.row.is_public:
            form = {"client_id": self.client_id} | form
        else:
            pair = base64.b64encode(f"{self.client_id}:{SECRET}".encode()).decode()
            headers = {"Authorization": f"Basic {pair}"} | headers
        return post(path, form, **headers)

    def exchange(self, code, headers=None, **changes):
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": self.verifier}
        form["redirect_uri"] = self.row.redirect_uris.split()[0]
        return self.call("/token", form | changes, **headers or {})

    def refresh(self, tokens, **changes):
        form = {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"]}
        return self.call("/token", form | changes)

    def launch(self, browser, answer=None, **changes):
        response = self.exchange(self.code(browser, answer, **changes))
        assert response.status_code == 200, response.text
        return response.json()


def smart_app(kind="public", name=None, *, scopes=HELD, redirect_uris=BACK, **fields):
    app = factories.app(name, **{"start_url": f"{ORIGIN}/launch"} | fields)
    row = SmartClient(app=app, scopes=scopes, redirect_uris=redirect_uris, **CREDENTIALS[kind]())
    if row.needs_secret:
        row.set_secret(SECRET)
    row.full_clean()
    row.save()
    return SmartApp(row)


def ticked(*kinds, **others):
    """An answer from the page itself, on which a box that is left out was unticked."""
    return {"limits": "shown", "kinds": list(kinds), "duration": "forever"} | others


def read(tokens, path, **headers):
    headers["Authorization"] = f"Bearer {tokens['access_token']}"
    return Client().get(f"/fhir/{path}", headers=headers)


def found(tokens, type):
    """The ids that a search gives, or the status of its refusal."""
    response = read(tokens, type)
    if response.status_code != 200:
        return response.status_code
    return {entry["resource"]["id"] for entry in response.json().get("entry", [])}


def introspect(token, **more):
    own = service(introspect=True).token()
    response = post("/introspect", {"token": token} | more, Authorization=f"Bearer {own}")
    assert response.status_code == 200
    return response.json()


def assert_refused(response, error, says, status=400):
    reply = response.json()
    assert (response.status_code, reply.get("error")) == (status, error), reply
    assert says in reply["error_description"]
    assert_audited(reply["error_description"])


def assert_audited(description):
    reference = description.rpartition("reference ")[2].rstrip(")")
    assert AuditEvent.objects.filter(reference=reference, allowed=False).exists()
