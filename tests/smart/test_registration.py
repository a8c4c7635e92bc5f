"""The registry file's `smart` block, and the same fields in the admin."""

import re

import pytest
from allauth.mfa.models import Authenticator
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from jwt.algorithms import RSAAlgorithm

from apps_registry.models import App, SmartClient
from apps_registry.registry_file import loader
from apps_registry.registry_file.nodes import RegistryError
from records import tokens
from records.models import Account
from tests import factories
from tests.harness.pages import assert_accessible, sign_in
from tests.smart.services import Service, ec_key, jwk, private_pem, public_pem, rsa_key, service

pytestmark = pytest.mark.django_db

APP = "monitor@apps.example.org"


def load(**block):
    return loader.load({"apps": [{"id": APP, "name": "Monitor", "smart": block}]})


def test_a_loaded_service_gets_a_token_and_loading_again_changes_nothing():
    block = {"jwks": {"keys": [jwk(rsa_key())]}, "scopes": "system/*.rs", "records": "all"}
    assert load(**block).generated == []

    client = Service(SmartClient.objects.get(client_id=APP))
    assert client.app.all_records
    assert client.ask().status_code == 200
    assert load(**block).changes == []


def test_a_pem_may_be_saved_as_windows_saves_it():
    load(
        public_key="\ufeff\r\n" + public_pem(rsa_key()).replace("\n", "\r\n"),
        scopes=["system/*.rs"],
    )
    client = Service(SmartClient.objects.get())
    assert client.ask(client.assertion(headers={"kid": None})).status_code == 200


def test_a_confidential_client_without_keys_gets_a_secret_once():
    [(_, secret)] = load(introspect=True).generated
    assert load(introspect=True).generated == []
    assert SmartClient.objects.get().client_secret == tokens.digest(secret)


def test_new_keys_replace_the_old_keys_and_the_secret():
    load(secret="a secret of some length")
    load(public_key=public_pem(rsa_key()))
    run = load(jwks_url="https://keys.example.org/", secret="a secret of some length")

    client = SmartClient.objects.get()
    assert (client.public_key, client.client_secret) == ("", "")
    assert "Not stored" in run.notes[0]


def test_a_public_client_has_redirect_uris_that_match_exactly():
    assert load(public=True, redirect_uris=["https://app.example.org/back"]).generated == []
    client = SmartClient.objects.get()
    assert client.redirect_uri_allowed("https://app.example.org/back")
    assert not client.redirect_uri_allowed("https://app.example.org/back?x")


@pytest.mark.parametrize(
    "uri", ["http://app.example.org/", "HTTP://10.0.0.1/", "http://localhost.example.org/"]
)
def test_production_refuses_a_redirect_uri_over_plain_http(settings, uri):
    settings.PHR_ENV = "production"
    with pytest.raises(RegistryError, match=r"smart\.redirect_uris: .*must use https"):
        load(redirect_uris=["https://app.example.org/", uri])
    assert not App.objects.exists()
    loader.load({"apps": [{"id": APP, "name": "Monitor", "callback_url": uri}]})
    assert App.objects.get().callback_url == uri  # OAuth 1's is not bound by this.


@pytest.mark.parametrize(
    ("environment", "uri"),
    [
        ("production", "http://127.0.0.1:8080/back"),
        ("production", "http://[::1]:8080/back"),
        ("production", "http://localhost:8080/back"),
        ("production", "org.example.app:/back"),
        ("staging", "http://app.example.org/back"),
        ("development", "http://app.example.org/back"),
    ],
)
def test_loopback_native_apps_and_trials_need_no_https(settings, environment, uri):
    settings.PHR_ENV = environment
    load(redirect_uris=[uri])
    assert SmartClient.objects.get().redirect_uri_allowed(uri)


def key_set(*keys):
    return {"jwks": {"keys": list(keys)}}


