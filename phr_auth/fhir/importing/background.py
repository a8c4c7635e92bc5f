"""Lets Postgres write one batch while Python prepares the next, in one transaction.

Every statement runs on a second thread. A thread that waits for Postgres sees no Ctrl-C, so the
main one only ever waits for that thread.
"""

import io
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Lock
from typing import Any

import psycopg2
from django.db import connection

MOST_WAITING = 6  # The statements of one batch.
# The writing thread needs Python's lock for an instant at each step, and by default waits 5 ms.
SWITCH_SECONDS = 0.0002
CANCEL_SECONDS = 0.05  # Postgres ignores a cancellation that arrives just before its statement.


class Background:
    """Statements that run in their turn on a second thread. A failure is raised by a later call."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._running = Lock()
        self._stopped = False
        self._waiting: deque[Future[Any]] = deque()

    def execute(self, sql: str) -> None:
        self._submit(lambda cursor: cursor.execute(sql))

    def copy(self, target: str, rows: bytes) -> None:
        sql = f"COPY {target} FROM STDIN"
        self._submit(lambda cursor: cursor.copy_expert(sql, io.BytesIO(rows), len(rows)))

    def fetch(self, sql: str, *parameters: Any) -> Callable[[], list[Any]]:
        """Returns a function that waits for the rows."""
        future = self._submit(lambda cursor: cursor.execute(sql, parameters) or cursor.fetchall())

        def rows() -> list[Any]:
            while future in self._waiting:
                self._wait_for_oldest()
            return list(future.result())

        return rows

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run it after all that was submitted before it, and wait for its result."""
        future = self._submit(lambda cursor: function(*arguments))
        self.wait()
        return future.result()

    def wait(self) -> None:
        while self._waiting:
            self._wait_for_oldest()

    def stop(self) -> None:
        """Drop what has not begun, which would commit after the rollback, and cancel the rest.

        It waits even through a second Ctrl-C: a rollback in the middle of a COPY can hang for good.
        """
        self._stopped = True
        while self._running.locked():
            with suppress(KeyboardInterrupt, SystemExit):
                with suppress(psycopg2.Error):
                    connection.connection.cancel()
                time.sleep(CANCEL_SECONDS)
        self._thread.shutdown()

    def _wait_for_oldest(self) -> None:
        with connection.wrap_database_errors:
            self._waiting.popleft().result()

    def _submit(self, job: Callable[[Any], Any]) -> Future[Any]:
        def run(raw_connection: Any) -> Any:
            with self._running, raw_connection.cursor() as cursor:
                return None if self._stopped else job(cursor)

        if len(self._waiting) >= MOST_WAITING:
            self._wait_for_oldest()
        self._waiting.append(future := self._thread.submit(run, connection.connection))
        return future


@contextmanager
def writing() -> Iterator[Background]:
    """Inside a transaction. Django's own statements wait for what was submitted before them."""
    background, usual = Background(), sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        with connection.execute_wrapper(background.call):
            yield background
        background.wait()
    finally:
        background.stop()
        sys.setswitchinterval(usual)
