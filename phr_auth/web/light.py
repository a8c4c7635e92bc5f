"""Light views: those that the server calls by itself, without Django's handler and response.

For a token or an introspection, those steps would be a large share of the work. A light view has a
fixed path and a small answer. It sets no cookie, and takes URLs from `absolute`, not `reverse`.
"""

from collections.abc import Callable
from functools import update_wrapper
from importlib import import_module
from typing import NamedTuple, cast
from urllib.parse import urlsplit

from django.conf import settings
from django.core.handlers.exception import response_for_exception
from django.http import HttpRequest, HttpResponse
from django.urls import ResolverMatch, set_script_prefix
from django.utils import translation

from phr_auth.web import edge
from phr_auth.web.routing import api_headers


class Answer(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes = b""


class LightView:
    """It is an ordinary view too, for Django's resolver and test client."""

    def __init__(self, answer: Callable[[HttpRequest], Answer]) -> None:
        self.answer = answer
        update_wrapper(self, answer)

    def __call__(self, request: HttpRequest) -> HttpResponse:
        status, headers, body = self.answer(request)
        return HttpResponse(body, status=status, headers=headers)


class LightRoutes:
    """Stands in for the middleware of `edge` and `routing`."""

    def __init__(self) -> None:
        self._headers = api_headers()
        self._matches: dict[str, ResolverMatch] = {
            f"/{route.pattern}": route.resolve(str(route.pattern))
            for route in import_module(settings.ROOT_URLCONF).api
            if isinstance(route.callback, LightView)
        }
        prefix = urlsplit(settings.PHR_BASE_URL).path
        sent = [*self._matches, *(prefix + path for path in self._matches)]
        self.paths = {path for path in sent if edge.without_prefix(path) in self._matches}

    def answer(self, request: HttpRequest) -> Answer:
        """For a request that was sent to one of `paths`."""
        edge.settle(request)
        request.resolver_match = match = self._matches[request.path_info]
        translation.deactivate()
        try:
            status, headers, body = cast(LightView, match.func).answer(request)
        except Exception as error:
            set_script_prefix(request.META["SCRIPT_NAME"])  # For the error page's links.
            failed = response_for_exception(request, error)
            status, headers, body = failed.status_code, dict(failed.items()), failed.content
        return Answer(status, self._headers | headers, body)
