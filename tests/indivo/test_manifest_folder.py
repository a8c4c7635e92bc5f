import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from apps_registry.models import App, OAuth1Credential
from tests.indivo.signing import Api, ok

SECRET = "sixteen characters or more"
DIARY = {
    "id": "diary@apps.example.org",
    "name": "Diary",
    "index": "https://diary.example.org/start?record_id={record_id}&amp;carenet_id={carenet_id}",
    "oauth_callback_url": "https://diary.example.org/back",
    "icon": "/diary.png",
    "requires": {"urn:example:Entry": {"methods": ["GET"]}},
    "scope": "anything",
    "indivo_version": "1.0.0",
}


def write(folder, manifest, encoding="utf-8", **credentials):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding)
    if credentials:
        (folder / "credentials.json").write_text(json.dumps(credentials), encoding)


def load(folder, *options):
    out = StringIO()
    call_command("load", str(folder), *options, stdout=out)
    return out.getvalue()


@pytest.fixture
def apps(tmp_path, db):
    write(tmp_path / "user/diary", DIARY, "utf-16", consumer_key="diary", consumer_secret=SECRET)
    sync = {
        "id": "sync@x.example",
        "name": "Sync",
        "mode": "background",
        "autonomous_reason": "Nightly",
    }
    write(tmp_path / "user/sync", sync, "utf-8-sig")
    write(tmp_path / "user/phone", {"id": "phone@x.example", "name": "Phone", "has_ui": False})
    write(tmp_path / "Admin/desk", {"id": "desk@x.example", "name": "Desk", "ui_app": False})
    write(tmp_path / "ui/chrome", {"id": "chrome@x.example", "name": "Chrome", "ui_app": True})
    (tmp_path / "user/.DS_Store").write_text("")
    return tmp_path


def test_a_folder_of_manifests_registers_each_kind_of_app(apps, settings):
    output = load(apps)
    assert "icon names no host" in output
    assert "OAuth 1 secret of sync@x.example" in output
    assert {c.key: (c.role, c.body_signing) for c in OAuth1Credential.objects.all()} == {
        "diary": ("user", "hash"),
        "sync@x.example": ("user", "hash"),
        "phone@x.example": ("user", "hash"),
        "desk@x.example": ("admin", "hash"),
        "chrome@x.example": ("chrome", "hash"),
    }
    assert App.objects.get(autonomous=True, has_ui=False).name == "Sync"
    diary = App.objects.get(name="Diary")
    served = ok(Api(diary).get(f"/apps/{diary.pk}")).json()
    assert diary.oauth1.secret == SECRET
    assert served["index"] == DIARY["index"].replace("&amp;", "&")
    assert (served["icon"], served["requires"]) == (
        f"{settings.PHR_BASE_URL}/diary.png",
        DIARY["requires"],
    )
    assert (served["scope"], served["frameable"], "smart_version" in served) == (
        "record",
        True,
        False,
    )


def test_loading_again_changes_nothing_and_enables_nothing(apps):
    assert "Dry run" in load(apps, "--dry-run")
    assert not App.objects.exists()
    load(apps)
    App.objects.update(enabled=False)
    for part in ("", "user", "ui/chrome"):
        assert "Nothing to change" in load(apps / part)
    assert App.objects.filter(enabled=False).count() == 5


@pytest.mark.parametrize(
    ("folder", "change", "credentials", "error"),
    [
        (
            "user/z",
            {},
            {"consumer_secret": "short"},
            "user/z/credentials.json: consumer_secret: Must",
        ),
        ("user/z", {}, {"consumer_key": "diary"}, "user/z/credentials.json: consumer_key: "),
        ("user/z", {}, {"secret": SECRET}, "user/z/credentials.json: secret: Unknown key"),
        ("user/z", {"index": "javascript://x"}, {}, "user/z/manifest.json: index: Addresses"),
        ("user/z", {"mode": "background"}, {}, "user/z/manifest.json: autonomous_reason: "),
        ("user/z", {"name": None}, {}, "user/z/manifest.json: name: This is required"),
        ("user/z", {"requires": ["x"]}, {}, "user/z/manifest.json: requires: Must be an object"),
        ("user/z", {"id": DIARY["id"]}, {}, "The same as user/diary/manifest.json: id"),
        ("ui/z", {}, {}, "ui/z/manifest.json: ui_app: This is required"),
    ],
)
def test_one_bad_app_stops_the_load_and_is_named(apps, folder, change, credentials, error):
    write(apps / folder, {"id": "z@x.example", "name": "Z"} | change, **credentials)
    with pytest.raises(CommandError, match=error):
        load(apps)
    assert not App.objects.exists()


def test_a_broken_manifest_or_an_empty_folder_deletes_nothing(apps):
    load(apps)
    (apps / "user/diary/manifest.json").write_text("{")
    with pytest.raises(CommandError, match=r"user/diary/manifest\.json: Not valid JSON"):
        load(apps)
    (apps / "empty").mkdir()
    with pytest.raises(CommandError, match="has no manifest"):
        load(apps / "empty")
    assert App.objects.filter(enabled=True).count() == 5
