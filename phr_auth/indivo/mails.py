"""The mails about an account that an admin app made."""

from contextlib import suppress

from django.urls import reverse

from phr_auth.accounts import mail
from phr_auth.indivo.models import Activation
from phr_auth.web.edge import absolute_path
from records.models import Account


def send_link(activation: Activation) -> None:
    """Call it last in the transaction that made the link, so that a failure changes nothing."""
    account = activation.account
    link = absolute_path(reverse("indivo:activate", args=[account.email, activation.primary]))
    template = "indivo/recovery_mail" if account.is_active else "indivo/activation_mail"
    mail.send(template, account.mail_address, account=account, activation=activation, link=link)


def send_welcome(account: Account) -> None:
    """The account works whether or not this arrives."""
    link = mail.link("account_login")
    with suppress(mail.NotSent):
        mail.send("indivo/welcome_mail", account.mail_address, account=account, link=link)
