from concurrent.futures import ThreadPoolExecutor, wait

import pytest
import requests
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from django.core.management import call_command
from requests_oauthlib import OAuth1

from apps_registry import signing_keys, vault
from apps_registry.models import OAuth1Credential
from phr_auth import config
from phr_auth.config import SetupError
from phr_auth.ops import encryption
from records.models import AuditEvent
from tests import factories
from tests.harness.processes import run_command

PURPOSE = signing_keys.Purpose.ID_TOKEN
SECRETS = encryption.Place(OAuth1Credential, "secret")


def stored_secrets():
    return dict(OAuth1Credential.objects.values_list("key", "secret"))


def test_after_a_rotation_the_old_key_can_go(db, settings, monkeypatch):
    monkeypatch.setattr(encryption, "BATCH", 2)
    for _ in range(5):
        factories.oauth1_app()
    before, kid = stored_secrets(), signing_keys.current(PURPOSE)[0]

    settings.PHR_SECRET_KEYS = ["the new key", *settings.PHR_SECRET_KEYS]
    call_command("rotate_secret_keys")
    settings.PHR_SECRET_KEYS = ["the new key"]

    assert stored_secrets() == before
    assert signing_keys.current(PURPOSE)[0] == kid
    assert AuditEvent.objects.filter(operation="rotate_secret_keys").count() == 1


def test_second_factors_move_to_the_new_key_too(db, settings):
    person = factories.account()
    TOTP.activate(person, "ABCDEFGH")
    codes = RecoveryCodes.activate(person).get_unused_codes()

    settings.PHR_SECRET_KEYS = ["the new key", *settings.PHR_SECRET_KEYS]
    call_command("rotate_secret_keys")
    settings.PHR_SECRET_KEYS = ["the new key"]

    assert vault.decrypt(Authenticator.objects.get(type="totp").data["secret"]) == "ABCDEFGH"
    assert Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes() == codes


def test_a_rotation_without_the_old_key_changes_nothing(db, settings):
    factories.oauth1_app()
    before = SECRETS.rows(10)
    settings.PHR_SECRET_KEYS = ["the new key"]
    with pytest.raises(SetupError, match="None of the secret keys opens"):
        call_command("rotate_secret_keys")
    assert SECRETS.rows(10) == before


def test_a_secret_that_changes_during_a_rotation_keeps_its_new_value(db):
    app = factories.oauth1_app()
    [(key, old)] = SECRETS.rows(10)
    OAuth1Credential.objects.update(secret="replaced by an admin")

    assert SECRETS.replace([(key, old, vault.encrypt(app.oauth1.secret))]) == 0
    assert OAuth1Credential.objects.get().secret == "replaced by an admin"


def test_the_key_file_rotates_under_a_server_without_a_failed_request(
    start_server, settings, tmp_path
):
    [old] = settings.PHR_SECRET_KEYS
    key_file = tmp_path / config.KEY_FILE
    key_file.touch(0o600)
    key_file.write_text(old)
    env = {"PHR_DATA_DIR": tmp_path, "PHR_SECRET_KEYS": None}
    server = start_server("--workers", "2", env=env)
    app = factories.oauth1_app()
    auth = OAuth1(app.oauth1.key, app.oauth1.secret, callback_uri="oob")

    def ask():
        return requests.post(f"{server.url}/oauth/request_token", auth=auth).status_code

    statuses = set()
    with ThreadPoolExecutor(1) as pool:
        for options in ([], ["--retire"]):
            command = pool.submit(run_command, "rotate_secret_keys", *options, env=env)
            while not wait([command], timeout=0.1).done:
                statuses.add(ask())
            assert command.result().returncode == 0, command.result().stderr

    assert statuses | {ask()} == {200}
    [new] = key_file.read_text().split()
    assert new != old
    settings.PHR_SECRET_KEYS = [new]
    assert encryption.reencrypt() > 1  # The new key opens all that the workers wrote meanwhile.


def test_an_old_signing_key_stays_published_unless_it_is_compromised(db):
    first = signing_keys.current(PURPOSE)[0]

    call_command("rotate_signing_keys")
    second = signing_keys.current(PURPOSE)[0]
    assert {key["kid"] for key in signing_keys.jwks(PURPOSE)["keys"]} == {first, second} != {first}

    call_command("rotate_signing_keys", "--compromised")
    [published] = signing_keys.jwks(PURPOSE)["keys"]
    assert published["kid"] not in (first, second)
