"""Who is calling the FHIR API, and what their scopes allow."""

from django.http import HttpRequest

from phr_auth.fhir.outcomes import NoToken
from phr_auth.nuts import bearer as nuts_bearer
from phr_auth.smart import bearer as smart_bearer
from phr_auth.web import inputs
from records import access as rule
from records.access import Access
from records.refusals import Forbidden

_VERBS = {"c": "create", "r": "read", "u": "update", "s": "search"}


def authenticate(request: HttpRequest) -> Access:
    if not (token := inputs.bearer_token(request)):
        raise NoToken("Send an access token in the header Authorization: Bearer <token>.")
    protocol = nuts_bearer if "." in token else smart_bearer  # Only Nuts tokens are JWTs.
    access: Access = protocol.authenticate(request, token)
    return access


def require_scope(access: Access, type: str, action: rule.Action) -> None:
    if not rule.permits(access, type, action):
        raise Forbidden(f"This token has no scope to {_VERBS[action]} {type} resources.")
