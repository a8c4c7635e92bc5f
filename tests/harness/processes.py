"""`phr-auth` as a real process."""

import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.harness import environment

PHR_AUTH = (sys.executable, str(environment.ROOT / "manage.py"))
PATIENCE_SECONDS = 180


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what="the condition", seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return result


def send_and_hang_up(server, request):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        connection.recv(4096)


def run_command(*arguments, env=None, program=PHR_AUTH, **options):
    return subprocess.run(
        [*program, *map(str, arguments)],
        env=environment.for_child(env),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
        **options,
    )


class Server:
    """A `serve` or `demo` process. `url` is where it listens, whatever its base URL."""

    def __init__(self, *options, env=None, port=None, command="serve", program=PHR_AUTH, **popen):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        if command == "serve" and "--workers" not in options:
            options = (*options, "--workers", "1")
        with tempfile.NamedTemporaryFile(prefix="phr-server-", delete=False) as log:
            self._log = Path(log.name)
            self.process = subprocess.Popen(
                [*program, command, "--port", str(self.port), *map(str, options)],
                env=environment.for_child(env),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **popen,
            )

    def output(self):
        """All that the process has printed and logged."""
        return self._log.read_text(errors="replace")

    def wait_until_listening(self):
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), "the server")
        assert self.process.poll() is None, f"The server ended:\n{self.output()}"
        return self

    def stop(self):
        """Send SIGTERM and return the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def discard(self):
        """Stop it, and delete its log unread."""
        self.stop()
        self._log.unlink()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()
        print(self.output()[-20_000:])  # pytest shows this when the test fails.
        self._log.unlink()
