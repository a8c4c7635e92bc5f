from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from phr_auth import config
from phr_auth.demo import nuts_walk, show
from phr_auth.demo.stage import Stage
from phr_auth.ops import server

HOST = "127.0.0.1"


class Command(BaseCommand):
    help = "Serve sample people and apps on loopback, from a data folder of their own."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--port", type=config.port_number, default=config.DEFAULT_PORT, help="default: 8000"
        )
        parser.add_argument(
            "--nuts", action="store_true", help="first walk the Nuts flow and print each step"
        )

    def handle(self, *args: Any, port: int, nuts: bool, **options: Any) -> None:
        server.require_free_port(HOST, port)  # Before a running demo's apps get other addresses.
        stage = Stage()
        exhibits = show.set_up(stage)

        def open_doors() -> None:
            stage.open_sites()
            if nuts:
                nuts_walk.run(stage, self.stdout.write)
            self.stdout.write(show.welcome(stage, exhibits))

        server.serve(HOST, port, workers=2, on_ready=open_doors)
