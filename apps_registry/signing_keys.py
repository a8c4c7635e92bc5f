"""The keys with which we sign JWTs: made on first use, rotated without breaking a live token."""

import secrets
from datetime import timedelta
from functools import lru_cache
from typing import Any, cast

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone
from jwt.algorithms import RSAAlgorithm

from apps_registry.models import SigningKey
from records.compiled import Compiled

Purpose = SigningKey.Purpose

ALGORITHMS = {Purpose.ID_TOKEN: "RS256", Purpose.NUTS: "PS256"}
OVERLAP = timedelta(hours=24)  # Longer than any token that we sign lives.


def current(purpose: Purpose) -> tuple[str, rsa.RSAPrivateKey]:
    """The `kid` and the key to sign with."""
    key = _signing.first(purpose) or _add(purpose) or _signing(purpose)[0]
    return key.kid, _private(key.private_pem)


def public_key(purpose: Purpose, kid: str) -> rsa.RSAPublicKey | None:
    pem = _published(purpose).filter(kid=kid).values_list("public_pem", flat=True).first()
    return _public(pem) if pem else None


def jwks(purpose: Purpose) -> dict[str, Any]:
    current(purpose)
    members = {"use": "sig", "alg": ALGORITHMS[purpose]}
    keys = _published(purpose).order_by("-created_at").values_list("kid", "public_pem")
    return {"keys": [{**_jwk(pem), **members, "kid": kid} for kid, pem in keys]}


@transaction.atomic
def rotate(purpose: Purpose, overlap: timedelta = OVERLAP) -> None:
    signing = SigningKey.objects.filter(purpose=purpose, published_until=None)
    signing.update(published_until=timezone.now() + overlap)
    _add(purpose)


def withdraw_old(purpose: Purpose) -> None:
    SigningKey.objects.filter(purpose=purpose).exclude(published_until=None).delete()


@Compiled
def _signing(purpose: str) -> QuerySet[SigningKey]:
    return SigningKey.objects.filter(purpose=purpose, published_until=None)


def _published(purpose: Purpose) -> QuerySet[SigningKey]:
    in_time = Q(published_until=None) | Q(published_until__gt=Now())
    return SigningKey.objects.filter(in_time, purpose=purpose)


def _add(purpose: Purpose) -> SigningKey | None:
    """None if another worker was first."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
    try:
        with transaction.atomic():
            return SigningKey.objects.create(
                kid=secrets.token_hex(8),
                purpose=purpose,
                private_pem=private.decode(),
                public_pem=public.decode(),
            )
    except IntegrityError:
        return None


def _jwk(pem: str) -> dict[str, Any]:
    jwk = RSAAlgorithm.to_jwk(_public(pem), as_dict=True)
    return {name: jwk[name] for name in ("kty", "n", "e")}


@lru_cache(maxsize=8)
def _private(pem: str) -> rsa.RSAPrivateKey:
    return cast(rsa.RSAPrivateKey, serialization.load_pem_private_key(pem.encode(), None))


@lru_cache(maxsize=32)
def _public(pem: str) -> rsa.RSAPublicKey:
    return cast(rsa.RSAPublicKey, serialization.load_pem_public_key(pem.encode()))
