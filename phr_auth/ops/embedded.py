"""The embedded Postgres. The first command that needs it starts it; the last one stops it.

Three lock files in the data folder say who does what:

- `postgres-users.lock` is held, shared, by every command that uses the database;
- `postgres-change.lock` is held by the one command that starts or stops it;
- `postgres-alive.lock` is inherited by Postgres' processes, so it is free once all have ended.
"""

import fcntl
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import ClassVar, Self
from urllib.parse import quote

import psycopg2

from phr_auth.config import SetupError
from phr_auth.ops import locks, postgres_programs

USER = "phr_auth"
SOCKET = ".s.PGSQL.5432"
LONGEST_SOCKET_PATH = 100
PATIENCE_SECONDS = 300  # Recovery after a crash replays the write-ahead log first.

INITDB_OPTIONS = [
    f"--username={USER}",
    "--auth=trust",  # The only way in is a socket in a folder of mode 0700.
    "--encoding=UTF8",
    "--locale=C",
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
]
SETTINGS = {
    "listen_addresses": "",
    "unix_socket_directories": ".",
    "unix_socket_permissions": "0700",
    "max_connections": "300",
    "io_method": "sync",
    "jit": "off",
    # Statements and the details of errors can quote health data.
    "log_min_error_statement": "panic",
    "log_error_verbosity": "terse",
    "log_min_messages": "log",
    "log_checkpoints": "off",
}
NOT_DURABLE = {"fsync": "off", "synchronous_commit": "off", "full_page_writes": "off"}


class Postgres:
    """A context manager that keeps the data folder's Postgres running."""

    in_use: ClassVar["Postgres | None"] = None

    def __init__(self, data_dir: Path, *, durable: bool = True) -> None:
        self.data_dir = data_dir
        self.cluster = data_dir / "postgres"
        self.log = data_dir / "postgres.log"
        self._durable = durable
        self._change_lock = data_dir / "postgres-change.lock"
        self._alive_lock = data_dir / "postgres-alive.lock"
        self._socket_dir = self.cluster
        self._child: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            try:
                self._shorten_socket_path(stack)
                with locks.exclusive(self._change_lock):
                    self._users = locks.open_lock(self.data_dir / "postgres-users.lock")
                    fcntl.flock(self._users, fcntl.LOCK_SH)
                stack.callback(self._leave)
                self.ensure_running()
            except OSError as error:
                raise SetupError(f"Cannot start the embedded Postgres: {error}.") from None
            self._cleanup = stack.pop_all()
        Postgres.in_use = self
        return self

    def __exit__(self, *exception: object) -> None:
        Postgres.in_use = None
        self._cleanup.close()

    def url(self, name: str = "postgres") -> str:
        return f"postgresql://{USER}@/{name}?host={quote(str(self._socket_dir))}&port=5432"

    def pid(self) -> int | None:
        try:
            return int((self.cluster / "postmaster.pid").read_bytes().split()[0])
        except (OSError, ValueError, IndexError):
            return None

    def is_alive(self) -> bool:
        if self._child:
            self._child.poll()  # Leave no zombie.
        return locks.is_held(self._alive_lock)

    def ensure_running(self) -> None:
        with locks.exclusive(self._change_lock):
            started = False
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not self._answers():
                if time.monotonic() > deadline:
                    raise self._failure("does not answer")
                if not self.is_alive():
                    if started:
                        raise self._failure("did not start")
                    self._start()
                    started = True
                time.sleep(0.02)

    def revive(self) -> bool:
        """Start Postgres again if it has died. Returns whether it had."""
        if self.is_alive():
            return False
        self.ensure_running()
        return True

    def _leave(self) -> None:
        with locks.exclusive(self._change_lock):
            if locks.try_exclusive(self._users):
                self._stop()
            locks.release(self._users)

    def _shorten_socket_path(self, stack: ExitStack) -> None:
        path = os.fsencode(self.cluster / SOCKET)
        if len(path) > LONGEST_SOCKET_PATH or b"," in path or not path.isascii():
            parent = "/tmp" if os.access("/tmp", os.W_OK) else None
            folder = Path(tempfile.mkdtemp(prefix="phr-auth-", dir=parent))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            self._socket_dir = folder / "socket"
            self._socket_dir.symlink_to(self.cluster)

    def _answers(self) -> bool:
        try:
            psycopg2.connect(self.url(), connect_timeout=5).close()
        except psycopg2.OperationalError:
            return False
        return True

    def _start(self) -> None:
        if not self.cluster.exists():
            self._create()
        self._require_same_version()
        self._remove_stale_pid_files()
        settings: Mapping[str, str] = SETTINGS if self._durable else SETTINGS | NOT_DURABLE
        options = [f"--{name}={value}" for name, value in settings.items()]
        alive = locks.open_lock(self._alive_lock)
        try:
            fcntl.flock(alive, fcntl.LOCK_EX)
            self._child = self._spawn("postgres", options, self.cluster, alive)
        finally:
            os.close(alive)

    def _create(self) -> None:
        """Build the cluster beside its place, so that an interruption leaves no half of one."""
        for abandoned in self.data_dir.glob("postgres-draft-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = Path(tempfile.mkdtemp(prefix="postgres-draft-", dir=self.data_dir))
        options = INITDB_OPTIONS if self._durable else [*INITDB_OPTIONS, "--no-sync"]
        if self._spawn("initdb", options, draft).wait() != 0:
            raise self._failure("could not be set up")
        draft.rename(self.cluster)

    def _spawn(
        self, name: str, options: list[str], cluster: Path, *inherited: int
    ) -> subprocess.Popen[bytes]:
        self.log.touch(mode=0o600)
        with self.log.open("ab") as log:
            return postgres_programs.spawn(name, options, cluster, stdout=log, pass_fds=inherited)

    def _require_same_version(self) -> None:
        found = (self.cluster / "PG_VERSION").read_text().strip()
        if found != postgres_programs.MAJOR_VERSION:
            raise SetupError(
                f"{self.cluster} was made by Postgres {found}, and this release has "
                f"{postgres_programs.MAJOR_VERSION}. Back up with the old release and restore here."
            )

    def _remove_stale_pid_files(self) -> None:
        """After a crash, Postgres would take a zombie or a reused process id for its old self."""
        with suppress(OSError):
            if self.cluster.samefile(f"/proc/{self.pid()}/cwd"):
                return  # Somebody started it by hand.
        if Path("/proc/self").exists():
            (self.cluster / "postmaster.pid").unlink(missing_ok=True)
            (self.cluster / f"{SOCKET}.lock").unlink(missing_ok=True)

    def _stop(self) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        signalled = False
        while self.is_alive() and time.monotonic() < deadline:
            if not signalled and (pid := self.pid()):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGINT)  # Postgres' "fast" shutdown, which is clean.
                signalled = True
            time.sleep(0.02)
        if self._child:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
        postgres_programs.remove_copy(self.data_dir)

    def _failure(self, what: str) -> SetupError:
        lines = self.log.read_text(errors="replace").splitlines()[-10:] if self.log.exists() else []
        causes = [line for line in lines if "FATAL" in line or "error" in line] or lines or [""]
        return SetupError(f"The embedded Postgres {what} (see {self.log}): {causes[-1]}")
