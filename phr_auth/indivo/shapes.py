"""Indivo's elements for accounts, records and carenets."""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import QuerySet

from phr_auth.indivo.replies import Xml, element, joined, leaf
from records.models import Account, Carenet, Record


def account(person: Account, logins: Iterable[tuple[str, str]] = ()) -> Xml:
    return element(
        "Account",
        {"id": person.email},
        leaf("fullName", person.full_name),
        leaf("contactEmail", person.mail_address),
        leaf("lastLoginAt", person.last_login),
        leaf("totalLoginCount", person.login_count),
        leaf("failedLoginCount", person.failed_login_count),
        leaf("state", person.state),
        leaf("lastStateChange", person.state_changed_at),
        *(element("authSystem", {"name": system, "username": name}) for system, name in logins),
    )


def record(shown: Record, demographics_id: UUID | None) -> Xml:
    return element(
        "Record",
        {"id": shown.pk, "label": shown.label},
        element("demographics", {"document_id": demographics_id or ""}),
        element("created", {"at": shown.created_at, "by": shown.created_by}),
    )


def record_entry(record_id: UUID, label: str, **more: object) -> Xml:
    return element("Record", {"id": record_id, "label": label, **more})


def records(rows: QuerySet[Record], window: slice) -> Xml:
    listed = rows.order_by("label", "pk").values_list("pk", "label")[window]
    return leaf("Records", joined(record_entry(*row) for row in listed.iterator()))


def carenet(shown: Carenet) -> Xml:
    return element("Carenet", {"id": shown.pk, "name": shown.name, "mode": "explicit"})


def carenets(listed: Iterable[Carenet], record_id: UUID | str | None) -> Xml:
    entries = joined(map(carenet, listed))
    return element("Carenets", {"record_id": record_id if entries else None}, entries)
