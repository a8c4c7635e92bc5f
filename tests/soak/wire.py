"""Plain HTTP on loopback, where sending and awaiting the answer are two steps."""

import http.client
import json
import select
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode, urlsplit

FORM = "application/x-www-form-urlencoded"
TIMEOUT_SECONDS = 60
NO_ANSWER = 0


class Unexpected(Exception):
    """A step on the way to a check did not succeed."""

    def __init__(self, reply):
        super().__init__(str(reply))
        self.reply = reply


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    headers: Mapping = field(default_factory=dict)
    body: bytes = b""


def post(path, form, headers=None):
    headers = {"Content-Type": FORM, **(headers or {})}
    return Request("POST", path, headers, urlencode(form).encode())


@dataclass(frozen=True)
class Reply:
    request: Request
    port: int
    sent_at: float
    answered_at: float
    status: int = NO_ANSWER
    headers: Mapping = field(default_factory=dict)
    text: str = ""

    @property
    def ok(self):
        return 200 <= self.status < 400

    @property
    def refused(self):
        return 400 <= self.status < 500

    @property
    def asks_to_retry(self):
        return self.status == 503 and self.headers.get("Retry-After", "").isdigit()

    @property
    def redirect(self):
        """The query of its Location."""
        return dict(parse_qsl(urlsplit(self.headers.get("Location", "")).query))

    def json(self):
        return json.loads(self.text)

    def require_ok(self):
        if not self.ok:
            raise Unexpected(self)
        return self

    def __str__(self):
        call = f"{self.request.method} {urlsplit(self.request.path).path}"
        return f"{call} got {self.status or 'no answer'}: {' '.join(self.text.split())[-200:]}"


class Door:
    """The way to one server. Threads share its idle connections."""

    def __init__(self, port):
        self.port = port
        self._idle = deque()

    def ask(self, request):
        return self.send(request)()

    def send(self, request):
        """Returns a function that waits for the reply. Nothing is ever sent again."""
        connection, sent_at = self._connection(), time.time()
        with suppress(OSError):  # Then reading the answer fails too.
            connection.request(request.method, request.path, request.body, request.headers)

        def reply():
            try:
                if connection.sock is None:
                    raise ConnectionRefusedError
                response = connection.getresponse()
                answer = response.status, response.headers, response.read().decode()
                self._idle.append(connection)
            except (OSError, http.client.HTTPException) as error:
                connection.close()
                answer = NO_ANSWER, {}, repr(error)
            return Reply(request, self.port, sent_at, time.time(), *answer)

        return reply

    def _connection(self):
        with suppress(IndexError):
            while connection := self._idle.popleft():
                if connection.sock and not select.select([connection.sock], [], [], 0)[0]:
                    return connection
                connection.close()  # The server has hung up.
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=TIMEOUT_SECONDS)
