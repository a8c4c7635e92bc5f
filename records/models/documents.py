import uuid

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q
from django.utils import timezone

from records.models.records import Record


class Document(models.Model):
    """A chain of versions. Status, label and sharing belong to the chain.

    Its id is also its first version's. A document of no record is reference data, such as a
    Practitioner. Read documents through `records.access` only.
    """

    class Status(models.TextChoices):
        ACTIVE = "active"
        VOID = "void"
        ARCHIVED = "archived"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    record = models.ForeignKey(
        Record, models.PROTECT, null=True, related_name="documents", db_index=False
    )
    latest = models.ForeignKey("Version", models.DO_NOTHING, related_name="+", db_index=False)
    type = models.CharField(max_length=500, blank=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.ACTIVE)
    label = models.CharField(max_length=100, blank=True)
    never_share = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)
    updated_at = models.DateTimeField(default=timezone.now)

    # What `records.resources` reads from the latest version of a FHIR resource; else empty.
    fhir_id = models.CharField(max_length=64, blank=True)
    categories = ArrayField(models.TextField(), default=list)
    codes = ArrayField(models.TextField(), default=list)
    identifiers = ArrayField(models.TextField(), default=list)
    dated = models.DateField("day on which it happened", null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["type", "fhir_id"], condition=~Q(fhir_id=""), name="resource_id_once"
            )
        ]
        indexes = [
            models.Index(fields=["record", "type", "fhir_id"], name="document_by_record"),
            GinIndex(fields=["identifiers"], name="document_by_identifier"),
        ]


class Version(models.Model):
    """The bytes that somebody stored. Never changed."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    document = models.ForeignKey(Document, models.PROTECT, related_name="versions", db_index=False)
    number = models.PositiveIntegerField(default=1)
    type = models.CharField(max_length=500, blank=True)
    content = models.BinaryField()
    content_type = models.CharField(max_length=255)
    size = models.PositiveIntegerField()
    digest = models.CharField("SHA-256", max_length=64)
    created_at = models.DateTimeField(default=timezone.now)
    creator = models.CharField("account or app id", max_length=254, blank=True)
    creator_name = models.CharField(max_length=200, blank=True)
    creator_is_app = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["document", "number"], name="version_once")]


class StatusChange(models.Model):
    document = models.ForeignKey(Document, models.CASCADE, related_name="status_changes")
    status = models.CharField(max_length=16, choices=Document.Status)
    reason = models.TextField()
    at = models.DateTimeField(default=timezone.now)
    by = models.CharField("account or app id", max_length=254, blank=True)
