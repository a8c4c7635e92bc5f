"""POST /token (RFC 6749 §3.2). Each grant authenticates the client itself."""

from collections.abc import Callable

from phr_auth.smart import backend_services
from phr_auth.smart.endpoints import Call, Reply, endpoint
from phr_auth.smart.errors import UnsupportedGrantType
from phr_auth.smart.launch import grants
from records.audit import Action

GRANTS: dict[str, Callable[[Call], Reply]] = {
    "client_credentials": backend_services.grant,
    "authorization_code": grants.authorization_code,
    "refresh_token": grants.refresh_token,
}


@endpoint(Action.ISSUE_TOKEN)
def token(call: Call) -> Reply:
    grant = GRANTS.get(call.required("grant_type"))
    if grant is None:
        raise UnsupportedGrantType(f"grant_type must be one of: {', '.join(GRANTS)}.")
    return grant(call)
