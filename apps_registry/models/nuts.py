"""The Nuts registry: vendors, their CAs, and the care organisations that they serve."""

from typing import Self

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now
from django.utils import timezone

from apps_registry import addresses
from apps_registry.models.apps import App
from apps_registry.vault import EncryptedTextField

IDENTIFIER = RegexValidator(
    r"^urn:oid:[0-9.]+:\S(?:.*\S)?\Z",
    "An identifier has the form urn:oid:<OID>:<value>, such as "
    "urn:oid:2.16.840.1.113883.2.4.6.1:00000001.",
)
VENDOR_ID = RegexValidator(
    r"^[A-Za-z0-9][A-Za-z0-9._-]*\Z",
    "A vendor's id has letters, digits and . _ - only, such as 00000001, with no urn:oid: prefix.",
)


class Vendor(models.Model):
    """A software supplier. Its CA vouches for the requests of its organisations."""

    id = models.CharField(
        primary_key=True,
        max_length=64,
        validators=[VENDOR_ID],
        help_text="As its certificates carry it, such as 00000001. It is final.",
    )
    name = models.CharField(max_length=100)
    local = models.BooleanField(
        "runs on this server",
        default=False,
        help_text="This server makes the vendor's CA and acts for its organisations.",
    )
    enabled = models.BooleanField(
        default=True, help_text="Untick to refuse its organisations at once, with all their tokens."
    )
    trust_confirmations = models.BooleanField(
        "trust its confirmation page",
        default=False,
        help_text="Take the vendor's word for who accepted a contract, without a UZI card. "
        "A vendor on this server is always trusted.",
    )

    class Meta:
        ordering = ["name"]
        verbose_name = "Nuts vendor"

    def __str__(self) -> str:
        return self.name


class VendorCAQuerySet(models.QuerySet["VendorCA"]):
    def live(self) -> Self:
        return self.filter(trusted=True, not_after__gte=Now())


class VendorCA(models.Model):
    """One of a vendor's root certificates; see `apps_registry.vendors`."""

    vendor = models.ForeignKey(Vendor, models.PROTECT, related_name="cas")
    certificate = models.TextField()
    fingerprint = models.CharField("SHA-256 fingerprint", max_length=64, unique=True)
    private_key = EncryptedTextField(blank=True, editable=False)  # Empty for another server's CA.
    not_after = models.DateTimeField("valid until")
    trusted = models.BooleanField(default=True)
    issues_from = models.DateTimeField("issues certificates from", null=True, blank=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    objects = VendorCAQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        verbose_name = "CA"

    def __str__(self) -> str:
        return f"CA {self.fingerprint[:16]}"


class OrganisationQuerySet(models.QuerySet["Organisation"]):
    def live(self) -> Self:
        enabled = self.filter(app__enabled=True, vendor__enabled=True)
        return enabled.select_related("app", "vendor").defer("app__logo")


class Organisation(models.Model):
    """A care organisation. Patients know it as its app, whose name is the one in contracts."""

    app = models.OneToOneField(App, models.PROTECT, related_name="nuts")
    identifier = models.CharField(
        max_length=254,
        unique=True,
        validators=[IDENTIFIER],
        help_text="Such as urn:oid:2.16.840.1.113883.2.4.6.1:00000001, which holds an AGB code.",
    )
    vendor = models.ForeignKey(Vendor, models.PROTECT, related_name="organisations")
    city = models.CharField(
        max_length=100, blank=True, help_text="Needed only to accept contracts that name a city."
    )
    endpoint_id = models.CharField(
        "OAuth endpoint id",
        max_length=254,
        blank=True,
        help_text="Makes it a custodian. Bearer tokens name this as their audience. With a vendor "
        "on this server, it then answers for this server's records.",
    )
    endpoint_url = models.CharField(
        "OAuth endpoint URL",
        max_length=2000,
        blank=True,
        validators=[addresses.validate_link],
        help_text="Where actors swap their bearer token. May stay empty when that is this server.",
    )
    api_key_digest = models.CharField(max_length=64, blank=True, editable=False)

    objects = OrganisationQuerySet.as_manager()

    class Meta:
        verbose_name = "Nuts organisation"
        constraints = [
            models.UniqueConstraint(
                fields=["api_key_digest"],
                condition=~Q(api_key_digest=""),
                name="api_key_names_one_organisation",
                violation_error_message="Another organisation has this API key.",
            )
        ]

    def __str__(self) -> str:
        return self.identifier

    def clean(self) -> None:
        if self.endpoint_url and not self.endpoint_id:
            raise ValidationError({"endpoint_id": "An endpoint needs an id as well as a URL."})
