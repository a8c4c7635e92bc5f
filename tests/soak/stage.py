"""Two servers on one embedded Postgres, and the ways to kill them.

Each process that is killed is one that this run started, or a child of one.
"""

import io
import time
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import psutil
from django.conf import settings
from django.db import connection
from psycopg2.extensions import parse_dsn

from phr_auth.ops import locks
from phr_auth.ops.embedded import Postgres
from tests.harness.database import execute
from tests.harness.processes import Server, free_port, is_listening, wait_until
from tests.soak.wire import Door, Request

WORKERS = 2


class Stage(ExitStack):
    def __init__(self, *, durable):
        super().__init__()
        self.postgres = Postgres(settings.PHR_DATA_DIR, durable=durable)
        self.doors = [Door(free_port()), Door(free_port())]
        self.servers = [None, None]
        self.outages = []  # Each is its start, its end and the ports that it hits.
        self._started = []

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self.postgres)
            stack.callback(self._stop_servers)
            stack.callback(connection.close)
            settings.PHR_BASE_URL = f"http://127.0.0.1:{self.doors[0].port}"
            connection.settings_dict["NAME"] = "postgres"
            connection.settings_dict["OPTIONS"]["host"] = parse_dsn(self.postgres.url())["host"]
            for number in (0, 1):
                self._start(number)
            for server in self.servers:
                server.wait_until_listening()
            self.push(stack.pop_all())
        return self

    def setting(self, name):
        return execute(self.postgres.url(), "SELECT current_setting(%s)", [name])[0][0]

    def logs(self):
        return "".join(server.output() for server in self._started)

    def excuses(self, reply):
        """Whether the request was under way while its server, or Postgres, was being killed."""
        return any(
            reply.port in ports and reply.sent_at <= end and reply.answered_at >= start
            for start, end, ports in self.outages
        )

    def kill_worker(self, number):
        """The server itself starts another."""
        with self._outage(self.doors[number]):
            victim, *_ = wait_until(lambda: self._workers(number))
            victim.kill()
            wait_until(lambda: len(set(self._workers(number)) - {victim}) == WORKERS, "a worker")

    def kill_server(self, number):
        """Its workers must end by themselves. The run starts it again, as an init system would."""
        with self._outage(self.doors[number]):
            self.servers[number].process.kill()
            wait_until(lambda: not is_listening(self.doors[number].port), "the workers to end")
            self._start(number).wait_until_listening()

    @contextmanager
    def postgres_killed(self):
        """Kill all its processes. The servers may start it again only once the block has ended."""
        with (
            self._outage(*self.doors),
            locks.exclusive(settings.PHR_DATA_DIR / "postgres-change.lock"),
        ):
            postmaster = psutil.Process(self.postgres.pid())
            assert psutil.Process() in postmaster.parents() or self._is_ours(postmaster)
            postmaster.suspend()  # So that it forks no more.
            for process in [*postmaster.children(), postmaster]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            wait_until(lambda: not self.postgres.is_alive(), "Postgres to die")
            yield
        connection.close()

    def _is_ours(self, postmaster):
        """A killed server leaves the Postgres that it had started without a parent."""
        return self.postgres.cluster.samefile(postmaster.cwd())

    @contextmanager
    def _outage(self, *doors):
        outage = [time.time(), float("inf"), [door.port for door in doors]]
        self.outages.append(outage)
        yield
        for door in doors:
            wait_until(lambda door=door: door.ask(Request("GET", "/readyz")).ok, "the service")
        outage[1] = time.time()

    def _workers(self, number):
        supervisor, workers = psutil.Process(self.servers[number].process.pid), []
        for child in supervisor.children():
            with suppress(psutil.NoSuchProcess):
                if child.cmdline() == supervisor.cmdline():
                    workers.append(child)
        return workers

    def _start(self, number):
        env = {
            "DATABASE_URL": None,
            "PHR_BASE_URL": settings.PHR_BASE_URL,
            "PHR_TRUSTED_PROXIES": "127.0.0.1",  # The run passes Nuts' client certificate on.
            "PHR_FAILED_AUTH_PER_MINUTE": 10**8,  # Or a 429 would hide why a loser was refused.
        }
        self.servers[number] = Server("--workers", WORKERS, env=env, port=self.doors[number].port)
        self._started.append(self.servers[number])
        return self.servers[number]

    def _stop_servers(self):
        for server in self._started:
            with redirect_stdout(io.StringIO()), server:
                pass
