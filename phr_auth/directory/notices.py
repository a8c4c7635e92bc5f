"""Mail about applications. It holds links and never a secret; a change stands even if it fails."""

from contextlib import suppress

from django.urls import reverse

from phr_auth.accounts import mail
from phr_auth.directory.models import Registration, Submission
from phr_auth.web import edge
from records.limits import Limit
from records.models import Account
from records.refusals import Refusal

TO_DECIDE = ("directory.change_submission", "apps_registry.add_app", "apps_registry.change_app")
PER_ADMIN = Limit("mails about applications to one admin", times=10, seconds=mail.HOUR)
PER_DEVELOPER = Limit("mails about apps to one developer", times=30, seconds=mail.HOUR)


def submitted(submission: Submission) -> None:
    """The applicant's own words stay out of it, so that nobody can write to admins in our name."""
    url = edge.absolute_path(reverse("admin:directory_submission_change", args=[submission.pk]))
    for admin in Account.objects.filter(is_staff=True, state=Account.State.ACTIVE):
        if admin.has_perms(TO_DECIDE):
            _send(PER_ADMIN, "submitted", admin, url=url, first=submission.first)


def decided(submission: Submission) -> None:
    _tell_developer("decided", submission.registration, submission=submission)


def secret_shown(registration: Registration) -> None:
    _tell_developer("secret_shown", registration)


def _tell_developer(template: str, registration: Registration, **context: object) -> None:
    url = edge.absolute_path(reverse("directory:registration", args=[registration.pk]))
    name = " ".join(registration.name.split())
    _send(PER_DEVELOPER, template, registration.developer, url=url, name=name, **context)


def _send(limit: Limit, template: str, account: Account, **context: object) -> None:
    with suppress(Refusal):
        limit.take(account.email)
        mail.send(f"directory/mail/{template}", account.mail_address, **context)
