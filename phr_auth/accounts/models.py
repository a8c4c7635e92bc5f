from typing import Self

from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from records.models import Account, Carenet, Record


class InvitationQuerySet(models.QuerySet["Invitation"]):
    def live(self) -> Self:
        return self.filter(expires_at__gt=Now())

    def expired(self) -> Self:
        return self.filter(expires_at__lte=Now())


class Invitation(models.Model):
    """A mailed link that works once, and proves that its holder reads that address's mail.

    It offers an account to somebody who has none. With a `record` it also offers a place in the
    `carenet` or, without one, a full share.
    """

    digest = models.CharField(max_length=64, unique=True, editable=False)
    email = models.EmailField("e-mail address", db_index=True)
    invited_by = models.ForeignKey(Account, models.CASCADE, null=True, related_name="+")
    record = models.ForeignKey(Record, models.CASCADE, null=True, related_name="invitations")
    carenet = models.ForeignKey(Carenet, models.CASCADE, null=True, related_name="invitations")
    role_label = models.CharField(max_length=50, blank=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    expires_at = models.DateTimeField(db_index=True)

    objects = InvitationQuerySet.as_manager()

    def __str__(self) -> str:
        return self.email
