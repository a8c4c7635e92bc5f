"""What happens around every request: its id, its body's framing, its log line and its metrics."""

import io
import random
import time
from http.client import responses as phrases
from typing import IO, Any

from django.conf import settings
from django.core.cache import close_caches
from django.core.exceptions import SuspiciousOperation
from django.core.handlers.base import reset_urlconf
from django.core.handlers.wsgi import WSGIHandler, WSGIRequest
from django.core.signals import request_finished, request_started
from django.db import DEFAULT_DB_ALIAS, close_old_connections, connections, reset_queries
from django.http import HttpRequest, HttpResponseBase

from phr_auth.ops import logs, metrics, outages
from phr_auth.ops.key_file import KeyFileFollower
from phr_auth.web.light import LightRoutes
from phr_auth.web.routing import plain_refusal
from records.refusals import Malformed

METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
READ_SIZE = 64 * 1024
REFUSAL = "phr_auth.refusal"


class Gateway(WSGIHandler):
    def __init__(self) -> None:
        super().__init__()
        # Django's check after each request stays, and `drop_dead_connection` comes before.
        request_started.disconnect(close_old_connections)
        if not settings.DEBUG:
            request_started.disconnect(reset_queries)
        # No cache of ours holds a connection, and each request sets its own URL configuration.
        request_finished.disconnect(close_caches)
        request_finished.disconnect(reset_urlconf)
        self._light = LightRoutes()
        self._keys = KeyFileFollower()
        self._recorder = metrics.Recorder() if settings.PHR_METRICS_TOKEN else None
        self._logs_requests: bool = settings.PHR_ACCESS_LOG

    def __call__(self, environ: Any, start_response: Any) -> Any:
        if "HTTP_TRANSFER_ENCODING" in environ:
            _measure_chunked_body(environ)
        elif environ.get("CONTENT_LENGTH"):
            environ["wsgi.input"] = _WholeBody(environ["wsgi.input"])
        content_type = environ.get("CONTENT_TYPE", "")
        if "*" in content_type or ("=" in content_type and environ.get("QUERY_STRING")):
            _set_aside_unreadable_content_type(environ)
        self._keys.refresh()
        outages.drop_dead_connection()
        if environ["PATH_INFO"] in self._light.paths and REFUSAL not in environ:
            return self._serve_lightly(WSGIRequest(environ), start_response)
        response: Any = super().__call__(environ, start_response)
        if response.streaming:
            return response
        try:
            return [response.content]  # Granian sends a list in one go, with its length.
        finally:
            response.close()

    def get_response(self, request: HttpRequest) -> HttpResponseBase:
        started, request_id = time.perf_counter(), _new_request_id()
        refusal = request.META.get(REFUSAL)
        response = plain_refusal(refusal) if refusal else super().get_response(request)
        response["X-Request-Id"] = request_id
        self._report(request, response.status_code, time.perf_counter() - started)
        return response

    def _serve_lightly(self, request: HttpRequest, start_response: Any) -> list[bytes]:
        started, request_id = time.perf_counter(), _new_request_id()
        try:
            status, headers, body = self._light.answer(request)
        finally:
            connections[DEFAULT_DB_ALIAS].close_if_unusable_or_obsolete()
        self._report(request, status, time.perf_counter() - started)
        start_response(
            f"{status} {phrases[status]}", [*headers.items(), ("X-Request-Id", request_id)]
        )
        return [body]

    def _report(self, request: HttpRequest, status: int, seconds: float) -> None:
        method = request.method if request.method in METHODS else "other"
        route = logs.route_of(request)
        if self._recorder:
            self._recorder.observe(method, route, status, seconds)
        if self._logs_requests:
            logs.access(method, route, status, seconds, request.META.get("REMOTE_ADDR", ""))


def _new_request_id() -> str:
    request_id = f"{random.getrandbits(64):016x}"
    logs.request_id.set(request_id)
    return request_id


class _WholeBody:
    """Granian ends a body quietly when the caller hangs up; half a document must not be stored."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.readline = stream.readline

    def read(self, size: int) -> bytes:
        """Django never asks for more than Content-Length has promised."""
        data = self._stream.read(size)
        if len(data) < size:
            raise OSError("the body is shorter than its Content-Length")
        return data


def _set_aside_unreadable_content_type(environ: dict[str, Any]) -> None:
    """Django can fail on this header before any middleware could answer.

    It does on a bad `name*=` parameter (RFC 2231), and when it reads the query in a named charset.
    """
    try:
        WSGIRequest(dict(environ))  # Parses the header, and reads none of the body.
    except (ValueError, TypeError):
        environ["CONTENT_TYPE"] = ""
        environ[REFUSAL] = Malformed("The Content-Type header has a parameter that is not valid.")
    except (LookupError, SuspiciousOperation):
        environ["CONTENT_TYPE"] = ""
        environ[REFUSAL] = Malformed(
            "The query has too many parameters, or the Content-Type's charset cannot decode it."
        )


def _measure_chunked_body(environ: dict[str, Any]) -> None:
    """Django reads a body without Content-Length as empty.

    Reading stops just past the limit, where the length gets the request refused like any other.
    """
    stream, body = environ["wsgi.input"], io.BytesIO()
    while body.tell() <= settings.DATA_UPLOAD_MAX_MEMORY_SIZE and (piece := stream.read(READ_SIZE)):
        body.write(piece)
    environ["CONTENT_LENGTH"] = str(body.tell())
    body.seek(0)
    environ["wsgi.input"] = body
