"""The server: one supervising process, and Granian workers forked from it."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import connections
from django.urls import get_resolver
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels
from granian.server.mp import MPServer

from apps_registry import signing_keys
from apps_registry.addresses import is_loopback
from phr_auth import config
from phr_auth.ops import database, embedded, encryption, metrics, purge

logger = logging.getLogger(__name__)

MOST_DEFAULT_WORKERS = 4
CONNECTIONS_PER_WORKER = 1024
WATCH_SECONDS = 0.5
GRACE_SECONDS = 8  # For requests in flight; Docker kills after 10.
CRASH_LOOP_DEATHS, CRASH_LOOP_SECONDS = 20, 10


class _Supervisor(MPServer):
    """Granian gives up when a worker dies twice in 5 seconds, which two unlucky kills can cause."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._deaths: deque[float] = deque([float("-inf")], maxlen=CRASH_LOOP_DEATHS)

    def _respawn_workers(
        self, workers: Any, spawn_target: Any, target_loader: Any, delay: float = 0
    ) -> None:
        super()._respawn_workers(workers, spawn_target, target_loader, delay)
        self._deaths.append(now := time.monotonic())
        if now - self._deaths[0] > CRASH_LOOP_SECONDS:
            self.respawned_wrks.clear()


def serve(
    host: str, port: int, workers: int | None = None, on_ready: Callable[[], None] | None = None
) -> None:
    """Migrate, then serve until SIGTERM or SIGINT. `on_ready` runs once the port answers."""
    address = require_free_port(host, port)
    _migrate_apart()
    encryption.require_fitting_keys()
    if settings.PHR_ENV != "development":
        # A first secret, so that a second server with other keys stops now and not in a request.
        signing_keys.current(signing_keys.Purpose.ID_TOKEN)
    warn_if_exposed(address)
    with metrics.shared_between_workers(), _reviving_embedded_postgres():
        application = _load_before_forking()
        granian = _granian(address, port, workers or _default_workers())
        require_free_port(address, port)  # Again, because migrating can take a while.
        _in_background(lambda: _when_listening(address, port, on_ready or _announce))
        granian.serve(target_loader=lambda: _start_worker(application), wrap_loader=False)


def _migrate_apart() -> None:
    """In a process of its own, or the server would keep the memory that migrating takes."""

    def attempt() -> None:
        try:
            database.migrate()
        except (Exception, KeyboardInterrupt):
            sys.exit(1)

    connections.close_all()
    child = multiprocessing.get_context("fork").Process(target=attempt, daemon=True)
    child.start()
    child.join()
    if child.exitcode:
        database.migrate()  # Fails in the same way, where the failure is reported.


def warn_if_exposed(address: str) -> None:
    if settings.PHR_ENV == "development" and not is_loopback(address):
        logger.warning(
            "Other machines can reach this server, and it has development's rules: no TLS, no "
            "second factor for admins, Nuts' dummy means. Set PHR_BASE_URL to its https URL."
        )


def _granian(address: str, port: int, workers: int) -> MPServer:
    return _Supervisor(
        "phr_auth.wsgi:application",
        address=address,
        port=port,
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=workers,
        blocking_threads=settings.PHR_THREADS,
        blocking_threads_idle_timeout=600,
        backpressure=CONNECTIONS_PER_WORKER,
        respawn_failed_workers=True,
        respawn_interval=0.5,
        workers_kill_timeout=GRACE_SECONDS,
        log_level=LogLevels.error,
        log_dictconfig={**settings.LOGGING, "loggers": {"_granian": {}}},
    )


@contextmanager
def _reviving_embedded_postgres() -> Iterator[None]:
    postgres = embedded.Postgres.in_use
    if postgres is None:
        yield
        return
    stopping, reviving = threading.Event(), threading.Lock()
    # A worker forked in the middle of a start would hold on to Postgres' lock file.
    os.register_at_fork(before=reviving.acquire, after_in_parent=reviving.release)

    def watch() -> None:
        while not stopping.wait(WATCH_SECONDS):
            try:
                with reviving:
                    if postgres.revive():
                        logger.error("The embedded Postgres had stopped, and is running again.")
            except (config.SetupError, OSError) as error:
                logger.error("%s", error)
                stopping.wait(10 * WATCH_SECONDS)

    watcher = _in_background(watch)
    try:
        yield
    finally:
        stopping.set()
        watcher.join()


def require_free_port(host: str, port: int) -> str:
    """Return the address to bind. Granian would share a taken port with its holder, silently."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        with socket.socket(family) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise config.SetupError(
            f"Cannot listen on port {port} of {host}: {cause}. Choose another --port or --host."
        ) from None
    return str(address[0])


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    return min(cores, MOST_DEFAULT_WORKERS)


def _load_before_forking() -> Any:
    """Import everything once, so that the workers share its memory."""
    from phr_auth.wsgi import application

    # Granian copies the environment into each request, where HTTP_PROXY would pass for a header.
    for name in [name for name in os.environ if name.startswith(("HTTP_", "CONTENT_"))]:
        del os.environ[name]
    get_resolver().reverse_dict  # noqa: B018
    connections.close_all()
    multiprocessing.set_start_method("fork", force=True)
    gc.collect()
    gc.freeze()  # A collection would write to, and so copy, every shared page.
    return application


def _start_worker(application: Any) -> Any:
    _in_background(_stop_with_supervisor)
    _in_background(purge.keep_purging)
    return application


def _stop_with_supervisor() -> None:
    """A worker whose supervisor was killed must not keep the port."""
    supervisor = multiprocessing.parent_process()
    while supervisor and os.getppid() == supervisor.pid:
        time.sleep(0.25)
    os.kill(os.getpid(), signal.SIGKILL)


def _when_listening(address: str, port: int, then: Callable[[], None]) -> None:
    own_address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    while True:
        time.sleep(0.05)
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
            if probe.connect_ex((own_address, port)) == 0:
                break
    then()
    sys.stdout.flush()


def _announce() -> None:
    message = f"phr-auth is serving {settings.PHR_BASE_URL}/ ({settings.PHR_ENV})"
    if settings.PHR_LOG_FORMAT == "json":
        logger.info(message)
    else:
        print(message)


def _in_background(job: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=job, daemon=True)
    thread.start()
    return thread
