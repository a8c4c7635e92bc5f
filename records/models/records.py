import uuid
from typing import Any

from django.db import models
from django.utils import timezone

from records.models.accounts import Account


class Record(models.Model):
    """One patient's data. Make one with `records.ownership.create_record`."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    label = models.CharField(max_length=200)
    owner = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="owned_records"
    )
    fhir_id = models.CharField("FHIR Patient id", max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    created_by = models.CharField(max_length=254, blank=True, editable=False)

    class Meta:
        indexes = [models.Index(fields=["label", "id"], name="record_by_label")]

    def __str__(self) -> str:
        return self.label

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.fhir_id = self.fhir_id or str(self.id)
        super().save(*args, **kwargs)


class RecordIdentifier(models.Model):
    """A number by which another system knows the patient. It names one record only."""

    record = models.ForeignKey(Record, models.CASCADE, related_name="identifiers")
    system = models.CharField(max_length=255)
    value = models.CharField(max_length=255)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["value", "system"], name="identifier_names_one_record")
        ]

    def __str__(self) -> str:
        return f"{self.system}|{self.value}"


class FullShare(models.Model):
    """Lets somebody, such as a guardian, do with a record all but hand out full shares."""

    record = models.ForeignKey(Record, models.CASCADE, related_name="shares", db_index=False)
    account = models.ForeignKey(Account, models.CASCADE, related_name="shares")
    role_label = models.CharField(max_length=50, blank=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["record", "account"], name="one_share_each")]

    def __str__(self) -> str:
        return str(self.account)
