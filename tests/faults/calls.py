"""Requests that can hold any bytes, sent through the whole application and then undone."""

import io
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from unittest.mock import patch
from urllib.parse import quote

from django.conf import settings
from django.core.signals import got_request_exception
from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction
from django.http import HttpResponse
from django.test import RequestFactory

from phr_auth.ops.gateway import Gateway

FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data; boundary=part"


class Raw(str):
    """JSON text that is sent as it stands."""


class Upload(str):
    """A file in a form, by its name."""


def anonymous(call):
    return call


@dataclass(frozen=True)
class Call:
    """In its texts, a lone surrogate stands for a byte that is not UTF-8."""

    method: str
    path: str
    caller: Callable = anonymous  # Adds the credentials last, so that it signs what is sent.
    query: Mapping = field(default_factory=dict)
    form: Mapping | None = None
    document: Callable | None = None  # Makes JSON, anew each time because claims expire.
    wrap: Callable | None = None  # Makes form fields of the document; else that is the body.
    body: bytes = b""
    content_type: str = ""
    headers: Mapping = field(default_factory=dict)
    optional: Mapping = field(default_factory=dict)  # More parameters, with sound values.

    def with_headers(self, **headers):
        return replace(self, headers=headers | dict(self.headers))

    def __str__(self):
        return f"{self.method} {self.path[:150]!a} as {self.caller.__name__}"


def as_bytes(text):
    return str(text).encode("utf-8", "surrogateescape")


def encoded(fields):
    return "&".join(f"{quote(as_bytes(k))}={quote(as_bytes(v))}" for k, v in fields.items())


def as_json(value):
    if isinstance(value, Raw):
        return value
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(k)}:{as_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_json, value)) + "]"
    return json.dumps(value)


def send(call):
    """The response, or the exception that was or would have been a 500."""
    raised = []

    def keep(**signal):
        raised.append(sys.exception())

    got_request_exception.connect(keep)
    try:
        with transaction.atomic():
            response = _gateway().answer(_environ(call.caller(_with_body(call))))
            if not raised and response.status_code < 400:
                connection.check_constraints()  # As the commit would.
            transaction.set_rollback(True)
    except Exception as error:
        return raised[0] if raised else error
    finally:
        got_request_exception.disconnect(keep)
    return raised[0] if raised else response


class _Gateway(Gateway):
    """The server's own WSGI application. As Django's test client, it lets CSRF checks pass."""

    def answer(self, environ):
        head = []
        # That would end the test's transaction.
        with patch.object(connections[DEFAULT_DB_ALIAS], "close_if_unusable_or_obsolete"):
            body = b"".join(self(environ, lambda *given: head.extend(given)))
        status, headers = head
        return HttpResponse(body, status=int(status[:3]), headers=dict(headers))

    def get_response(self, request):
        request._dont_enforce_csrf_checks = True
        return super().get_response(request)


_gateway = cache(_Gateway)


def _with_body(call):
    form = call.form
    if call.document and call.wrap:
        form = call.wrap(call.document()) | (form or {})
    elif call.document:
        body = as_bytes(as_json(call.document()))
        return replace(call, body=body, content_type=call.content_type or "application/json")
    if form is None:
        return call
    if call.content_type == MULTIPART:
        return replace(call, body=as_bytes("".join(map(_part, form.items())) + "--part--\r\n"))
    body = encoded(form).encode()
    return replace(call, form=form, body=body, content_type=call.content_type or FORM)


def _part(field):
    name, value = field
    head = f'--part\r\nContent-Disposition: form-data; name="{name}"'
    if isinstance(value, Upload):
        return f'{head}; filename="{value}"\r\nContent-Type: text/plain\r\n\r\nSample\r\n'
    return f"{head}\r\n\r\n{value}\r\n"


def _environ(call):
    environ = RequestFactory()._base_environ(
        REQUEST_METHOD=call.method,
        PATH_INFO=as_bytes(call.path).decode("latin-1"),
        QUERY_STRING=encoded(call.query),
        CONTENT_TYPE=as_bytes(call.content_type).decode("latin-1"),
        CONTENT_LENGTH=str(len(call.body)),
        HTTP_HOST=settings.PHR_BASE_URL.partition("://")[2],
    )
    for name, value in call.headers.items():
        key = name.upper() if name == "Content_Length" else f"HTTP_{name.upper()}"
        environ[key] = as_bytes(value).decode("latin-1")
    return environ | {"wsgi.input": io.BytesIO(call.body)}
