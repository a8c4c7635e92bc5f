from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from phr_auth.ops import backups, database, encryption


class Command(BaseCommand):
    help = "Fill the database from a backup, completely or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--replace", action="store_true", help="discard all that the database holds now"
        )

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        backups.restore(file, replace=replace)
        database.migrate()
        self.stdout.write(f"Restored {file}.")
        encryption.require_fitting_keys()
