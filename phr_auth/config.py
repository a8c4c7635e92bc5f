"""Reads and checks the public settings. Needs no configured Django, so the launcher can use it."""

import argparse
import hmac
import ipaddress
import os
import re
import secrets
import tempfile
import zoneinfo
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

import dj_database_url
import platformdirs

from apps_registry.addresses import is_loopback

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

DEFAULT_PORT = 8000
KEY_FILE = "secret-keys"
SHORTEST_SECRET = 32

_throwaway_key: str | None = None


class SetupError(Exception):
    """Something that the operator must put right. The text is one line and holds no secret."""


def text(name: str) -> str:
    return os.environ.get(name, "").strip()


def items(name: str) -> list[str]:
    return [item.strip() for item in text(name).split(",") if item.strip()]


def choice(name: str, options: Sequence[str], default: str) -> str:
    value = text(name).lower() or default
    if value not in options:
        raise SetupError(f"{name} must be one of {', '.join(options)}, not {value!r}.")
    return value


def number(name: str, default: int, least: int = 0) -> int:
    value = text(name) or str(default)
    if not re.fullmatch(r"[0-9]{1,9}", value) or int(value) < least:
        raise SetupError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def secret(name: str) -> str:
    value = text(name)
    if value and not _is_strong(value):
        raise SetupError(f"{name} must have at least {SHORTEST_SECRET} random characters.")
    return value


