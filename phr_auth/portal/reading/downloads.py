"""Sends a document's bytes so that a browser saves them, and never runs them in our origin."""

import re
from uuid import UUID

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from phr_auth.portal.reading import media
from phr_auth.web import kinds
from phr_auth.web.routing import API_HEADERS
from records import access as rule
from records import audit
from records.access import Access
from records.audit import Action
from records.models import Version
from records.refusals import NotFound

PICTURES = {"image/png", "image/jpeg", "image/gif", "image/webp"}
# Any other type is sent as plain bytes: our own policy would accept a script or a stylesheet.
INERT = {*PICTURES, "application/pdf"}


def download(access: Access, record_id: UUID, version_id: UUID) -> HttpResponse:
    readable = rule.versions(access).filter(document__record=record_id)
    version = readable.select_related("document").filter(pk=version_id).first()
    if not version:
        raise not_found(access, record_id)
    audit.allowed(access.actor, Action.READ, record_id, documents=[version.document])
    stored = media.bare(version.content_type)
    response = HttpResponse(
        bytes(version.content),
        content_type=stored if stored in INERT else media.UNKNOWN,
        headers=API_HEADERS,
    )
    name = file_name(version.document.label or kinds.type_name(version.type), version.content_type)
    response["Content-Disposition"] = content_disposition_header(True, name) or "attachment"
    return response


def is_picture(version: Version) -> bool:
    return media.bare(version.content_type) in PICTURES


def file_name(name: str, content_type: str) -> str:
    """A name that is safe on any file system, and whose ending fits the content."""
    ending = media.ending(content_type)
    has_ending = media.of_name(name) == media.bare(content_type) != media.UNKNOWN
    stem = name.rpartition(".")[0] if has_ending else name
    return f"{safe_name(stem) or 'document'}{ending}"


def safe_name(text: str) -> str:
    return "-".join(re.findall(r"\w+", text))[:50]


def not_found(access: Access, record_id: UUID) -> NotFound:
    """The audited refusal, which is the same for a hidden document as for a missing one."""
    refusal = NotFound(
        _("This document does not exist, or it is not shared with you."),
        private="The document does not exist, or is not shared with this caller.",
    )
    audit.refused(access.actor, Action.READ, refusal, record_id)
    return refusal
