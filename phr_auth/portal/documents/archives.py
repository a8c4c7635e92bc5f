"""A whole record as one ZIP file, made while it is sent.

One batch of documents is in memory at a time, beside the list of names that ends every ZIP file.
"""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Any, cast
from uuid import UUID

from django.core.serializers.json import DjangoJSONEncoder
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import format_html

from phr_auth.portal.reading import downloads, lines
from phr_auth.portal.reading.lines import Line
from phr_auth.portal.reading.summaries import Summary, summarise
from records import access as rule
from records import audit
from records.access import Access, Actor, Grant
from records.models import Account, Record, Version
from records.refusals import Forbidden

BATCH_VERSIONS = 500
BATCH_BYTES = 8 * 2**20
CHUNK = 2**18
ROW = '<tr><td>{}</td><td><a href="{}">{}</a></td><td>{}</td><td>{}</td><td>{}</td></tr>\n'


class Outflow:
    """What `zipfile` writes to. It cannot seek, so each entry's size follows its data."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: bytes) -> int:
        self._parts.append(data)
        return len(data)

    def flush(self) -> None:
        pass

    def drain(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


@dataclass(frozen=True)
class Writer:
    archive: zipfile.ZipFile
    manifest: IO[bytes]
    index: IO[bytes]

    def add(self, version: Version) -> None:
        data, document = bytes(version.content), version.document
        readable = version.size <= lines.MAX_READ
        line = Line(document, summarise(data, version.content_type) if readable else Summary(), "")
        path = _path(version, line)
        self.archive.writestr(path, data)
        self.manifest.write(_json(_description(version, path)) + b"\n")
        if version.pk == document.latest_id:
            cells = (line.type_name, path, line.title, line.summary.detail, line.date, line.state)
            self.index.write(format_html(ROW, *cells).encode())


def stream(actor: Actor, account: Account, record: Record) -> Iterator[bytes]:
    return _stream(actor, account, record, translation.get_language())


def _stream(
    actor: Actor, account: Account, record: Record, language: str | None
) -> Iterator[bytes]:
    outflow = Outflow()
    with (
        translation.override(language),
        SpooledTemporaryFile(BATCH_BYTES) as manifest,
        SpooledTemporaryFile(BATCH_BYTES) as index,
        zipfile.ZipFile(
            cast(IO[bytes], outflow), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as zip_,
    ):
        zip_.writestr("record.json", _json(_about(record), indent=2))
        index.write(render_to_string("portal/documents/contents.html", {"record": record}).encode())
        writer = Writer(zip_, manifest, index)
        for batch in _batches(_access(actor, account, record)):
            for version in _disclose(_access(actor, account, record), batch):
                writer.add(version)
            yield outflow.drain()
        index.write(b"</table>\n")
        for name, spooled in (("documents.ndjson", manifest), ("index.html", index)):
            spooled.seek(0)
            with zip_.open(name, "w", force_zip64=True) as entry:
                while chunk := spooled.read(CHUNK):
                    entry.write(chunk)
                    yield outflow.drain()
    yield outflow.drain()


def _access(actor: Actor, account: Account, record: Record) -> Access:
    """Asked anew for each batch: a download breaks off when the share behind it ends."""
    account.refresh_from_db(fields=["state"])
    if not rule.controls(account, record.pk):
        refusal = Forbidden("The person lost the record during its download.")
        audit.refused(actor, audit.Action.EXPORT, refusal, record.pk)
        raise refusal
    return Access(actor, (Grant(record.pk),))


def _batches(access: Access) -> Iterator[list[UUID]]:
    order = ("document__type", "-document__dated", "document", "number")
    batch: list[UUID] = []
    weight = 0
    for pk, size in rule.versions(access).order_by(*order).values_list("pk", "size"):
        if batch and (len(batch) == BATCH_VERSIONS or weight + size > BATCH_BYTES):
            yield batch
            batch, weight = [], 0
        batch.append(pk)
        weight += size
    if batch:
        yield batch


def _disclose(access: Access, ids: list[UUID]) -> list[Version]:
    found = rule.versions(access).select_related("document").in_bulk(ids)
    documents = {version.document for version in found.values()}
    audit.disclosed(access.actor, audit.Action.EXPORT, documents)
    return [found[pk] for pk in ids if pk in found]


def _path(version: Version, line: Line) -> str:
    folder = "documents" if version.pk == version.document.latest_id else "earlier-versions"
    kind = downloads.safe_name(line.type_name) or "other"
    stem, _, ending = downloads.file_name(line.title, version.content_type).rpartition(".")
    return f"{folder}/{kind}/{stem}-{version.pk.hex}.{ending}"


def _description(version: Version, path: str) -> dict[str, Any]:
    document = version.document
    return {
        "file": path,
        "document": document.pk,
        "version": version.number,
        "type": version.type,
        "content_type": version.content_type,
        "sha256": version.digest,
        "created_at": version.created_at,
        "created_by": version.creator,
        "label": document.label,
        "status": document.status,
        "never_share": document.never_share,
    }


def _about(record: Record) -> dict[str, Any]:
    carenets = [
        {
            "name": carenet.name,
            "accounts": list(carenet.members.values_list("account__email", flat=True)),
            "types": list(carenet.types.values_list("type", flat=True)),
            "exceptions": list(carenet.placements.values("document", "shared")),
        }
        for carenet in record.carenets.all()
    ]
    terms = ("app", "carenet__name", "types", "writes", "granted_at", "expires_at")
    return {
        "id": record.pk,
        "label": record.label,
        "owner": record.owner.email if record.owner else None,
        "identifiers": list(record.identifiers.values("system", "value")),
        "full_shares": list(record.shares.values_list("account__email", flat=True)),
        "carenets": carenets,
        "consents": [
            {name.removesuffix("__name"): value for name, value in consent.items()}
            for consent in record.consents.standing().values(*terms)
        ],
    }


def _json(value: object, indent: int | None = None) -> bytes:
    return json.dumps(value, cls=DjangoJSONEncoder, ensure_ascii=False, indent=indent).encode()
