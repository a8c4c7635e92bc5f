"""The environment of a test run, which shares nothing with the developer's own server."""

import atexit
import os
import secrets
import shutil
import signal
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def isolate():
    for name in [name for name in os.environ if name.startswith(("PHR_", "PG"))]:
        del os.environ[name]
    folder = tempfile.mkdtemp(prefix="phr-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that fixtures are torn down.
    os.environ.update(
        DJANGO_SETTINGS_MODULE="tests.harness.settings",
        DJANGO_ALLOW_ASYNC_UNSAFE="true",  # Playwright keeps an event loop in the main thread.
        PHR_DATA_DIR=folder,
        PHR_SECRET_KEYS=secrets.token_urlsafe(48),
        DATABASE_URL=f"postgresql://phr_auth@/test?host={folder}/postgres",
        NO_PROXY="127.0.0.1,localhost,::1,.localhost",
        no_proxy="127.0.0.1,localhost,::1,.localhost",
    )


def for_child(changes=None):
    """The run's environment for a process of this checkout. A value of None unsets a name."""
    merged = {**os.environ, "PYTHONPATH": str(ROOT), **(changes or {})}
    merged["DJANGO_ALLOW_ASYNC_UNSAFE"] = None
    merged["PYTHONDONTWRITEBYTECODE"] = None  # Or each process compiles the whole project anew.
    return {name: str(value) for name, value in merged.items() if value is not None}
