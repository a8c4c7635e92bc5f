"""Where the portal keeps a record's documents."""

from uuid import UUID

from django.urls import reverse

from phr_auth.portal.reading.lines import Links


def to_documents(record_id: UUID) -> Links:
    return Links(
        reverse("portal:documents", args=[record_id]),
        document=lambda pk: reverse("portal:document", args=[record_id, pk]),
        download=lambda pk: reverse("portal:download", args=[record_id, pk]),
    )
