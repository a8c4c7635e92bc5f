"""While Postgres is away callers get 503, and the first request after its return succeeds."""

import logging
import select
import sys
import threading
import time

from django.db import DatabaseError, InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults

logger = logging.getLogger(__name__)

RETRY_AFTER_SECONDS = 2
IDLE_SECONDS = 0.05
# SQLSTATEs that pass: connection, login, a standby after failover, deadlock, resources, shutdown.
PASSING = ("08", "28", "25006", "40", "53", "55P03", "57", "58")

_thread = threading.local()


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`, which it calls while the exception is being handled."""
    error = sys.exception()
    if not is_outage(error):
        return defaults.server_error(request)
    logger.warning("The database is unavailable (%s).", _sqlstate(error) or "no connection")
    connection.close()
    return unavailable(request)


def is_outage(error: BaseException | None) -> bool:
    if not isinstance(error, DatabaseError | InterfaceError) or error.__cause__ is None:
        return False
    if state := _sqlstate(error):
        return state.startswith(PASSING)
    return type(error) in (DatabaseError, InterfaceError, OperationalError)


def unavailable(request: HttpRequest) -> HttpResponse:
    headers = {"Retry-After": str(RETRY_AFTER_SECONDS), "Cache-Control": "no-store"}
    if "text/html" in request.headers.get("Accept", ""):
        return HttpResponse(render_to_string("ops/unavailable.html"), status=503, headers=headers)
    body = {
        "error": "temporarily_unavailable",
        "error_description": "The database is unavailable. Try again shortly.",
    }
    return JsonResponse(body, status=503, headers=headers)


def drop_dead_connection() -> None:
    """An idle connection has something to read only if Postgres hung up; no query is needed."""
    now = time.monotonic()
    idle, _thread.last_request = now - getattr(_thread, "last_request", now), now
    if idle < IDLE_SECONDS or (raw := connection.connection) is None:
        return
    if raw.closed or _is_readable(raw.fileno()):
        connection.close()


def _is_readable(descriptor: int) -> bool:
    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(0))


def _sqlstate(error: BaseException | None) -> str | None:
    return getattr(error and error.__cause__, "pgcode", None)
