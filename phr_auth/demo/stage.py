"""What the demo offers each protocol's part, and what such a part hands back."""

import hmac
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from django.conf import settings

Entry = dict[str, Any]


@dataclass(frozen=True)
class Exhibit:
    """Entries for the registry file, and the lines that tell the visitor what to try."""

    guide: Sequence[str]
    apps: Sequence[Entry] = ()
    vendors: Sequence[Entry] = ()
    consents: Sequence[Entry] = ()  # On Alice's record.
    prepare: Callable[[], None] | None = None  # Runs once the registry is loaded.


class _Quiet(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass  # A request line can hold a token.


class Site(ThreadingMixIn, WSGIServer):
    """A sample app's web server; give it the app with `set_app`.

    It goes by `localhost`, which a browser takes for another site than 127.0.0.1.
    """

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Quiet)
        self.url = f"http://localhost:{self.server_port}"


class Stage:
    def __init__(self) -> None:
        self.url: str = settings.PHR_BASE_URL
        self.folder: Path = settings.PHR_DATA_DIR
        self._sites: list[Site] = []

    def secret(self, name: str) -> str:
        """The same at each start, and different in each data folder."""
        return hmac.digest(settings.SECRET_KEY.encode(), f"demo {name}".encode(), "sha256").hex()

    def new_site(self) -> Site:
        self._sites.append(Site())
        return self._sites[-1]

    def open_sites(self) -> None:
        for site in self._sites:
            threading.Thread(target=site.serve_forever, daemon=True).start()
