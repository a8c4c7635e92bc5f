"""The server's own state, shared by all its workers."""

from typing import Self

from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from apps_registry.vault import EncryptedTextField


class SpentValueQuerySet(models.QuerySet["SpentValue"]):
    def expired(self) -> Self:
        return self.filter(expires_at__lt=Now())


class SpentValue(models.Model):
    """A single-use value that has been used; see `apps_registry.single_use`."""

    digest = models.UUIDField(primary_key=True)
    expires_at = models.DateTimeField(db_index=True)

    objects = SpentValueQuerySet.as_manager()


class SigningKeyQuerySet(models.QuerySet["SigningKey"]):
    def expired(self) -> Self:
        return self.filter(published_until__lt=Now())


class SigningKey(models.Model):
    """An RSA key with which we sign JWTs; see `apps_registry.signing_keys`."""

    class Purpose(models.TextChoices):
        ID_TOKEN = "id_token"
        NUTS = "nuts"

    kid = models.CharField(primary_key=True, max_length=64)
    purpose = models.CharField(max_length=16, choices=Purpose)
    private_pem = EncryptedTextField()
    public_pem = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    published_until = models.DateTimeField(null=True)  # None for the key that signs now.

    objects = SigningKeyQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["purpose"], condition=models.Q(published_until=None), name="one_current_key"
            )
        ]
