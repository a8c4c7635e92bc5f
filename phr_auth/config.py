"""Reads the public settings from the environment. Imports no Django, so the launcher can use it."""

import ipaddress
import os
import secrets
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


def items(name: str) -> list[str]:
    return [item.strip() for item in os.environ.get(name, "").split(",") if item.strip()]


def data_dir() -> Path:
    return Path(os.environ.get("PHR_DATA_DIR") or platformdirs.user_data_dir("phr-auth"))


def base_url() -> str:
    return (os.environ.get("PHR_BASE_URL") or "http://127.0.0.1:8000").rstrip("/")


def environment() -> str:
    loopback = urlsplit(base_url()).hostname in ("127.0.0.1", "localhost", "::1")
    return os.environ.get("PHR_ENV") or ("development" if loopback else "production")


def secret_keys() -> list[str]:
    return items("PHR_SECRET_KEYS") or [secrets.token_urlsafe(48)]


def trusted_proxies() -> list[Network]:
    return [ipaddress.ip_network(item, strict=False) for item in items("PHR_TRUSTED_PROXIES")]
