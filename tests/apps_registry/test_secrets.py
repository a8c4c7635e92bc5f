from datetime import timedelta

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.utils import timezone

from apps_registry import signing_keys, single_use, vault
from apps_registry.signing_keys import Purpose
from tests import factories as make
from tests.harness.races import race

pytestmark = pytest.mark.django_db


def test_a_consumer_secret_is_encrypted_in_the_database():
    secret = make.oauth1_app().oauth1.secret
    with connection.cursor() as cursor:
        cursor.execute("SELECT secret FROM apps_registry_oauth1credential")
        (stored,) = cursor.fetchone()
    assert secret not in stored
    assert vault.decrypt(stored) == secret


def test_an_older_key_still_decrypts_and_a_missing_one_is_named(settings):
    settings.PHR_SECRET_KEYS = ["old"]
    stored = vault.encrypt("secret")
    settings.PHR_SECRET_KEYS = ["new", "old"]
    assert vault.decrypt(stored) == "secret"
    settings.PHR_SECRET_KEYS = ["new"]
    with pytest.raises(ImproperlyConfigured, match="PHR_SECRET_KEYS"):
        vault.decrypt(stored)


def test_a_rotated_signing_key_stays_published_for_its_own_purpose():
    old, _ = signing_keys.current(Purpose.NUTS)
    signing_keys.rotate(Purpose.NUTS)
    new, _ = signing_keys.current(Purpose.NUTS)
    assert [key["kid"] for key in signing_keys.jwks(Purpose.NUTS)["keys"]] == [new, old]
    assert signing_keys.public_key(Purpose.ID_TOKEN, old) is None


def test_single_use_is_separate_for_each_protocol_and_issuer():
    until = timezone.now() + timedelta(minutes=5)
    uses = [("jti", "a", "bc"), ("jti", "ab", "c"), ("nonce", "a", "bc"), ("jti", "a", "bc")]
    assert [single_use.spend(*use, until) for use in uses] == [True, True, True, False]


@pytest.mark.django_db(transaction=True)
def test_twenty_parallel_uses_have_one_winner():
    until = timezone.now() + timedelta(minutes=5)
    assert sum(race(20, lambda *_: single_use.spend("jti", "app", "once", until))) == 1
