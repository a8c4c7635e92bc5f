from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError

from phr_auth.accounts.second_factors import changes
from records.access import Actor
from records.audit import Protocol
from records.models import Account


class Command(BaseCommand):
    help = "Removes the second factors of somebody who has lost them, and ends her sessions."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("account", help="the account's e-mail address or username")

    def handle(self, *args: Any, **options: Any) -> None:
        account = Account.objects.find(options["account"])
        if not account:
            raise CommandError(f"No account has the id or username {options['account']!r}.")
        changes.remove_all(Actor(Protocol.COMMAND), account)
        self.stdout.write(f"{account} can sign in with the password alone.")
