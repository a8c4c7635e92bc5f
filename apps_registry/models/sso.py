from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from apps_registry import addresses
from apps_registry.models.apps import App
from apps_registry.vault import EncryptedTextField


class SsoKey(models.Model):
    """A key pair with which a hospital's system signs URLs. A revoked one stays listed."""

    app = models.ForeignKey(App, models.PROTECT, related_name="sso_keys")
    key = models.CharField("consumer key", max_length=254, unique=True)
    secret = EncryptedTextField(editable=False)
    frame_ancestors = ArrayField(
        models.CharField(max_length=255, validators=[addresses.validate_origin]),
        default=list,
        blank=True,
        help_text="The sites that may show a dossier in a frame, comma-separated.",
    )
    parameters = ArrayField(
        models.CharField(max_length=100),
        default=list,
        blank=True,
        help_text="Pins the names that each URL carries, so that nobody can relabel one.",
    )
    seconds_back = models.PositiveIntegerField("oldest timestamp, in seconds", default=300)
    seconds_ahead = models.PositiveIntegerField("furthest ahead, in seconds", default=60)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    revoked_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "sign-on key"

    def __str__(self) -> str:
        return self.key

    def clean(self) -> None:
        if "|" in self.key:
            raise ValidationError({"key": "A key may not hold a | character."})
        if (self.seconds_back or 0) + (self.seconds_ahead or 0) >= 24 * 60 * 60:
            message = "The window must be under 24 hours, for which a used link is remembered."
            raise ValidationError({"seconds_back": message})
