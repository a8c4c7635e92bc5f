from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from phr_auth import config
from phr_auth.ops import server


class Command(BaseCommand):
    help = "Migrate the database and serve until SIGTERM or Ctrl-C."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
        parser.add_argument(
            "--port", type=config.port_number, default=config.DEFAULT_PORT, help="default: 8000"
        )
        parser.add_argument("--workers", type=int, help="default: one for each core, 4 at most")

    def handle(self, *args: Any, host: str, port: int, workers: int | None, **options: Any) -> None:
        if workers is not None and not 1 <= workers <= 256:
            raise CommandError("--workers must be from 1 to 256.")
        server.serve(host, port, workers)