def port_number(value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", value) or not 0 < int(value) < 65536:
        raise argparse.ArgumentTypeError(f"{value!r} is not a port number from 1 to 65535")
    return int(value)


def bracketed(host: str) -> str:
    """The host as it stands in a URL."""
    return f"[{host}]" if ":" in host else host


def data_dir() -> Path:
    folder = text("PHR_DATA_DIR") or platformdirs.user_data_dir("phr-auth")
    return Path(folder).expanduser().absolute()


def make_data_dir() -> Path:
    folder = data_dir()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"Cannot make PHR_DATA_DIR {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise SetupError(f"PHR_DATA_DIR {folder} is not writable for this user.")
    return folder


def base_url() -> str:
    """The public URL in normal form: lower-case host, no default port, no closing slash."""
    url = _url("PHR_BASE_URL", ("http", "https"), f"http://127.0.0.1:{DEFAULT_PORT}")
    path = url.path.rstrip("/")
    if "@" in url.netloc or url.query or url.fragment:
        raise SetupError("PHR_BASE_URL must have no user name, query or fragment.")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
        raise SetupError("The path in PHR_BASE_URL may hold only letters, digits and - . _ ~.")
    default_port = 443 if url.scheme == "https" else 80
    port = "" if url.port in (None, default_port) else f":{url.port}"
    return f"{url.scheme}://{bracketed(url.hostname or '')}{port}{path}"


def environment() -> str:
    loopback = is_loopback(urlsplit(base_url()).hostname or "")
    default = "development" if loopback else "production"
    return choice("PHR_ENV", ("development", "staging", "production"), default)


def new_secret_key() -> str:
    return secrets.token_urlsafe(48)


def use_throwaway_key() -> None:
    """For commands that touch no data: they should not make a data folder just to get a key."""
    global _throwaway_key
    _throwaway_key = new_secret_key()


def secret_keys() -> list[str]:
    keys = items("PHR_SECRET_KEYS")
    if not keys:
        return [_throwaway_key] if _throwaway_key else _stored_keys()
    if environment() != "development" and not all(map(_is_strong, keys)):
        raise SetupError(
            f"Each key in PHR_SECRET_KEYS must have at least {SHORTEST_SECRET} random characters; "
            "`openssl rand -hex 32` makes one."
        )
    return keys


def session_keys(keys: list[str]) -> list[str]:
    """Django's own keys, derived so that they cannot open a stored secret."""
    return [hmac.new(os.fsencode(key), b"phr-auth sessions", "sha256").hexdigest() for key in keys]


def read_key_file() -> list[str]:
    path = data_dir() / KEY_FILE
    try:
        if path.stat().st_mode & 0o077:
            raise SetupError(f"Other users can read {path}; give it mode 0600.")
        keys = path.read_text(encoding="utf-8-sig", errors="replace").replace(",", " ").split()
    except OSError as error:
        raise SetupError(f"Cannot use the key file {path}: {error.strerror}.") from None
    if not keys or not all(key.isascii() and _is_strong(key) for key in keys):
        raise SetupError(f"The key file {path} is damaged; put back a copy from a backup.")
    return keys


def networks(name: str) -> list[Network]:
    try:
        return [ipaddress.ip_network(item, strict=False) for item in items(name)]
    except ValueError as error:
        raise SetupError(f"{name}: {error}.") from None


def internal_fetch_networks() -> list[Network]:
    return networks("PHR_INTERNAL_FETCH_NETWORKS")


def trusted_proxies() -> list[Network]:
    proxies = networks("PHR_TRUSTED_PROXIES")
    if environment() != "development" and any(network.prefixlen == 0 for network in proxies):
        raise SetupError("PHR_TRUSTED_PROXIES must name your proxies, not every address.")
    return proxies


def time_zone() -> str:
    name = text("PHR_TIME_ZONE") or "UTC"
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise SetupError(
            f"PHR_TIME_ZONE must be a name such as Europe/Amsterdam, not {name!r}."
        ) from None
    return name


def database() -> dict[str, Any]:
    """Django's settings for `DATABASE_URL`; empty for commands that run without a database."""
    url = text("DATABASE_URL")
    if not url:
        return {}
    if not url.startswith(("postgres://", "postgresql://")):
        raise SetupError("DATABASE_URL must start with postgresql://; no other database will do.")
    try:
        parsed: dict[str, Any] = dict(dj_database_url.parse(url))
    except ValueError:
        raise SetupError(
            "DATABASE_URL is not a valid URL; percent-encode special characters in the password."
        ) from None
    if not parsed.get("NAME"):
        raise SetupError("DATABASE_URL must end in the name of a database.")
    for name in ("host", "port"):  # `dbshell` does not look for these among the options.
        if value := parsed.get("OPTIONS", {}).pop(name, None):
            parsed[name.upper()] = value
    return parsed


def smtp() -> dict[str, Any] | None:
    """The mail server: `smtp://` asks for STARTTLS unless it is on loopback, `smtps://` for TLS."""
    if not text("PHR_SMTP_URL"):
        return None
    url = _url("PHR_SMTP_URL", ("smtp", "smtps"))
    implicit_tls = url.scheme == "smtps"
    return {
        "host": url.hostname,
        "port": url.port or (465 if implicit_tls else 587),
        "user": unquote(url.username or ""),
        "password": unquote(url.password or ""),
        "implicit_tls": implicit_tls,
        "starttls": not implicit_tls and not is_loopback(url.hostname or ""),
    }


def validate() -> None:
    """Find wrong and unsafe settings before anything is started."""
    if environment() != "development" and not base_url().startswith("https://"):
        raise SetupError(
            f"PHR_BASE_URL must start with https:// in {environment()}. "
            "For a trial without TLS, set PHR_ENV=development."
        )
    for read in (trusted_proxies, internal_fetch_networks, time_zone, database, smtp, secret_keys):
        read()


def _url(name: str, schemes: Sequence[str], default: str = "") -> SplitResult:
    try:
        url = urlsplit(text(name) or default)
        named = re.fullmatch(r"[a-z0-9.:-]+", url.hostname or "")
        if url.scheme in schemes and named and url.port != 0:
            return url
    except ValueError:
        pass
    forms = " or ".join(f"{scheme}://host[:port]" for scheme in schemes)
    raise SetupError(f"{name} must be a URL of the form {forms}.")


def _is_strong(key: str) -> bool:
    return len(key) >= SHORTEST_SECRET and len(set(key)) >= 8


def _stored_keys() -> list[str]:
    path = make_data_dir() / KEY_FILE
    if not path.exists():
        _create_key_file(path)
    return read_key_file()


def _create_key_file(path: Path) -> None:
    """The file appears whole, and of two commands that start together only one makes it."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        print(new_secret_key(), file=draft, flush=True)
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:
            return
