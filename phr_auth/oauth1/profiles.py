"""What differs between the two dialects of OAuth 1 that the server speaks."""

from dataclasses import dataclass

from records.refusals import Malformed, NotFound, Refusal, Unauthenticated


class Unavailable(Refusal):
    """Dossia's answer when the patient declined or the consumer key is not valid."""

    status = 503
    code = "unavailable"


@dataclass(frozen=True)
class Profile:
    name: str  # Also the credential's profile, and the protocol in the audit trail.
    path: str
    clock_window: int  # Seconds, either way.
    unsigned: type[Refusal]
    bad_key: type[Refusal]
    bad_timestamp: type[Refusal]
    spent_link: type[Refusal]  # For a request token that cannot be answered any more.


INDIVO = Profile(
    name="indivo",
    path="/oauth/",
    clock_window=5 * 60,
    unsigned=Unauthenticated,
    bad_key=Unauthenticated,
    bad_timestamp=Unauthenticated,
    spent_link=NotFound,
)
DOSSIA = Profile(
    name="dossia",
    path="/authserver/",
    clock_window=15 * 60,
    unsigned=Malformed,
    bad_key=Unavailable,
    # A Dossia client takes 401 to mean "revoked", and a slow clock should not cost it its token.
    bad_timestamp=Malformed,
    spent_link=Unauthenticated,
)
PROFILES = {profile.name: profile for profile in (INDIVO, DOSSIA)}
