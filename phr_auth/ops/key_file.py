"""The generated key file, which can change under a running server."""

import logging
import os
import tempfile
import time

from django.conf import settings

from phr_auth import config

logger = logging.getLogger(__name__)

REFRESH_SECONDS = 1


def is_in_use() -> bool:
    return not config.items("PHR_SECRET_KEYS")


def publish(keys: list[str]) -> None:
    """Replace the file, and return once every request that starts will use these keys."""
    path = config.data_dir() / config.KEY_FILE
    owner = path.stat()
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        print(*keys, sep="\n", file=draft, flush=True)
        os.fchown(draft.fileno(), owner.st_uid, -1)
        os.fsync(draft.fileno())
    os.replace(draft.name, path)  # noqa: PTH105
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)  # A key must be on disk before anything is encrypted under it.
    finally:
        os.close(folder)
    _adopt(keys)
    time.sleep(2 * REFRESH_SECONDS)


class KeyFileFollower:
    def __init__(self) -> None:
        self._next_look = 0.0 if is_in_use() else float("inf")

    def refresh(self) -> None:
        if (now := time.monotonic()) < self._next_look:
            return
        try:
            _adopt(config.read_key_file())
        except config.SetupError as error:
            logger.error("Keeping the keys that are in memory. %s", error)
        self._next_look = now + REFRESH_SECONDS


def _adopt(keys: list[str]) -> None:
    if keys != settings.PHR_SECRET_KEYS:
        settings.PHR_SECRET_KEYS = keys
        newest, *older = config.session_keys(keys)
        settings.SECRET_KEY_FALLBACKS = older
        settings.SECRET_KEY = newest
