"""The busiest call, a read of a document's latest version, in one SQL statement.

It confirms the token, spends the nonce, applies the access rule and stores the audit event: all of
that, or nothing. So whatever it does not serve, a replay included, takes the ordinary steps.
"""

from uuid import UUID

from django.db.models import Q, Subquery
from django.http import HttpRequest, HttpResponse

from apps_registry import single_use
from phr_auth.indivo import replies
from phr_auth.indivo.calls import Call
from phr_auth.indivo.routes import Route
from phr_auth.indivo.views.documents import document_read
from phr_auth.oauth1 import authentication, lookups
from phr_auth.web import inputs
from records.models import Version
from records.reads import AuditedRead


def read(request: HttpRequest, route: Route, ids: dict[str, str]) -> HttpResponse | None:
    if route.view is not document_read or not (version := inputs.uuid_or_none(ids.get("document"))):
        return None
    if not (presumed := authentication.presume(request, route.name)):
        return None
    caller, nonce, memory = presumed
    call = Call(request, ids, caller.actor, caller)
    if not route.admits(call):
        return None
    row = _spend_and_read(call.access, version, memory, carenet_id=call.through, provided=nonce)
    return replies.stored(*row) if row else None


def _with_latest(version_id: UUID) -> Q:
    """With the subquery, Postgres finds the document by primary keys."""
    chain = Subquery(Version.objects.filter(pk=version_id).values("document"))
    return Q(pk=chain, latest=version_id)


_spend_and_read = AuditedRead(
    lambda version_id, memory: _with_latest(version_id) & lookups.unchanged(memory),
    ["latest__content", "latest__content_type"],
    provided=single_use.SPEND_IF_FOUND,
)
