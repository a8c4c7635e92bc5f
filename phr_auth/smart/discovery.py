"""SMART's configuration document, and the server metadata of RFC 8414."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_http_methods

from apps_registry import public_keys
from phr_auth.smart import authentication
from phr_auth.smart.endpoints import Reply
from phr_auth.smart.token_endpoint import GRANTS
from phr_auth.web.edge import absolute

CAPABILITIES = ["client-confidential-asymmetric", "permission-v1", "permission-v2"]
SCOPES = ["system/*.rs", "system/*.cu", "system/*.read", "system/*.write"]

_readable = require_http_methods(["GET", "HEAD", "OPTIONS"])


@_readable
def smart_configuration(request: HttpRequest) -> HttpResponse:
    smart = {"capabilities": CAPABILITIES, "code_challenge_methods_supported": ["S256"]}
    return _for_any_origin(_metadata() | smart)


@_readable
def server_metadata(request: HttpRequest) -> HttpResponse:
    return _for_any_origin({"issuer": absolute("")} | _metadata())


def _metadata() -> Reply:
    return {
        "grant_types_supported": list(GRANTS),
        "response_types_supported": [],
        "scopes_supported": SCOPES,
        **_endpoint("token", "/token", ["private_key_jwt"]),
        **_endpoint("introspection", "/introspect", authentication.METHODS),
        **_endpoint("revocation", "/revoke", authentication.METHODS),
    }


def _endpoint(name: str, path: str, methods: list[str]) -> Reply:
    return {
        f"{name}_endpoint": absolute(path),
        f"{name}_endpoint_auth_methods_supported": methods,
        f"{name}_endpoint_auth_signing_alg_values_supported": public_keys.ALGORITHMS,
    }


def _for_any_origin(document: Reply) -> HttpResponse:
    cors = {"Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "*"}
    return JsonResponse(document, headers=cors)
