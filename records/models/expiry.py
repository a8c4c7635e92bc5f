"""Rows that count until their `expires_at`. The purge deletes whatever `expired` gives."""

from typing import Self, TypeVar

from django.db import models
from django.db.models.functions import Now

Row = TypeVar("Row", bound=models.Model)


class ExpiringQuerySet(models.QuerySet[Row]):
    def in_time(self) -> Self:
        return self.filter(expires_at__gt=Now())

    def live(self) -> Self:
        """A model adds what else must hold."""
        return self.in_time()

    def expired(self) -> Self:
        return self.filter(expires_at__lte=Now())
