"""Logs as lines of JSON that hold no secrets and no health data.

A request is named by its route's pattern, never by its path or query. An exception is named by its
type and its frames, because its message may quote what it was working on.
"""

import json
import logging
import os
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest

request_id: ContextVar[str] = ContextVar("request_id", default="")

OWN_LOGGERS = ("phr_auth", "apps_registry", "records")
STDERR = 2


def route_of(request: HttpRequest) -> str:
    match = getattr(request, "resolver_match", None)
    return f"/{match.route}" if match else "other"


def access(method: str, route: str, status: int, seconds: float, address: str) -> None:
    """One write for each request. It skips `logging`, which costs several times as much."""
    line = _line(
        "info",
        "access",
        "request",
        method=method,
        route=route,
        status=status,
        ms=round(seconds * 1000, 1),
        address=address,
    )
    with suppress(OSError):  # A full disk or a closed pipe must not fail the request.
        os.write(STDERR, f"{line}\n".encode())


class OnlyNews(logging.Filter):
    """Django logs each 503 as an error with a traceback; `outages` has already said why."""

    def filter(self, record: logging.LogRecord) -> bool:
        return getattr(record, "status_code", None) != 503


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {}
        if isinstance(request := getattr(record, "request", None), HttpRequest):
            fields |= {"route": route_of(request), "status": getattr(record, "status_code", None)}
        if record.exc_info and record.exc_info[1]:
            fields |= _describe(record.exc_info[1])
        message = "request failed" if "route" in fields else _message(record)
        return _line(record.levelname.lower(), record.name, message, **fields)


def _line(level: str, logger: str, message: str, **fields: Any) -> str:
    entry = {
        "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "level": level,
        "logger": logger,
        "message": message,
    }
    if current := request_id.get():
        entry["request_id"] = current
    return json.dumps(entry | fields)


def _message(record: logging.LogRecord) -> str:
    """We cannot vouch for the values that a library logs, so it keeps only its own words."""
    if record.name.startswith(OWN_LOGGERS):
        return record.getMessage()
    return record.msg if isinstance(record.msg, str) else type(record.msg).__name__


def _describe(error: BaseException) -> dict[str, Any]:
    frames = traceback.walk_tb(error.__traceback__)
    return {
        "exception": f"{type(error).__module__}.{type(error).__qualname__}",
        "frames": [
            f"{frame.f_globals.get('__name__')}:{line} {frame.f_code.co_name}"
            for frame, line in frames
        ][-20:],
    }
