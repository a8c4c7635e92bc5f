from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from apps_registry.registry_file import loader, manifest_folder
from apps_registry.registry_file.run import Run
from records.refusals import Refusal


class Command(BaseCommand):
    help = "Apply a registry file: accounts, records, vendors and apps."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="or a folder of manifests")
        parser.add_argument(
            "--dry-run", action="store_true", help="check and report; store nothing"
        )

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        try:
            if file.is_dir():
                run = manifest_folder.load(file, dry_run=dry_run)
            else:
                run = loader.load(loader.read_json(file), dry_run=dry_run)
        except Refusal as refusal:
            raise CommandError(f"{file}: {refusal.reason} Nothing was changed.") from None
        self._report(run, dry_run)

    def _report(self, run: Run, dry_run: bool) -> None:
        for line in (*run.changes, *run.notes):
            self.stdout.write("".join(c if c.isprintable() else " " for c in line))
        count = f"{len(run.changes)} change{'' if len(run.changes) == 1 else 's'}"
        if dry_run:
            self.stdout.write(f"Dry run: {count}, not stored.")
            return
        self.stdout.write(f"Stored {count}." if run.changes else "Nothing to change.")
        if run.generated:
            self.stdout.write("\nThese were generated, and are shown only now:")
        for label, secret in run.generated:
            self.stdout.write(f"  {label}: {secret}")
