from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from phr_auth.indivo import reference


class Command(BaseCommand):
    help = "For maintainers: write the Indivo API's route reference into its page of the docs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("page", type=Path, metavar="PAGE")

    def handle(self, *args: Any, page: Path, **options: Any) -> None:
        try:
            text = page.read_text(encoding="utf-8")
            if reference.MARKER not in text:
                raise CommandError(f"{page} lacks the line {reference.MARKER}")
            page.write_text(reference.updated(text), encoding="utf-8")
        except (OSError, UnicodeError) as error:
            raise CommandError(f"Cannot update {page}: {error}") from None
