"""SMART's configuration document, the server metadata of RFC 8414, and OpenID Connect's."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_http_methods

from apps_registry import public_keys, signing_keys
from phr_auth.smart import authentication
from phr_auth.smart.endpoints import Reply
from phr_auth.smart.launch import identity
from phr_auth.smart.token_endpoint import GRANTS
from phr_auth.web import cors
from phr_auth.web.edge import absolute

CAPABILITIES = [
    *("launch-ehr", "launch-standalone", "authorize-post", "sso-openid-connect"),
    *("client-public", "client-confidential-symmetric", "client-confidential-asymmetric"),
    *("context-banner", "context-ehr-patient", "context-standalone-patient"),
    *("permission-offline", "permission-online", "permission-patient", "permission-user"),
    *("permission-v1", "permission-v2"),
]
SCOPES = [
    *("openid", "fhirUser", "profile", "launch", "launch/patient"),
    *("offline_access", "online_access"),
    *(
        f"{context}/*.{actions}"
        for context in ("patient", "user", "system")
        for actions in ("rs", "cu", "read", "write")
    ),
]

_readable = require_http_methods(["GET", "HEAD", "OPTIONS"])


@_readable
def smart_configuration(request: HttpRequest) -> HttpResponse:
    smart = {"capabilities": CAPABILITIES, "management_endpoint": absolute("/my-apps")}
    return _for_any_origin(_metadata() | smart)


@_readable
def server_metadata(request: HttpRequest) -> HttpResponse:
    return _for_any_origin(_metadata())


@_readable
def openid_configuration(request: HttpRequest) -> HttpResponse:
    openid = {
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": [identity.ALGORITHM],
        "claims_supported": identity.CLAIMS,
        "request_uri_parameter_supported": False,
    }
    return _for_any_origin(_metadata() | openid)


@_readable
def jwks(request: HttpRequest) -> HttpResponse:
    return _for_any_origin(signing_keys.jwks(identity.PURPOSE))


def _metadata() -> Reply:
    return {
        "issuer": absolute(""),
        "jwks_uri": absolute("/jwks"),
        "authorization_endpoint": absolute("/authorize"),
        "code_challenge_methods_supported": ["S256"],
        "grant_types_supported": list(GRANTS),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "scopes_supported": SCOPES,
        **_endpoint("token", "/token", [*authentication.METHODS, "none"]),
        **_endpoint("introspection", "/introspect", authentication.METHODS),
        **_endpoint("revocation", "/revoke", [*authentication.METHODS, "none"]),
    }


def _endpoint(name: str, path: str, methods: list[str]) -> Reply:
    return {
        f"{name}_endpoint": absolute(path),
        f"{name}_endpoint_auth_methods_supported": methods,
        f"{name}_endpoint_auth_signing_alg_values_supported": public_keys.ALGORITHMS,
    }


def _for_any_origin(document: Reply) -> HttpResponse:
    return JsonResponse(document, headers=cors.ANY_ORIGIN)
