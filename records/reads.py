"""The busiest reads: the access rule, one document and its audit event, in one SQL statement."""

from collections.abc import Callable, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from records import access as rule
from records import audit
from records.access import Access
from records.compiled import Compiled
from records.models import Document

_WITH_ITS_EVENT = """
WITH found ({shown}, document, record, type) AS ({{query}}), {provided} event AS (
    INSERT INTO records_auditevent (action, record_id, documents, types, carenet_id, {actor})
    SELECT 'read', record, ARRAY[document], ARRAY[type], %s, {blanks} FROM {sources}
)
SELECT {shown} FROM {sources}
"""


class AuditedRead:
    """Reads `columns` of the document that `named` picks, if it is in the caller's reach.

    `named` is held to the rules of `records.compiled`. `provided` is one more condition: SQL that
    may read from `found` and may write, and that gives one row if the read can go ahead.
    """

    def __init__(self, named: Callable[..., Q], columns: Sequence[str], provided: str = "") -> None:
        def query(access: Access, *name: Any) -> QuerySet[Document, tuple[Any, ...]]:
            allowed = rule.documents(access).filter(named(*name))
            return allowed.values_list(*columns, "pk", "record", "type")

        frame = _WITH_ITS_EVENT.format(
            shown=", ".join(columns),
            provided=provided and f"provided AS ({provided}),",
            sources="found, provided" if provided else "found",
            actor=", ".join(audit.ACTOR_COLUMNS),
            blanks=", ".join(["%s"] * len(audit.ACTOR_COLUMNS)),
        )
        self._query = Compiled(query, frame)

    def __call__(
        self,
        access: Access,
        *name: object,
        carenet_id: UUID | None = None,
        provided: Sequence[Any] = (),
    ) -> tuple[Any, ...] | None:
        """Postgres gives the row only along with its event. Without a row there is no event."""
        values = (*provided, carenet_id, *audit.columns_of(access.actor))
        rows = self._query.framed(values, access, *name)
        return rows[0] if rows else None
