import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from phr_auth.fhir.importing.problems import ImportFailed, Report
from phr_auth.fhir.importing.run import import_fhir


class Command(BaseCommand):
    help = "Import FHIR R4 bundles and NDJSON (gzip too): all of the input, or none of it."
    requires_system_checks = ()  # They load every page's code, which an import does not use.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", metavar="PATH", help="A file or a folder.")
        parser.add_argument(
            "--skip-unplaced",
            action="store_true",
            help="Leave out resources whose patient is not found, and import the rest.",
        )

    def handle(self, *args: Any, paths: list[str], skip_unplaced: bool, **options: Any) -> None:
        progress = options["verbosity"] > 0 and sys.stderr.isatty()
        try:
            report = import_fhir(paths, skip_unplaced=skip_unplaced, progress=progress)
        except ImportFailed as error:
            raise CommandError(str(error)) from None
        if options["verbosity"]:
            self.stdout.write("\n".join([*report.notes.lines(), *_summary(report)]))


def _summary(report: Report) -> Iterator[str]:
    yield (
        f"Resources: {report.resources:,} ({report.created:,} new, {report.updated:,} updated, "
        f"{report.unchanged:,} unchanged)"
    )
    yield f"Patients: {report.patients:,} (new records: {report.new_records:,})"
    yield f"Reference data: {report.reference_data:,}"
    if report.left_out:
        yield f"Left out: {report.left_out:,}"
    if report.unresolved_references:
        count = report.unresolved_references
        yield f"References kept as written, because no single resource matches: {count:,}"
