"""The actor's side: wraps a signed contract in the five-second JWT of Nuts RFC003."""

import secrets

from django.utils import timezone

from apps_registry.models import Organisation
from phr_auth.nuts import signatures, trail, vendor_trust
from phr_auth.nuts.presentations import Presentation
from records import audit
from records.access import Actor

LIFETIME = 5
SCOPE = "nuts"


def create(
    caller: Actor,
    actor: Organisation,
    custodian: Organisation,
    presentation: Presentation,
    subject: str,
) -> str:
    now = timezone.now()
    signed = signatures.verify_for(actor, presentation, now)
    issued = int(now.timestamp())
    claims = {
        "iss": actor.identifier,
        "sub": custodian.identifier,
        "sid": subject or None,
        "aud": custodian.endpoint_id,
        "usi": presentation.encoded,
        "scope": SCOPE,
        "iat": issued,
        "exp": min(issued + LIFETIME, int(signed.contract.valid_to.timestamp())),
        "jti": secrets.token_hex(16),
    }
    token = vendor_trust.sign(actor.vendor, claims)
    audit.allowed(
        trail.at(caller, actor, signed.signer),
        audit.Action.ISSUE_TOKEN,
        detail={"custodian": custodian.identifier},
    )
    return token
