"""The first middleware: makes each request say where it truly came from and what it was sent to."""

import ipaddress
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import SplitResult, urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

Handler = Callable[[HttpRequest], HttpResponseBase]

CLIENT_CERTIFICATE = "HTTP_X_SSL_CLIENT_CERT"

_split: Callable[[str], SplitResult] = lru_cache(maxsize=4)(urlsplit)


def edge(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        settle(request)
        return get_response(request)

    return middleware


def settle(request: HttpRequest) -> None:
    _adopt_base_url(request)
    _weigh_proxy_headers(request)


def absolute(path: str) -> str:
    """The public URL of a route, given without the prefix: `absolute("/token")`."""
    return f"{settings.PHR_BASE_URL}{path}"


def absolute_path(path: str) -> str:
    """The public URL of a path that already has the prefix, as `reverse` gives it."""
    base = _split(settings.PHR_BASE_URL)
    return f"{base.scheme}://{base.netloc}{path}"


def without_prefix(path: str) -> str:
    """A proxy may strip the base URL's path, or leave it."""
    prefix = _split(settings.PHR_BASE_URL).path
    return (path.removeprefix(prefix) or "/") if f"{path}/".startswith(f"{prefix}/") else path


def _adopt_base_url(request: HttpRequest) -> None:
    """Host, scheme and path prefix come from our settings."""
    base = _split(settings.PHR_BASE_URL)
    request.META["HTTP_HOST"] = base.netloc
    request.META["wsgi.url_scheme"] = base.scheme
    if base.path:
        request.path_info = without_prefix(request.path_info)
        request.path = base.path + request.path_info


def _weigh_proxy_headers(request: HttpRequest) -> None:
    meta = request.META
    if not _is_trusted(meta.setdefault("REMOTE_ADDR", "")):
        meta.pop(CLIENT_CERTIFICATE, None)
        return
    # Each proxy appends its peer, so the client is the last address that is not one of ours.
    for hop in reversed(meta.get("HTTP_X_FORWARDED_FOR", "").split(",")):
        if _parse(hop.strip()) is None:
            break
        meta["REMOTE_ADDR"] = hop.strip()
        if not _is_trusted(hop.strip()):
            break


def _is_trusted(address: str) -> bool:
    networks = settings.PHR_TRUSTED_PROXIES
    parsed = _parse(address) if networks else None
    return parsed is not None and any(parsed in network for network in networks)


@lru_cache(maxsize=256)
def _parse(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return None
    return getattr(parsed, "ipv4_mapped", None) or parsed
