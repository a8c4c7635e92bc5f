"""Indivo's `Document` element: what is known about a document, without its content."""

from collections.abc import Iterable, Mapping, Sequence
from uuid import UUID

from apps_registry.models import OAuth1Credential
from phr_auth.indivo.models import AppDocument
from phr_auth.indivo.replies import Xml, element, joined, leaf
from records.models import Document, Version


def documents(
    entries: Iterable[Xml], record_id: UUID | None, total: int, app_id: str | None = None
) -> Xml:
    attributes = {"record_id": record_id or "", "total_document_count": total, "pha": app_id}
    return element("Documents", attributes, joined(entries))


def of_versions(pairs: Sequence[tuple[Document, Version]]) -> list[Xml]:
    """Takes three statements at most, however many there are."""
    chains = {document.pk for document, version in pairs if document.latest_id != document.pk}
    in_chains = Version.objects.filter(document__in=chains).values_list("document", "number", "pk")
    ids = {(chain, number): pk for chain, number, pk in in_chains}
    later = {document.latest_id for document, version in pairs if document.latest_id != version.pk}
    latest = Version.objects.only("created_at", "creator").in_bulk(later)
    admins = _admin_apps(version.creator for _, version in pairs if version.creator_is_app)
    return [
        _of_version(document, version, latest.get(document.latest_id, version), ids, admins)
        for document, version in pairs
    ]


def of_version(document: Document, version: Version) -> Xml:
    return of_versions([(document, version)])[0]


def of_app_document(document: AppDocument) -> Xml:
    return element(
        "Document",
        _attributes(document, document.record_id),
        *_origin(document, "PHA" if document.creator == document.app_id else "MachineApp"),
        element("original", {"id": document.pk}),
        _latest(document),
        *_state(document.label, Document.Status.ACTIVE, never_share=False),
    )


def blank() -> Xml:
    return element("Document", dict.fromkeys(["id", "type", "size", "digest", "record_id"], ""))


def _of_version(
    document: Document,
    version: Version,
    latest: Version,
    ids: Mapping[tuple[UUID, int], UUID],
    admins: set[str],
) -> Xml:
    following, previous = (ids.get((document.pk, version.number + step)) for step in (1, -1))
    return element(
        "Document",
        _attributes(version, document.record_id),
        *_origin(version, _creator_type(version, admins)),
        following and element("replacedBy", {"id": following}),
        previous and element("replaces", {"id": previous}),
        element("original", {"id": document.pk}),
        _latest(latest),
        *_state(document.label, document.status, document.never_share),
    )


def _attributes(stored: Version | AppDocument, record_id: UUID | None) -> dict[str, object]:
    return {
        "id": stored.pk,
        "type": stored.type,
        "size": stored.size,
        "digest": stored.digest,
        "record_id": record_id or "",
    }


def _origin(stored: Version | AppDocument, creator_type: str) -> list[Xml]:
    creator = {"id": stored.creator, "type": creator_type}
    return [
        leaf("createdAt", stored.created_at),
        element("creator", creator, leaf("fullname", stored.creator_name)),
    ]


def _latest(stored: Version | AppDocument) -> Xml:
    attributes = {"id": stored.pk, "createdAt": stored.created_at, "createdBy": stored.creator}
    return element("latest", attributes)


def _state(label: str, status: str, never_share: bool) -> list[Xml | None]:
    return [
        leaf("label", label) if label else None,
        leaf("status", status),
        leaf("nevershare", never_share),
    ]


def _creator_type(version: Version, admins: set[str]) -> str:
    if version.creator_is_app:
        return "MachineApp" if version.creator in admins else "PHA"
    return "Account" if version.creator else "MachineApp"  # An import has no creator.


def _admin_apps(app_ids: Iterable[str]) -> set[str]:
    credentials = OAuth1Credential.objects.filter(app__in=set(app_ids))
    return set(credentials.exclude(role=OAuth1Credential.Role.USER).values_list("app", flat=True))
