"""Fetches a small public file from an address that somebody else chose: a key set, a CRL.

The name is resolved once, and the connection goes to the address that was checked, so a second
DNS answer cannot point it inwards. Redirects are not followed and proxies are not used.
"""

import http.client
import ipaddress
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from email.message import Message
from urllib.parse import SplitResult, urlsplit, urlunsplit

from django.conf import settings

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

# IPv6 ranges that carry an IPv4 address inside: compatible, NAT64, Teredo and 6to4.
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_TUNNELS = [ipaddress.ip_network(n) for n in ("::/96", "64:ff9b:1::/48", "2001::/32", "2002::/16")]
_SITE_LOCAL = ipaddress.ip_network("fec0::/10")


class FetchError(Exception):
    """The file was not fetched. The text says why, for an admin: it may name internal hosts."""


@dataclass(frozen=True)
class Fetched:
    body: bytes
    headers: Message


def fetch(
    url: str, *, accept: str, max_bytes: int, seconds: float = 5, signed_content: bool = False
) -> Fetched:
    """GET `url` within `seconds` in all, or raise `FetchError`.

    Plain http is for `signed_content`, which proves its own origin, and for the networks that
    the admin listed in PHR_INTERNAL_FETCH_NETWORKS.
    """
    deadline = time.monotonic() + seconds
    try:
        target = _parse(url)
        port = target.port or (443 if target.scheme == "https" else 80)
        addresses = _resolve_within(seconds, target.hostname or "", port)
        for address in addresses:
            _require_permitted(address, in_clear=target.scheme == "http" and not signed_content)
        with _connect(addresses, port, deadline) as plain, _cut_off_at(deadline, plain):
            fetched = _get(plain, target, accept, max_bytes)
        _time_left(deadline)  # A body that was cut off can look complete.
    except (OSError, ValueError, http.client.HTTPException) as error:
        late = isinstance(error, TimeoutError) or time.monotonic() >= deadline
        raise FetchError(f"no full answer within {seconds:g} s" if late else str(error)) from error
    return fetched


def resolve(host: str, port: int) -> list[str]:
    return [str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


def _parse(url: str) -> SplitResult:
    target = urlsplit(url)
    if target.scheme not in ("http", "https") or not target.hostname:
        raise FetchError("only http and https addresses are fetched")
    if "@" in target.netloc:
        raise FetchError("the address must not hold a user name or password")
    return target


def _resolve_within(seconds: float, host: str, port: int) -> list[Address]:
    pool = ThreadPoolExecutor(1)  # The system's resolver takes no time limit.
    try:
        found = pool.submit(resolve, host, port).result(seconds)
    finally:
        pool.shutdown(wait=False)
    return [ipaddress.ip_address(text) for text in found]


def _require_permitted(address: Address, *, in_clear: bool) -> None:
    if any(address in network for network in settings.PHR_INTERNAL_FETCH_NETWORKS):
        return
    if not _is_public(address):
        raise FetchError(f"{address} is internal and not in PHR_INTERNAL_FETCH_NETWORKS")
    if in_clear:
        raise FetchError("a public address must use https")


def _is_public(address: Address) -> bool:
    if isinstance(address, ipaddress.IPv6Address):
        if address.ipv4_mapped or address in _NAT64:
            return _is_public(ipaddress.IPv4Address(address.packed[-4:]))
        if any(address in network for network in (*_TUNNELS, _SITE_LOCAL)):
            return False
    return address.is_global and not address.is_multicast


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


def _connect(addresses: list[Address], port: int, deadline: float) -> socket.socket:
    failure = OSError("the name has no address")
    for tried, address in enumerate(addresses):
        share = _time_left(deadline) / (len(addresses) - tried)
        try:
            return socket.create_connection((str(address), port), share)
        except OSError as error:
            failure = error
    raise failure


@contextmanager
def _cut_off_at(deadline: float, connection: socket.socket) -> Iterator[None]:
    """A socket's own timeout starts again with each byte, so a slow drip would never end."""
    with connection.dup() as handle:

        def cut_off() -> None:
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)

        connection.settimeout(_time_left(deadline))
        timer = threading.Timer(_time_left(deadline), cut_off)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()


def _get(plain: socket.socket, target: SplitResult, accept: str, max_bytes: int) -> Fetched:
    with closing(http.client.HTTPConnection(target.netloc)) as connection:
        connection.sock = plain
        if target.scheme == "https":
            tls = ssl.create_default_context()
            connection.sock = tls.wrap_socket(plain, server_hostname=target.hostname)
        path = urlunsplit(("", "", target.path or "/", target.query, ""))
        headers = {"Host": target.netloc, "Accept": accept, "User-Agent": "phr-auth"}
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return _read(response, max_bytes)


def _read(response: http.client.HTTPResponse, max_bytes: int) -> Fetched:
    if 300 <= response.status < 400:
        raise FetchError(f"the answer is a redirect ({response.status}), which is not followed")
    if response.status != 200:
        raise FetchError(f"the answer has status {response.status}")
    body = response.read(max_bytes + 1)
    if len(body) > max_bytes:
        raise FetchError(f"the answer is larger than {max_bytes} bytes")
    if response.length:
        raise FetchError("the answer ends before its Content-Length")
    return Fetched(body, response.headers)
