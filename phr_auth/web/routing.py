"""Answers protocol and API routes before the middleware that only pages need."""

from importlib import import_module

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import translation

from phr_auth.web.edge import Handler
from phr_auth.web.resolver import Resolver
from records.refusals import Malformed, Refusal, Throttled

API_HEADERS = {
    "Cache-Control": "no-store",
    # Stored documents are served from here, and none may run in our origin.
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
}


def api_routes(get_response: Handler) -> Handler:
    resolve = Resolver(import_module(settings.ROOT_URLCONF).api)
    headers = api_headers()

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if "\x00" in request.path_info:
            return plain_refusal(Malformed("A path may not hold a NUL character."))
        if not (match := resolve(request.path_info)):
            return get_response(request)
        request.resolver_match = match
        translation.deactivate()  # The last page that this thread served left its language on.
        try:
            response: HttpResponseBase = match.func(request, *match.args, **match.kwargs)
        except Throttled as refusal:  # Auditing a refusal can itself raise this.
            response = plain_refusal(refusal)
        for name, value in headers.items():
            response.setdefault(name, value)
        return response

    return middleware


def api_headers() -> dict[str, str]:
    return API_HEADERS | _strict_transport()


def _strict_transport() -> dict[str, str]:
    """What SecurityMiddleware, which comes after this one, gives the pages."""
    if not (seconds := settings.SECURE_HSTS_SECONDS):
        return {}
    subdomains = "; includeSubDomains" if settings.SECURE_HSTS_INCLUDE_SUBDOMAINS else ""
    return {"Strict-Transport-Security": f"max-age={seconds}{subdomains}"}


def plain_refusal(refusal: Refusal) -> HttpResponse:
    text = f"{refusal.text}\n".encode("utf-8", "replace")
    return HttpResponse(text, "text/plain; charset=utf-8", refusal.status, headers=refusal.headers)