@pytest.mark.parametrize(
    ("block", "says"),
    [
        (lambda: {"public_key": public_pem(rsa_key("weak", 1024))}, "public_key: .*1024 bits"),
        (lambda: key_set(jwk(rsa_key("weak", 1024))), "jwks: .*1024 bits"),
        (lambda: {"public_key": private_pem(rsa_key())}, "public_key: This is a private key"),
        (lambda: key_set(RSAAlgorithm.to_jwk(rsa_key(), as_dict=True)), "jwks: .*private"),
        (lambda: key_set({"kty": "oct", "k": "YQ"}), "jwks: .*secret key"),
        (lambda: key_set(jwk(rsa_key()), jwk(rsa_key("other"))), "jwks: .*kid of their own"),
        (lambda: key_set(jwk(rsa_key(), alg="HS256")), "jwks: .*alg must fit"),
        (lambda: key_set(jwk(ec_key(), x="AAAA")), "jwks: .*valid n and e"),
        (lambda: key_set(jwk(rsa_key(), n=None)), "jwks: .*valid n and e"),
        (lambda: {"jwks": {}}, "jwks.keys: This is required"),
        (lambda: {"public_key": public_pem(ec_key(ec.SECP256K1))}, "public_key: .*P-256"),
        (
            lambda: {"public_key": public_pem(ed25519.Ed25519PrivateKey.generate())},
            "public_key: .*RSA",
        ),
        (lambda: {"public_key": "ssh-rsa AAAA"}, "public_key: This is no PEM"),
        (lambda: {"jwks_url": "file:///keys.json"}, "jwks_url: "),
        (lambda: {"scopes": "system/Observation.rs?code=1"}, "scopes: .*only filter"),
        (lambda: {"redirect_uris": ["JavaScript:alert(1)"]}, "redirect_uris: .*not allowed"),
        (lambda: {"redirect_uris": ["https://a.example.org/ b"]}, r"redirect_uris\[0\]: "),
        (lambda: {"public": True, "secret": "a secret of some length"}, "secret: A public client"),
        (lambda: {"public": True, **key_set(jwk(rsa_key()))}, "public: .*cannot have keys"),
        (lambda: {"public": True, "introspect": True}, "introspect: "),
        (lambda: {"records": "some"}, "records: Must be one of"),
    ],
)
def test_a_bad_value_is_refused_with_its_path(block, says):
    with pytest.raises(RegistryError, match=rf"apps\[0\]\.smart\.{says}"):
        load(**block())
    assert not App.objects.exists()


@pytest.fixture
def add_in_admin(client):
    """Posts the admin's form for a new app as a browser would: every field, as it was shown."""
    client.force_login(factories.admin())

    def add(**fields):
        page = client.get("/admin/apps_registry/app/add/").context
        form = {}
        for inline in page["inline_admin_formsets"]:
            for shown in (inline.formset.management_form, *inline.formset.forms):
                values = {field.html_name: field.value() for field in shown}
                form |= {name: v for name, v in values.items() if v is not None and v is not False}
            form[f"{inline.formset.prefix}-INITIAL_FORMS"] = 0
        form |= {"id": APP, "name": "Monitor", "enabled": "on", "has_ui": "on"}
        form |= {f"smart-0-{name}": value for name, value in fields.items()}
        return client.post("/admin/apps_registry/app/add/", form)

    return add


def test_an_app_added_in_the_admin_gets_no_client_unless_one_is_filled_in(add_in_admin):
    add_in_admin()
    assert (App.objects.count(), SmartClient.objects.count()) == (1, 0)


def test_the_admin_shows_a_new_secret_once(add_in_admin, client):
    page = add_in_admin(introspect="on").text
    stored = SmartClient.objects.get()
    [secret] = {
        s for s in re.findall(r"[0-9a-f]{64}", page) if tokens.digest(s) == stored.client_secret
    }

    later = client.get(f"/admin/apps_registry/app/{APP}/change/").text
    assert stored.client_id in later
    assert secret not in later
    assert stored.client_secret not in later


def test_the_admin_refuses_a_short_rsa_key(add_in_admin):
    page = add_in_admin(public_key=public_pem(rsa_key("weak", 1024)))
    assert "It needs at least 2048" in page.text
    assert not App.objects.exists()


def test_the_admin_refuses_a_plain_http_redirect_uri_in_production(add_in_admin, settings):
    Authenticator.objects.create(user=Account.objects.get(is_staff=True), type="totp", data={})
    settings.PHR_ENV = "production"
    assert "must use https://" in add_in_admin(redirect_uris="http://app.example.org/").text
    assert not App.objects.exists()


def test_saving_an_apps_page_in_a_browser_leaves_its_service_working(server, page):
    client = service(public_key=public_pem(rsa_key()))
    sign_in(page, server, factories.admin().username, factories.PASSWORD)
    page.goto(f"{server.url}/admin/apps_registry/app/{client.app.pk}/change/")
    assert_accessible(page)

    page.click("[name=_continue]")

    assert "successfully" in page.locator(".messagelist, .errornote").first.inner_text()
    assert client.ask(client.assertion(headers={"kid": None})).status_code == 200
