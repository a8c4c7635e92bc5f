import json
from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from oauth2_provider.generators import generate_client_id
from oauth2_provider.models import AbstractApplication

from apps_registry import addresses, public_keys, scopes
from apps_registry.models.apps import App
from records import tokens
from records.refusals import Malformed

CLIENT_ID = RegexValidator(r"^[!-~]+\Z", "A client id is ASCII text without spaces.")


def validate_public_key(pem: str) -> None:
    _as_validation(public_keys.from_pem, pem)


def validate_jwks(jwks: object) -> None:
    _as_validation(public_keys.check_jwks, jwks)


def validate_redirect_uris(text: str) -> None:
    for uri in text.split():
        addresses.validate_redirect_uri(uri)


def _as_validation(check: Callable[[Any], object], value: object) -> None:
    try:
        check(value)
    except Malformed as refusal:
        raise ValidationError(refusal.reason) from None


class SmartClient(AbstractApplication):  # type: ignore[misc]
    """An app's OAuth 2 registration, in the place of django-oauth-toolkit's Application."""

    app = models.OneToOneField(App, models.PROTECT, related_name="smart")
    client_id = models.CharField(
        "client id", max_length=255, unique=True, default=generate_client_id, validators=[CLIENT_ID]
    )
    client_type = models.CharField(
        max_length=32,
        choices=AbstractApplication.CLIENT_TYPES,
        default=AbstractApplication.CLIENT_CONFIDENTIAL,
        help_text="A public client runs in a browser or on a phone, and has no key or secret.",
    )
    scopes = models.TextField(
        max_length=8192,
        blank=True,
        validators=[scopes.validate],
        help_text="The most that it can be granted, with spaces between, such as system/*.rs.",
    )
    issuer = models.CharField(
        "issuer URL",
        max_length=1000,
        blank=True,
        help_text="For a service that signs with a URL as iss, not with its client id.",
    )
    public_key = models.TextField(
        max_length=20_000, blank=True, validators=[validate_public_key], help_text="As PEM."
    )
    jwks = models.JSONField("JWK Set", null=True, blank=True, validators=[validate_jwks])
    jwks_url = models.CharField(
        "JWK Set URL", max_length=2000, blank=True, validators=[addresses.validate_link]
    )
    redirect_uris = models.TextField(
        "redirect URIs",
        max_length=20_000,
        blank=True,
        validators=[validate_redirect_uris],
        help_text="For an app that patients launch. One on each line; they must match exactly.",
    )
    introspect = models.BooleanField(
        "may introspect", default=False, help_text="For a FHIR server that accepts our tokens."
    )
    client_secret = models.CharField(max_length=64, blank=True, editable=False)  # Its digest.

    # The keys and redirect URIs say which grants a client may use, and a secret is never in clear.
    authorization_grant_type = None
    hash_client_secret = None

    class Meta:
        verbose_name = "SMART client"

    def __str__(self) -> str:
        return self.client_id

    def clean(self) -> None:
        if self.is_public and self.has_keys:
            raise ValidationError({"client_type": "A public client cannot have keys."})
        if self.is_public and self.introspect:
            raise ValidationError({"introspect": "A public client cannot introspect tokens."})

    @property
    def is_public(self) -> bool:
        return bool(self.client_type == self.CLIENT_PUBLIC)

    @property
    def has_keys(self) -> bool:
        inline = isinstance(self.jwks, dict) and self.jwks.get("keys")
        return bool(self.public_key or inline or self.jwks_url)

    @property
    def needs_secret(self) -> bool:
        """A client with keys must use them: a secret cannot stand in for a signature."""
        return not self.is_public and not self.has_keys

    @property
    def inline_keys(self) -> tuple[public_keys.ClientKey, ...]:
        keys = public_keys.from_jwks(json.dumps(self.jwks)) if self.jwks else ()
        return (public_keys.from_pem(self.public_key), *keys) if self.public_key else keys

    def set_secret(self, secret: str | None = None) -> str:
        """Take this secret or make one, and return it for the only time. Save afterwards."""
        secret = secret or tokens.generate()
        self.client_secret = tokens.digest(secret)
        return secret

    def redirect_uri_allowed(self, uri: str) -> bool:
        return uri in self.redirect_uris.split()
