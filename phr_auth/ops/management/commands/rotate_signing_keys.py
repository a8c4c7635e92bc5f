from typing import Any

from django.core.management.base import BaseCommand, CommandParser
from django.db import transaction

from apps_registry import signing_keys
from phr_auth.ops import encryption
from records import audit
from records.access import Actor


class Command(BaseCommand):
    help = "Sign with new keys from now on. The old ones stay published for a day."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--compromised",
            action="store_true",
            help="withdraw all older keys at once, and with them the tokens that they signed",
        )

    @transaction.atomic
    def handle(self, *args: Any, compromised: bool, **options: Any) -> None:
        encryption.require_fitting_keys()
        for purpose in signing_keys.Purpose:
            signing_keys.rotate(purpose)
            if compromised:
                signing_keys.withdraw_old(purpose)
            self.stdout.write(f"{purpose.value}: signing with {signing_keys.current(purpose)[0]}")
        actor = Actor(audit.Protocol.COMMAND, operation="rotate_signing_keys")
        audit.allowed(actor, audit.Action.CHANGE_REGISTRY)
