"""Encryption at rest, for the secrets that we must compute with, under `PHR_SECRET_KEYS`."""

import base64
from functools import lru_cache
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import models


def encrypt(text: str) -> str:
    return _cipher(tuple(settings.PHR_SECRET_KEYS)).encrypt(text.encode()).decode()


def decrypt(stored: str) -> str:
    try:
        return _decrypt(tuple(settings.PHR_SECRET_KEYS), stored)
    except InvalidToken:
        raise ImproperlyConfigured(
            "A stored secret was encrypted under a key that is not in PHR_SECRET_KEYS."
        ) from None


@lru_cache(maxsize=1024)  # By keys and ciphertext, so it cannot go stale.
def _decrypt(keys: tuple[str, ...], stored: str) -> str:
    return _cipher(keys).decrypt(stored).decode()


@lru_cache(maxsize=4)
def _cipher(keys: tuple[str, ...]) -> MultiFernet:
    return MultiFernet(Fernet(base64.urlsafe_b64encode(_derive(key))) for key in keys)


def _derive(key: str) -> bytes:
    return HKDF(hashes.SHA256(), 32, salt=None, info=b"phr-auth vault").derive(key.encode())


class EncryptedTextField(models.TextField[str, str]):
    """Plain text in Python, ciphertext in Postgres. Key rotation finds columns by this class."""

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> str | None:
        return decrypt(value) if value else value

    def get_prep_value(self, value: Any) -> Any:
        return encrypt(value) if value else value
