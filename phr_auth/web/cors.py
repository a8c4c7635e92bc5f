"""CORS: discovery for any origin; the FHIR API and tokens for those that a client registered."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase

from apps_registry import origins

ALLOWED_HEADERS = "Authorization, Accept, Cache-Control, Content-Type, If-Match, Prefer"
EXPOSED_HEADERS = (
    "Content-Location, ETag, Expires, Last-Modified, Location, Retry-After, WWW-Authenticate, "
    "X-Progress"
)
ANY_ORIGIN = {"Access-Control-Allow-Origin": "*", "Access-Control-Allow-Headers": "*"}


def preflight(request: HttpRequest, methods: str) -> HttpResponse:
    """It carries no token, so the origin of any client passes."""
    response = HttpResponse(status=204, headers={"Allow": methods})
    if share(request, response, app_id=None):
        response["Access-Control-Allow-Methods"] = methods
        response["Access-Control-Allow-Headers"] = ALLOWED_HEADERS
        response["Access-Control-Max-Age"] = "600"
    return response


def share(request: HttpRequest, response: HttpResponseBase, app_id: str | None) -> bool:
    """Without an app, as when its token has expired, any client's page may read the refusal."""
    response["Vary"] = "Origin"
    origin = request.META.get("HTTP_ORIGIN")
    if not origin or not origins.is_registered(origin, app_id):
        return False
    response["Access-Control-Allow-Origin"] = origin
    response["Access-Control-Expose-Headers"] = EXPOSED_HEADERS
    return True
