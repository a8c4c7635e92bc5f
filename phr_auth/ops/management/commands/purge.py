from typing import Any

from django.core.management.base import BaseCommand

from phr_auth.ops.purge import purge


class Command(BaseCommand):
    help = "Delete expired nonces, tokens, sessions and exports now. A server does so by itself."

    def handle(self, *args: Any, **options: Any) -> None:
        deleted = purge()
        for model, count in sorted(deleted.items()):
            self.stdout.write(f"{model}: {count}")
        self.stdout.write(f"Purged {deleted.total()} expired rows.")
