"""Starting a signing session and polling it, whatever the means."""

import contextlib
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from apps_registry.models import Organisation
from phr_auth.nuts import contracts, organisations, signatures
from phr_auth.nuts.means.interface import Progress, Signing
from phr_auth.nuts.models import SigningSession
from records import tokens
from records.refusals import Malformed, NotFound, Throttled

LIFETIME = timedelta(minutes=10)
MAX_OPEN = 1000

Status = SigningSession.Status
OPEN = (Status.CREATED, Status.IN_PROGRESS)


def start(caller: Organisation, means: str, payload: str, params: object) -> tuple[str, object]:
    """Returns the session's id and its pointer."""
    signing = _signing(means)
    with contextlib.suppress(contracts.InvalidContract):  # Other text is for the means to judge.
        organisations.require_named(caller, contracts.parse(payload))
    session_id = secrets.token_hex(16)
    session = SigningSession(
        digest=tokens.digest(session_id),
        organisation=caller,
        means=means,
        contract=payload,
        expires_at=timezone.now() + LIFETIME,
    )
    signing.prepare(session, params)
    _require_room(caller)
    session.save(force_insert=True)
    return session_id, signing.pointer(session_id)


@transaction.atomic
def poll(caller: Organisation, session_id: str) -> Progress:
    own = SigningSession.objects.select_for_update().filter(organisation=caller)
    session = own.filter(pk=tokens.digest(session_id)).first()
    if session is None:
        raise NotFound("This organisation has no such signing session.")
    if session.expires_at <= timezone.now() and session.status in (*OPEN, Status.COMPLETED):
        return Progress(Status.EXPIRED)
    return _signing(session.means).poll(session)


def _signing(name: str) -> Signing:
    signing = signatures.means_named(name).signing
    if signing is None:
        raise Malformed(
            f"The means {name} has no session here: sign with its own software, and pass the "
            "presentation as identity."
        )
    return signing


def _require_room(caller: Organisation) -> None:
    waiting = SigningSession.objects.filter(
        organisation=caller, status__in=OPEN, expires_at__gt=timezone.now()
    )
    if waiting.count() >= MAX_OPEN:
        raise Throttled(f"An organisation may have {MAX_OPEN} open sessions.", retry_after=60)
