from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import PermissionsMixin
from django.db import models, transaction
from django.utils import timezone

from records.models.expiry import ExpiringQuerySet


class AccountManager(BaseUserManager["Account"]):
    def get_by_natural_key(self, username: str | None) -> "Account":
        return self.get(email=(username or "").lower())

    def find(self, login: str) -> "Account | None":
        """The account with this id or, failing that, this username."""
        login = login.strip().lower()
        found = self.filter(models.Q(email=login) | models.Q(username=login))
        return min(found, key=lambda account: account.email != login, default=None)

    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "Account":
        account = self.model(email=email, **fields)
        account.set_password(password)
        account.save()
        return account

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "Account":
        return self.create_user(email, password, is_staff=True, is_superuser=True, **fields)


# The toolkit has no type hints, so mypy cannot follow its models back to this one.
class Account(AbstractBaseUser, PermissionsMixin):  # type: ignore[django-manager-missing]
    """A person who can sign in. Its public id is `email`; mail goes to `mail_address`."""

    class State(models.TextChoices):
        UNINITIALIZED = "uninitialized", "Not yet activated"
        ACTIVE = "active"
        DISABLED = "disabled"
        RETIRED = "retired"

    email = models.EmailField("account id (e-mail address)", unique=True)
    username = models.CharField(max_length=254, unique=True, null=True, blank=True)
    full_name = models.CharField(max_length=200, blank=True)
    contact_email = models.EmailField(blank=True, help_text="If mail should not go to the id.")
    state = models.CharField(max_length=16, choices=State, default=State.ACTIVE)
    state_changed_at = models.DateTimeField(default=timezone.now, editable=False)
    is_staff = models.BooleanField("may use the admin", default=False)
    login_count = models.PositiveIntegerField(default=0, editable=False)
    failed_login_count = models.PositiveIntegerField(default=0, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    objects: ClassVar[AccountManager] = AccountManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.email

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.clean()
        # Django keeps `_password` from `set_password` until the next save, but not for a rehash.
        new_password = getattr(self, "_password", None) is not None
        ends_sessions = self.pk and (new_password or not self.is_active)
        with transaction.atomic():
            super().save(*args, **kwargs)
            if ends_sessions:
                Session.objects.filter(account=self).delete()

    def clean(self) -> None:
        self.email = self.email.lower()
        self.username = (self.username or "").lower() or None

    @property
    def is_active(self) -> bool:  # type: ignore[override]
        return self.state == self.State.ACTIVE

    @property
    def name(self) -> str:
        return self.full_name or self.email

    @property
    def mail_address(self) -> str:
        return self.contact_email or self.email


class SessionQuerySet(ExpiringQuerySet["Session"]):
    def live(self) -> Self:
        return super().live().filter(account__state=Account.State.ACTIVE)


class Session(models.Model):
    """A web session, in our own pages or in a chrome app.

    A token that lasts for one session points here without a database constraint, and is dead once
    the row is gone. Signing out then never waits for, or trips over, a token being issued.
    """

    digest = models.CharField(primary_key=True, max_length=64)
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="sessions")
    data = models.TextField(blank=True)
    expires_at = models.DateTimeField(db_index=True)

    objects = SessionQuerySet.as_manager()
