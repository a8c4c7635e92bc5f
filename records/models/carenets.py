import uuid

from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from records.models.accounts import Account
from records.models.documents import Document
from records.models.records import Record


class Carenet(models.Model):
    """A named part of a record, with the people who may read it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    record = models.ForeignKey(Record, models.CASCADE, related_name="carenets", db_index=False)
    name = models.CharField(max_length=40)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint("record", Lower("name"), name="carenet_name_once")]

    def __str__(self) -> str:
        return self.name


class CarenetMember(models.Model):
    carenet = models.ForeignKey(Carenet, models.CASCADE, related_name="members", db_index=False)
    account = models.ForeignKey(Account, models.CASCADE, related_name="memberships")
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["carenet", "account"], name="member_once")]


class CarenetType(models.Model):
    """Shares every document of one type, present and future, with a carenet."""

    carenet = models.ForeignKey(Carenet, models.CASCADE, related_name="types", db_index=False)
    type = models.CharField(max_length=500)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["carenet", "type"], name="shared_type_once")]


class Placement(models.Model):
    """An exception for one document: placed in a carenet, or kept out of it."""

    carenet = models.ForeignKey(Carenet, models.CASCADE, related_name="placements", db_index=False)
    document = models.ForeignKey(Document, models.CASCADE, related_name="placements")
    shared = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["carenet", "document"], name="placed_once")]
