from collections.abc import Callable
from dataclasses import dataclass

from apps_registry.models import Vendor
from phr_auth.nuts.members import Members
from phr_auth.nuts.models import SigningSession
from phr_auth.nuts.presentations import SignedContract


@dataclass(frozen=True)
class Progress:
    status: str
    presentation: str = ""


@dataclass(frozen=True)
class Signing:
    """How a means runs a session on this server."""

    # Checks and completes a session that is not saved yet, given the request's `params`.
    prepare: Callable[[SigningSession, object], None]
    # What the caller needs to show the user, given the session's id.
    pointer: Callable[[str], object]
    # Answers a poll. The session is locked and has not expired.
    poll: Callable[[SigningSession], Progress]


@dataclass(frozen=True)
class Means:
    name: str
    presentation_type: str
    # Raises `Malformed` for a proof that cannot be read, and another refusal for one that fails.
    verify: Callable[[Members], SignedContract]
    signing: Signing | None = None
    # Why this server takes no such signature at all, or none from this vendor; else empty.
    unavailable: Callable[[], str] = lambda: ""
    distrusted: Callable[[Vendor], str] = lambda vendor: ""
