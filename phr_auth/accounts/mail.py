"""The mail that we send. A template's first line is its subject."""

import logging
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext as _

from phr_auth.accounts import attempts
from phr_auth.web import edge
from records.access import Actor
from records.limits import Limit
from records.models import Account
from records.refusals import Refusal

logger = logging.getLogger(__name__)

HOUR = 60 * 60
PER_SENDER = Limit("mails asked for by one person or address", times=30, seconds=HOUR)
PER_RECIPIENT = Limit("mails of one kind to one address", times=5, seconds=HOUR)
NOTICES = Limit("notices to one account", times=20, seconds=HOUR)


class NotSent(Refusal):
    status = 503
    code = "mail_not_sent"


def count(actor: Actor, kind: str, address: str) -> None:
    """Call it before each mail that a visitor asks for, outside any transaction."""
    attempts.take(PER_SENDER, actor.principal or actor.address)
    attempts.take(PER_RECIPIENT, f"{kind} {address.lower()}")


def send(template: str, address: str, **context: Any) -> None:
    context["site"] = edge.absolute("/")
    path = template if "/" in template else f"account/mail/{template}"
    text = render_to_string(f"{path}.txt", context).strip()
    subject, _blank, body = text.partition("\n")
    try:
        EmailMessage(subject, f"{body.strip()}\n", to=[address]).send()
    except (OSError, ValueError) as error:  # SMTP's errors are OSErrors, and quote the address.
        logger.error("Could not send mail: %s. Check PHR_SMTP_URL.", type(error).__name__)
        raise NotSent(_("We could not send the e-mail. Please try again later.")) from None


def notify(template: str, account: Account) -> None:
    """Tell somebody of a change to her account. The change stands even if this fails."""
    with suppress(Refusal):
        NOTICES.take(account.email)
        send(template, account.mail_address, reset_url=link("account_reset_password"))


def link(route: str, **query: object) -> str:
    """A secret goes in the query, which stays out of the logs."""
    url = edge.absolute_path(reverse(route))
    return f"{url}?{urlencode(query)}" if query else url
