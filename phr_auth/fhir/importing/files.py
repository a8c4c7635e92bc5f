"""Finding input files and opening them as text, however they were saved."""

import gzip
import io
import json
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TextIO

from phr_auth.fhir.importing.problems import Problems

LINE_SUFFIXES = (".ndjson", ".jsonl")
SUFFIXES = (".json", *LINE_SUFFIXES)
UNREADABLE = (OSError, EOFError, zlib.error)
_GZIP_MAGIC = b"\x1f\x8b"


@dataclass(frozen=True)
class InputFile:
    path: Path

    @property
    def suffix(self) -> str:
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def label(self) -> str:
        return os.fsencode(self.path).decode(errors="replace")

    @contextmanager
    def open(self) -> Iterator[tuple[TextIO, BinaryIO]]:
        """The text, and under it the file itself, whose position tells the progress.

        Bytes that do not decode become lone surrogates, which the reader reports with their line.
        """
        with self.path.open("rb") as raw:
            packed = raw.peek(2).startswith(_GZIP_MAGIC)
            with gzip.GzipFile(fileobj=raw) if packed else raw as data:
                encoding = json.detect_encoding(data.peek(4)[:4])
                yield io.TextIOWrapper(data, encoding, errors="surrogateescape"), raw


def find_files(paths: Iterable[str | Path], problems: Problems, notes: Problems) -> list[InputFile]:
    """Each file once, sorted, so that the order of the arguments never matters."""
    found: dict[Path, InputFile] = {}
    for path in map(Path, paths):
        try:
            files = list(_in_folder(path, notes)) if path.is_dir() else [_named(path)]
        except OSError as error:
            problems.add(str(error.filename or path), error.strerror or str(error))
            continue
        if not files:
            problems.add(str(path), f"This folder holds no {', '.join(SUFFIXES)} files.")
        found.update((file.path.resolve(), file) for file in files)
    return [found[key] for key in sorted(found)]


def _named(path: Path) -> InputFile:
    if not stat.S_ISREG(path.stat().st_mode):
        raise OSError("Not a file or a folder. Save piped input to a file first.")
    return InputFile(path)


def _in_folder(folder: Path, notes: Problems) -> Iterator[InputFile]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _in_folder(path, notes)
        elif path.is_file() and InputFile(path).suffix in SUFFIXES:
            yield InputFile(path)
        else:
            notes.add(str(path), "Skipped: not a JSON or NDJSON file.")
