from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from phr_auth import config
from phr_auth.ops import backups, key_file


class Command(BaseCommand):
    help = "Write the whole database to a file. Servers can keep running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        backups.back_up(file)
        keys = config.data_dir() / config.KEY_FILE if key_file.is_in_use() else "PHR_SECRET_KEYS"
        self.stdout.write(f"Wrote {file} ({file.stat().st_size:,} bytes). It holds health data.")
        self.stdout.write(f"It does not hold the keys that a restore needs: keep {keys} too.")
