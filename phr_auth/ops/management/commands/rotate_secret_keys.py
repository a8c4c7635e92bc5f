from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from phr_auth import config
from phr_auth.ops import encryption, key_file, locks
from records import audit
from records.access import Actor


class Command(BaseCommand):
    help = (
        "Encrypt all stored secrets under the first key of PHR_SECRET_KEYS. "
        "Without that setting, add a new key to the key file first. Servers can keep running."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--retire",
            action="store_true",
            help="add no key, and remove all but the newest from the key file",
        )

    def handle(self, *args: Any, retire: bool, **options: Any) -> None:
        encryption.require_fitting_keys()
        if key_file.is_in_use():
            with locks.exclusive(config.data_dir() / f"{config.KEY_FILE}.lock"):
                self._retire() if retire else self._rotate()
        elif retire:
            raise CommandError("--retire edits the key file. Edit PHR_SECRET_KEYS yourself.")
        else:
            self._reencrypt()
        actor = Actor(audit.Protocol.COMMAND, operation="rotate_secret_keys")
        audit.allowed(actor, audit.Action.CHANGE_REGISTRY)

    def _rotate(self) -> None:
        old, new = config.read_key_file(), config.new_secret_key()
        key_file.publish([*old, new])  # Every worker can read under it before any writes.
        key_file.publish([new, *old])
        self._reencrypt()
        self.stdout.write(f"Back up {config.data_dir() / config.KEY_FILE}: it has a new key.")

    def _retire(self) -> None:
        keys = config.read_key_file()
        key_file.publish(keys)  # Another rotation may have finished since this command started.
        self._reencrypt()
        key_file.publish(keys[:1])
        self.stdout.write(f"Removed {len(keys) - 1} old keys. Older backups still need them.")

    def _reencrypt(self) -> None:
        self.stdout.write(f"Encrypted {encryption.reencrypt()} secrets under the newest key.")
