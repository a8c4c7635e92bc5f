from datetime import timedelta
from typing import Self

from django.db import models
from django.db.models.functions import Now

from apps_registry.models import Organisation

KEPT_AFTER_EXPIRY = timedelta(hours=1)  # So that a poll can still learn how the session ended.


class SigningSessionQuerySet(models.QuerySet["SigningSession"]):
    def expired(self) -> Self:
        return self.filter(expires_at__lt=Now() - KEPT_AFTER_EXPIRY)


class SigningSession(models.Model):
    """A contract that waits for a user's signature. Its id is a secret, stored as a digest."""

    class Status(models.TextChoices):
        CREATED = "created"
        IN_PROGRESS = "in-progress"
        COMPLETED = "completed"
        HANDED_OUT = "vp-requested"
        CANCELLED = "cancelled"
        ERRORED = "errored"
        EXPIRED = "expired"

    digest = models.CharField(primary_key=True, max_length=64)
    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="+")
    means = models.CharField(max_length=16)
    contract = models.TextField()
    employee = models.JSONField(default=dict)
    status = models.CharField(max_length=16, choices=Status, default=Status.CREATED)
    form_secret_digest = models.CharField(max_length=64, blank=True)
    expires_at = models.DateTimeField(db_index=True)

    objects = SigningSessionQuerySet.as_manager()
