"""One import, from paths to a report. It is one transaction: all of the input, or none of it."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.db import IntegrityError, connection, transaction
from tqdm import tqdm

from phr_auth.fhir.importing import background
from phr_auth.fhir.importing.copying import Copier
from phr_auth.fhir.importing.files import UNREADABLE, InputFile, find_files
from phr_auth.fhir.importing.placing import Placer
from phr_auth.fhir.importing.problems import ImportFailed, Problems, Report
from phr_auth.fhir.importing.reader import Entry, Reader
from phr_auth.fhir.importing.staging import Staging
from phr_auth.fhir.importing.store import Store

MANY = 5000


def import_fhir(
    paths: Iterable[str | Path], *, skip_unplaced: bool = False, progress: bool = False
) -> Report:
    """Import files and folders. Raises ImportFailed, whose text lists each file and line."""
    report, problems = Report(), Problems()
    files = find_files(paths, problems, report.notes)
    problems.raise_if_any()
    try:
        with _rarer_collections(), transaction.atomic(), background.writing() as writer:
            _wait_for_other_imports()
            copier = Copier(writer)
            staging = Staging(copier)
            size = sum(file.path.stat().st_size for file in files)
            with _bar("Reading", size, "B", progress) as bar:
                staging.add(_entries(files, problems, report.notes, bar))
            problems.raise_if_any()
            if not (total := staging.arrange()):
                raise ImportFailed("Nothing was imported. The input holds no FHIR resources.")
            with _bar("Storing", total, " resources", progress) as bar:
                store = Store(copier, report, problems)
                Placer(staging, store, skip_unplaced, bar.update).place_all()
            problems.raise_if_any()
            staging.drop()
            if report.created >= MANY:
                _update_statistics()
    except IntegrityError as error:
        reason = "Nothing was imported. One of its ids was taken meanwhile; try again."
        raise ImportFailed(f"{reason}\n{error}") from error
    return report


@contextmanager
def _rarer_collections() -> Iterator[None]:
    """A batch is many small objects without cycles, which the collector would scan many times."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _wait_for_other_imports() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext('phr-auth import_fhir'))")


def _update_statistics() -> None:
    """Or until autovacuum comes by, Postgres sorts all of a type for each file of an export."""
    with connection.cursor() as cursor:
        cursor.execute(
            "ANALYZE (SKIP_LOCKED) records_record (id), "
            "records_document (record_id, type, fhir_id, status, created_at, updated_at)"
        )


def _bar(title: str, total: int, unit: str, shown: bool) -> "tqdm[Any]":
    return tqdm(desc=title, total=total, unit=unit, unit_scale=True, disable=not shown, leave=False)


def _entries(
    files: list[InputFile], problems: Problems, notes: Problems, bar: "tqdm[Any]"
) -> Iterator[Entry]:
    for file in files:
        done = 0
        try:
            with file.open() as (text, raw):
                for entry in Reader(file, problems, notes).entries(text):
                    if not bar.disable:
                        done += (step := raw.tell() - done)
                        bar.update(step)
                    yield entry
        except UNREADABLE as error:
            problems.add(file.label, f"The file cannot be read: {error}")
