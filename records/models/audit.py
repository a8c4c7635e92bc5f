from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now


class AuditEvent(models.Model):
    """Who did what, through which app and protocol, and whether we allowed it.

    A trigger refuses every change to a row. Events hold ids and names as text, not foreign keys,
    so that they keep their meaning whatever happens to the things they name.
    """

    class Protocol(models.TextChoices):
        PORTAL = "portal"
        ADMIN = "admin"
        COMMAND = "command"
        INDIVO = "indivo", "OAuth 1.0a"
        DOSSIA = "dossia"
        SMART = "smart", "SMART"
        SSO = "sso", "HMAC sign-on"
        NUTS = "nuts"

    class Action(models.TextChoices):
        READ = "read"
        LIST = "list"
        EXPORT = "export"
        CREATE = "create"
        UPDATE = "update"
        DELETE = "delete"
        IMPORT = "import"
        OPEN = "open", "Open record"
        CREATE_RECORD = "create_record"
        CHANGE_OWNER = "change_owner"
        SHARE = "share"
        UNSHARE = "unshare"
        CHANGE_CARENET = "change_carenet"
        GRANT = "grant", "Grant consent"
        NARROW = "narrow", "Narrow consent"
        REVOKE = "revoke", "Revoke consent"
        DECLINE = "decline", "Decline consent"
        AUTHENTICATE = "authenticate"
        ISSUE_TOKEN = "issue_token"
        REVOKE_TOKEN = "revoke_token"
        SIGN_IN = "sign_in"
        CHANGE_ACCOUNT = "change_account"
        CHANGE_REGISTRY = "change_registry"

    at = models.DateTimeField(db_default=Now())
    protocol = models.CharField(max_length=16, choices=Protocol)
    action = models.CharField(max_length=24, choices=Action)
    allowed = models.BooleanField(db_default=True)

    app = models.TextField(db_default="", blank=True)
    app_name = models.TextField(db_default="", blank=True)
    principal = models.TextField("account or professional", db_default="", blank=True)
    person = models.TextField("their name", db_default="", blank=True)
    address = models.TextField(db_default="", blank=True)
    operation = models.TextField("name of the call", db_default="", blank=True)

    record_id = models.UUIDField(null=True, blank=True)
    carenet_id = models.UUIDField(null=True, blank=True)
    documents = ArrayField(models.UUIDField(), db_default=[], blank=True)
    types = ArrayField(models.TextField(), db_default=[], blank=True)
    detail = models.JSONField(null=True, blank=True)

    reason = models.TextField(db_default="", blank=True)
    reference = models.CharField(max_length=16, db_default="", blank=True)

    class Meta:
        default_permissions = ["view"]
        # All are partial, so that an event of no record (a token issued) writes no index entry.
        indexes = [
            models.Index(
                fields=["record_id", "-at", "-id"],
                condition=Q(record_id__isnull=False),
                name="event_by_record",
            ),
            models.Index(
                fields=["record_id", "app", "-at", "-id"],
                condition=Q(record_id__isnull=False),
                name="event_by_record_and_app",
            ),
            # The rare events, which a patient's filters must find among a million routine ones.
            models.Index(
                fields=["record_id", "-at", "-id"],
                condition=Q(record_id__isnull=False)
                & ~Q(action__in=["read", "list", "authenticate", "issue_token"]),
                name="change_by_record",
            ),
            models.Index(
                fields=["record_id", "-at", "-id"],
                condition=Q(record_id__isnull=False, allowed=False),
                name="refusal_by_record",
            ),
            models.Index(
                fields=["reference"], condition=Q(allowed=False), name="refusal_by_reference"
            ),
            models.Index(fields=["app", "-id"], condition=Q(allowed=False), name="refusal_by_app"),
        ]

    def __str__(self) -> str:
        return f"Event {self.pk}"
