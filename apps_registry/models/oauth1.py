from datetime import timedelta

from django.db import models
from django.utils import timezone

from apps_registry.models.apps import App
from apps_registry.vault import EncryptedTextField
from records import tokens

ROTATION_OVERLAP = timedelta(hours=24)


class OAuth1Credential(models.Model):
    class Role(models.TextChoices):
        USER = "user", "User app: needs a patient's consent"
        ADMIN = "admin", "Admin app: manages accounts and records"
        CHROME = "chrome", "Chrome app: an admin app that also signs people in"

    class Profile(models.TextChoices):
        INDIVO = "indivo", "Indivo (OAuth 1.0a)"
        DOSSIA = "dossia", "Dossia (OAuth 1.0, without a verifier)"

    class BodySigning(models.TextChoices):
        STRICT = "strict", "Strict: body hash and content type"
        HASH = "hash", "Hash: body hash only"
        LENIENT = "lenient", "Lenient: a raw body may go unsigned"

    app = models.OneToOneField(App, models.PROTECT, related_name="oauth1")
    key = models.CharField("consumer key", max_length=254, unique=True)
    secret = EncryptedTextField(editable=False)
    previous_secret = EncryptedTextField(blank=True, editable=False)
    previous_until = models.DateTimeField("previous secret works until", null=True, editable=False)
    role = models.CharField(max_length=8, choices=Role, default=Role.USER)
    profile = models.CharField(
        max_length=8,
        choices=Profile,
        default=Profile.INDIVO,
        help_text="Dossia's profile is open to session fixation: somebody who gets a patient to "
        "approve their link can take the token. Choose it only for an app that cannot change.",
    )
    body_signing = models.CharField(max_length=8, choices=BodySigning, default=BodySigning.STRICT)

    class Meta:
        verbose_name = "OAuth 1 credential"

    def __str__(self) -> str:
        return self.key

    @property
    def secrets(self) -> list[str]:
        """The secrets that a request may be signed with now."""
        overlaps = self.previous_until and self.previous_until > timezone.now()
        return [self.secret, self.previous_secret] if overlaps else [self.secret]

    def rotate(self, overlap: timedelta = ROTATION_OVERLAP) -> str:
        """Make a new secret, and let the present one work for `overlap` more. Save afterwards."""
        self.previous_secret = self.secret
        self.previous_until = timezone.now() + overlap if self.secret else None
        self.secret = tokens.generate()
        return self.secret
