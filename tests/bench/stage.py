"""One durable Postgres, and the servers on it. A peer starts when a scenario first asks for it."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import psutil
from django.conf import settings

from phr_auth.ops.embedded import Postgres
from tests.bench.cases import Target
from tests.bench.load import RunFailed
from tests.bench.site import CLIENT_ID, INTROSPECTOR, SCOPE, SECRET, Site
from tests.harness import environment
from tests.harness.database import execute
from tests.harness.processes import Server, free_port, is_listening, wait_until
from tests.smart import services

PEERS = Path(__file__).with_name("peers")
CORES = len(psutil.Process().cpu_affinity()) if sys.platform == "linux" else os.cpu_count()


def running_postgres():
    return Postgres(settings.PHR_DATA_DIR, durable=True)


class Stage(ExitStack):
    """Leaving it stops its servers and drops their databases."""

    def __init__(self, postgres):
        super().__init__()
        self._postgres = postgres
        self.postgres = psutil.Process(postgres.pid())

    def site(self, name):
        """Start one of our servers, on a new database."""
        env = {
            "DATABASE_URL": self._new_database(name),
            "DJANGO_SETTINGS_MODULE": "tests.bench.settings",
            "PHR_ACCESS_LOG": "on",
            "PHR_METRICS_TOKEN": secrets.token_hex(32),
            "PHR_TRUSTED_PROXIES": "127.0.0.1",
        }
        server = Server("--workers", CORES, env=env)
        self.callback(server.discard)
        server.wait_until_listening()
        return Site(server.port, psutil.Process(server.process.pid), name).enter()

    def url_of(self, site):
        return self._postgres.url(site.database)

    @cached_property
    def oidc_provider(self):
        port, env = self._prepare_peer("oidc_provider")
        return self._start_peer(["node", PEERS / "oidc_provider" / "server.js"], port, env)

    @cached_property
    def toolkit(self):
        port, env = self._prepare_peer("toolkit")
        subprocess.run([sys.executable, PEERS / "toolkit.py"], env=env, check=True)
        workers = 2 * CORES + 1  # As gunicorn's manual advises.
        options = ["--bind", f"127.0.0.1:{port}", "--workers", str(workers), "--pythonpath", PEERS]
        command = [sys.executable, "-m", "gunicorn", *options, "toolkit:application"]
        return self._start_peer(command, port, env)

    def _new_database(self, name):
        execute(self._postgres.url(), f"CREATE DATABASE {name}")
        self.callback(execute, self._postgres.url(), f"DROP DATABASE {name} WITH (FORCE)")
        return self._postgres.url(name)

    def _prepare_peer(self, name):
        config = {
            "port": free_port(),
            "workers": CORES,
            "scope": SCOPE,
            "client_id": CLIENT_ID,
            "introspector": INTROSPECTOR,
            "secret": SECRET,
            "jwks": {"keys": [services.jwk(services.rsa_key())]},
        }
        env = {
            "DATABASE_URL": self._new_database(name),
            "DJANGO_SETTINGS_MODULE": None,
            "NODE_ENV": "production",
            "PEER_CONFIG": json.dumps(config),
            "XDG_RUNTIME_DIR": settings.PHR_DATA_DIR,
        }
        return config["port"], environment.for_child(env)

    def _start_peer(self, command, port, env):
        log = self.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        process = self.enter_context(subprocess.Popen(command, env=env, stdout=log, stderr=log))
        self.callback(process.terminate)
        wait_until(lambda: process.poll() is not None or is_listening(port), "a peer")
        if process.poll() is not None:
            log.seek(0)
            raise RunFailed(f"A peer did not start:\n{log.read()}")
        return Target(port, psutil.Process(process.pid))
