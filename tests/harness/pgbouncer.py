"""A real PgBouncer in transaction mode, on loopback, in front of one test database."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from psycopg2.extensions import parse_dsn

from tests.harness.processes import free_port, is_listening, wait_until
from tests.harness.skips import require_program

CONFIGURATION = """
[databases]
pooled = host={host} dbname={dbname} user={user}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {listen_port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
; Wipe the session after each transaction, so that code which leans on one fails every time.
server_reset_query = DISCARD ALL
server_reset_query_always = 1
"""


@contextmanager
def running_pgbouncer(database_url):
    """Yields the URL of the same database through the pool."""
    port, login, as_owner = free_port(), parse_dsn(database_url), {}
    if os.geteuid() == 0:
        # It refuses to run as root, so it runs as Postgres does: see `postgres_programs.spawn`.
        as_owner = {"user": Path(login["host"]).stat().st_uid, "cwd": login["host"]}
        login["host"] = "/proc/self/cwd"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pgbouncer.ini")
        path.write_text(CONFIGURATION.format(**login, listen_port=port))
        for readable in (path, path.parent):
            readable.chmod(0o755)
        command = [require_program("pgbouncer"), "--quiet", path]
        with subprocess.Popen(command, **as_owner) as process:
            try:
                wait_until(lambda: process.poll() is not None or is_listening(port), "PgBouncer")
                assert process.poll() is None
                yield f"postgresql://phr_auth@127.0.0.1:{port}/pooled"
            finally:
                process.kill()
