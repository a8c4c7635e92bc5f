"""The errors of RFC 6749 §5.2 and RFC 6750 §3.1."""

from records.refusals import Forbidden, Refusal, Unauthenticated


class InvalidClient(Unauthenticated):
    code = "invalid_client"


class UnprovenClient(InvalidClient):
    """One text for every cause, so that a stranger cannot learn which clients and keys exist."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            "The client is unknown, or its credentials do not match its registration. "
            "This server's admin can look up the cause.",
            private=cause,
        )


class UnauthorizedClient(Refusal):
    code = "unauthorized_client"


class UnsupportedGrantType(Refusal):
    code = "unsupported_grant_type"


class InvalidGrant(Refusal):
    code = "invalid_grant"


class InvalidScope(Refusal):
    code = "invalid_scope"


class InvalidToken(Unauthenticated):
    code = "invalid_token"


class InsufficientScope(Forbidden):
    code = "insufficient_scope"
