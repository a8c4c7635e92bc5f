"""django-oauth-toolkit's token models, swapped for our own, and the key sets that we fetched."""

from datetime import timedelta
from typing import Self

from django.conf import settings
from django.db import models
from django.db.models.functions import Now
from oauth2_provider import models as toolkit

from phr_auth.smart.launch.models import Authorization

REFRESH_TOKEN_LIFE = timedelta(days=90)


class AccessTokenQuerySet(models.QuerySet["AccessToken"]):
    def expired(self) -> Self:
        # Kept a while, so that a client which is late is told that its token expired.
        return self.filter(expires__lt=Now() - timedelta(minutes=10))


class AccessToken(toolkit.AbstractAccessToken):  # type: ignore[misc]
    """Only the digest is stored: `token` stays empty.

    The function `smart_issue_token` inserts rows too, so a new column needs a database default.
    """

    token_checksum = toolkit.TokenChecksumField(max_length=64, db_collation="C")
    # Without a constraint, which would have all of a busy client's requests lock its one row.
    application = models.ForeignKey(
        settings.OAUTH2_PROVIDER_APPLICATION_MODEL,
        models.CASCADE,
        db_constraint=False,
        db_index=False,
    )
    # None for a backend service, whose requests pay for neither a constraint nor an index.
    authorization = models.ForeignKey(
        Authorization,
        models.DO_NOTHING,
        null=True,
        related_name="access_tokens",
        db_constraint=False,
        db_index=False,
    )

    objects = AccessTokenQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["token_checksum"], name="token_by_digest")]
        indexes = [models.Index(fields=["expires"], name="token_by_expiry")]


class RefreshTokenQuerySet(models.QuerySet["RefreshToken"]):
    def expired(self) -> Self:
        orphaned = ~models.Exists(Authorization.objects.filter(pk=models.OuterRef("token_family")))
        return self.filter(models.Q(created__lt=Now() - REFRESH_TOKEN_LIFE) | orphaned)


class RefreshToken(toolkit.AbstractRefreshToken):  # type: ignore[misc]
    """Its family is its authorization's id. A used one is kept, so that its reuse is noticed."""

    objects = RefreshTokenQuerySet.as_manager()


class GrantQuerySet(models.QuerySet["Grant"]):
    def expired(self) -> Self:
        return self.filter(expires__lt=Now())


class Grant(toolkit.AbstractGrant):  # type: ignore[misc]
    """An authorization code, by its digest."""

    objects = GrantQuerySet.as_manager()


class IDToken(toolkit.AbstractIDToken):  # type: ignore[misc]
    """Stays empty: an id_token opens nothing here, so none is ever looked up."""


class DeviceGrant(toolkit.AbstractDeviceGrant):  # type: ignore[misc]
    """Stays empty. With it swapped too, the toolkit has no tables, and needs no migrations."""


class KeySetQuerySet(models.QuerySet["KeySet"]):
    def expired(self) -> Self:
        return self.filter(fresh_until__lt=Now() - timedelta(days=30))


class KeySet(models.Model):
    """The last answer from a client's JWK Set URL; see `phr_auth.smart.key_sets`."""

    url_digest = models.CharField(primary_key=True, max_length=64)
    body = models.TextField(default='{"keys": []}')
    fetches = models.BigIntegerField(default=0)
    fresh_until = models.DateTimeField(db_default=Now())
    quiet_until = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)  # Of the last fetch.

    objects = KeySetQuerySet.as_manager()
