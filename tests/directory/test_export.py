import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from apps_registry import pictures
from apps_registry.models import App, Listing, OAuth1Credential, Organisation, SsoKey
from apps_registry.registry_file import export, loader
from apps_registry.registry_file.nodes import RegistryError
from phr_auth.directory import items
from tests import factories
from tests.directory.applicants import SERVICE, approved, picture
from tests.oauth1.parties import browser_of
from tests.smart import services

pytestmark = pytest.mark.django_db

SECRET = "a-secret-that-must-stay-here"
PICTURE = pictures.to_text(picture())
SHOT = {"image": PICTURE, "caption": "Home"}
EVERY_BLOCK = {
    "vendors": [{"id": "00000001", "name": "Vendor A", "local": True}],
    "apps": [
        {
            "id": "all@apps.example.org",
            "name": "Zoë's app",
            "logo": PICTURE,
            "listing": {"details": "Much.", "screenshots": [SHOT]},
            "oauth1": {"key": "own-key", "secret": SECRET, "role": "admin"},
            "smart": {"client_id": "own-key", "secret": SECRET, "records": "all"},
            "sso": {"secret": SECRET, "parameters": ["userid"]},
            "nuts": {
                "id": "urn:oid:2.16.840.1.113883.2.4.6.1:00000001",
                "vendor": "00000001",
                "api_key": SECRET,
            },
            "indivo_manifest": {"requires": {"a": 1}},
        }
    ],
}


def exported(*ids):
    output = StringIO()
    call_command("export_apps", *ids, stdout=output)
    return output.getvalue()


@pytest.mark.parametrize(
    ("protocol", "answers"),
    [
        ("oauth1", {}),
        ("dossia", {"kinds": "everything"}),
        ("smart", {}),
        ("smart", SERVICE | {"key": services.public_pem(services.rsa_key())}),
    ],
)
def test_the_developer_s_file_loads_into_an_empty_server(protocol, answers, transactional_db):
    developer = approved(protocol, **answers)
    download = developer.browser.get(f"{developer.page}registry.json")
    assert download["Content-Disposition"].startswith("attachment")
    profile = export.entry(developer.app)
    assert profile["logo"]
    assert profile["listing"]["screenshots"]

    call_command("flush", interactive=False)
    loader.load(download.json())
    assert export.entry(App.objects.get()) == profile
    assert loader.load(download.json()).changes == []


def test_the_developer_s_file_holds_no_secret_key_or_granted_power():
    developer = approved()
    consumer = developer.consumer()
    OAuth1Credential.objects.update(role="admin", body_signing="lenient")
    download = developer.browser.get(f"{developer.page}registry.json")
    assert consumer.secret not in download.text
    assert consumer.key not in download.text
    assert download.json()["apps"][0]["oauth1"] == {"profile": "indivo"}


def test_the_command_moves_every_block_and_no_secret(transactional_db):
    loader.load(EVERY_BLOCK)
    text, digest = exported(), Organisation.objects.get().api_key_digest
    for private in (SECRET, digest, "own-key", "PRIVATE"):
        assert private not in text

    call_command("flush", interactive=False)
    assert len(loader.load(json.loads(text)).generated) == 4
    assert exported("ALL@apps.example.org") == text
    assert SsoKey.objects.get().secret != SECRET
    assert items.of(App.objects.get())["details"] == "Much."


def test_the_admin_action_gives_the_command_s_file_for_the_selected_apps():
    loader.load(EVERY_BLOCK)
    factories.app()
    form = {"action": "export_apps", "_selected_action": "all@apps.example.org"}
    response = browser_of(factories.admin()).post("/admin/apps_registry/app/", form)
    assert response.text == exported("all@apps.example.org")


def test_an_export_does_not_enable_an_app_that_is_disabled_where_it_is_loaded():
    factories.oauth1_app()
    text = exported()
    App.objects.update(enabled=False)
    assert loader.load(json.loads(text)).changes == []


def test_an_unknown_id_is_named():
    with pytest.raises(CommandError, match="No app has the id nobody"):
        exported("nobody")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"logo": "%%"}, r"apps\[0\].logo: .* base64"),
        ({"logo": "PHN2Zy8+"}, "no PNG"),
        ({"listing": {"screenshots": [SHOT] * 4}}, "at most 3"),
        ({"listing": {"screenshots": [SHOT | {"caption": "a b c d e f"}]}}, "caption: Must have"),
        ({"listing": {"site_url": "javascript:x"}}, "listing.site_url"),
        ({"listing": {"details": "word " * 301}}, "300 words"),
    ],
)
def test_a_file_s_profile_has_the_form_s_limits(keys, reason):
    with pytest.raises(RegistryError, match=reason):
        loader.load({"apps": [{"id": "a@apps.example.org", "name": "A", **keys}]})
    assert (App.objects.count(), Listing.objects.count()) == (0, 0)
