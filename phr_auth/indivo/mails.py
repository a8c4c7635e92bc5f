"""The mails about an account that an admin app made."""

import logging

from django.core.mail import send_mail
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext as _

from phr_auth.indivo.models import Activation
from phr_auth.web.edge import absolute_path
from records.models import Account
from records.refusals import Refusal

logger = logging.getLogger(__name__)


class MailFailed(Refusal):
    status = 503
    code = "mail_failed"


def send_link(activation: Activation) -> None:
    """Call it last in the transaction that made the link, so that a failure changes nothing."""
    account = activation.account
    path = reverse("indivo:activate", args=[account.email, activation.primary])
    context = {"link": absolute_path(path), "activation": activation}
    if account.is_active:
        _send(account, _("Choose a new password for your health record"), "recovery", context)
    else:
        _send(account, _("Activate your health record account"), "activation", context)


def send_welcome(account: Account) -> None:
    """The account works whether or not this arrives."""
    context: dict[str, object] = {"link": absolute_path(reverse("account_login"))}
    try:
        _send(account, _("Your health record account is ready"), "welcome", context)
    except MailFailed as failure:
        logger.warning("A welcome mail was not sent. %s", failure.private)


def _send(account: Account, subject: str, template: str, context: dict[str, object]) -> None:
    body = render_to_string(f"indivo/{template}_mail.txt", {"account": account, **context})
    try:
        send_mail(subject, body.strip() + "\n", None, [account.mail_address])
    except (OSError, ValueError) as error:  # smtplib's errors are OSErrors too.
        raise MailFailed(
            "The mail could not be sent, so nothing was changed. Try again later.",
            private=f"Sending mail failed: {error!r}",
        ) from None
