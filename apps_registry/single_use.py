"""Values that may be used once: nonces, `jti`s, MACs. Spend one after its signature is verified."""

import hashlib
from datetime import datetime
from uuid import UUID

from django.db import connection

from records.statements import Statement

_SPEND = Statement("""
INSERT INTO apps_registry_spentvalue AS spent (digest, expires_at) VALUES (%s, %s)
ON CONFLICT (digest) DO UPDATE SET expires_at = excluded.expires_at WHERE spent.expires_at < now()
RETURNING true
""")


def digest(purpose: str, issuer: str, value: str) -> UUID:
    """Keeps protocols and issuers apart. Cut to 128 bits, where a collision can only refuse."""
    message = f"{purpose}\n{len(issuer)}\n{issuer}{value}".encode("utf-8", "surrogatepass")
    return UUID(bytes=hashlib.sha256(message).digest()[:16])


def spend(purpose: str, issuer: str, value: str, until: datetime) -> bool:
    """True for exactly one of those who bring this value before `until`."""
    return bool(_SPEND.run(digest(purpose, issuer, value), until))


def is_spent(purpose: str, issuer: str, value: str) -> bool:
    """For explaining a refusal only: another request may spend the value a moment later."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM apps_registry_spentvalue WHERE digest = %s AND expires_at >= now()",
            [digest(purpose, issuer, value)],
        )
        return bool(cursor.rowcount)
