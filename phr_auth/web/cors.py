"""CORS: discovery for any origin; the FHIR API and tokens for those that a client registered."""

from django.http import HttpRequest

from apps_registry import origins

ALLOWED_HEADERS = "Authorization, Accept, Cache-Control, Content-Type, If-Match, Prefer"
EXPOSED_HEADERS = (
    "Content-Location, ETag, Expires, Last-Modified, Location, Retry-After, WWW-Authenticate, "
    "X-Progress"
)
ANY_ORIGIN = {"Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "*"}


def preflight(request: HttpRequest, methods: str) -> dict[str, str]:
    """The headers of its answer. It carries no token, so the origin of any client passes."""
    headers = {"Allow": methods} | sharing(request, app_id=None)
    if "Access-Control-Allow-Origin" in headers:
        headers["Access-Control-Allow-Methods"] = methods
        headers["Access-Control-Allow-Headers"] = ALLOWED_HEADERS
        headers["Access-Control-Max-Age"] = "600"
    return headers


def sharing(request: HttpRequest, app_id: str | None) -> dict[str, str]:
    """Without an app, as when its token has expired, any client's page may read the refusal."""
    headers = {"Vary": "Origin"}
    origin = request.META.get("HTTP_ORIGIN")
    if origin and origins.is_registered(origin, app_id):
        headers["Access-Control-Allow-Origin"] = origin
        headers["Access-Control-Expose-Headers"] = EXPOSED_HEADERS
    return headers
