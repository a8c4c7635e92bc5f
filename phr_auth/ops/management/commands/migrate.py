from typing import Any

from django.core.management.commands import migrate

from phr_auth.ops.database import migration_lock


class Command(migrate.Command):
    """Django's `migrate`, one process at a time."""

    def handle(self, *args: Any, **options: Any) -> None:
        with migration_lock():
            super().handle(*args, **options)
