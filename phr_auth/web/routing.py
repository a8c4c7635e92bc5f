"""Answers protocol and API routes before the middleware that only pages need."""

from contextlib import suppress
from importlib import import_module

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import Resolver404, URLResolver
from django.urls.resolvers import RegexPattern
from django.utils import translation

from phr_auth.web.edge import Handler
from records.refusals import Malformed, Refusal, Throttled

API_HEADERS = {
    "Cache-Control": "no-store",
    # Stored documents are served from here, and none may run in our origin.
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
}


def api_routes(get_response: Handler) -> Handler:
    resolver = URLResolver(RegexPattern("^/"), import_module(settings.ROOT_URLCONF).api)

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if "\x00" in request.path_info:
            return plain_refusal(Malformed("A path may not hold a NUL character."))
        with suppress(Resolver404):
            request.resolver_match = resolver.resolve(request.path_info)
        if not (match := request.resolver_match):
            return get_response(request)
        translation.deactivate()  # The last page that this thread served left its language on.
        try:
            response: HttpResponseBase = match.func(request, *match.args, **match.kwargs)
        except Throttled as refusal:  # Auditing a refusal can itself raise this.
            response = plain_refusal(refusal)
        for name, value in API_HEADERS.items():
            response.setdefault(name, value)
        return response

    return middleware


def plain_refusal(refusal: Refusal) -> HttpResponse:
    text = f"{refusal.text}\n".encode("utf-8", "replace")
    response = HttpResponse(text, "text/plain; charset=utf-8", refusal.status)
    if isinstance(refusal, Throttled):
        response["Retry-After"] = refusal.retry_after
    return response
