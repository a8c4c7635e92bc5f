"""Keys at a client's JWK Set URL, cached in the database for all workers.

A set is trusted for as long as its headers allow. After that it only tells the client from a
stranger: a signature that the last known keys accept always earns a fetch, any other only outside
the quiet time that follows a fetch which was of no use.
"""

import json
import re
from collections.abc import Callable
from datetime import timedelta
from email.message import Message
from email.utils import parsedate_to_datetime

from django.db import transaction
from django.utils import timezone

from apps_registry import outbound, public_keys
from apps_registry.public_keys import ClientKey
from phr_auth.smart.errors import UnprovenClient
from phr_auth.smart.models import KeySet
from records import strict_json, tokens
from records.refusals import Malformed

Verify = Callable[[tuple[ClientKey, ...]], None]

MAX_BYTES = 128 * 1024
FETCH_SECONDS = 3
DEFAULT_LIFE = 300
MAX_LIFE = 24 * 60 * 60
QUIET_TIME = timedelta(seconds=10)


def check(url: str, verify: Verify) -> None:
    """Pass if `verify` accepts the keys that the URL publishes; it raises `UnprovenClient`."""
    known, _ = KeySet.objects.get_or_create(pk=tokens.digest(url))
    refusal = _refusal(known, verify)
    if not refusal and known.fetches and known.fresh_until > timezone.now():
        return
    if known.quiet_until and known.quiet_until > timezone.now() and (refusal or known.failure):
        raise _explained(known, refusal)
    latest = _refresh(known, url, verify)
    refusal = _refusal(latest, verify)
    if refusal or latest.failure:
        raise _explained(latest, refusal)


def lifetime(headers: Message) -> int:
    """For how many more seconds an answer may be used (RFC 9111 §4.2)."""
    control = ",".join(map(str, headers.get_all("Cache-Control", []))).lower()
    if re.search(r"no-store|no-cache", control):
        return 0
    if ages := re.findall(r'(?:max-age|s-maxage)\s*=?\s*"?([0-9]{0,12})', control):
        life = min(int(age or 0) for age in ages)
    else:
        life = _until_expires(headers) if "Expires" in headers else DEFAULT_LIFE
    age = re.match(r"[0-9]{1,12}", str(headers.get("Age", "")))
    return max(0, min(life - (int(age[0]) if age else 0), MAX_LIFE))


def _until_expires(headers: Message) -> int:
    try:
        sent = parsedate_to_datetime(headers["Date"]) if "Date" in headers else timezone.now()
        return int((parsedate_to_datetime(headers["Expires"]) - sent).total_seconds())
    except (ValueError, TypeError, OverflowError):
        return 0


@transaction.atomic
def _refresh(known: KeySet, url: str, verify: Verify) -> KeySet:
    """Of the requests that arrive together, one fetches and the others use its answer."""
    latest = KeySet.objects.select_for_update().get(pk=known.pk)
    if latest.fetches == known.fetches:
        _fetch(latest, url)
        if latest.failure or _refusal(latest, verify):
            latest.quiet_until = timezone.now() + QUIET_TIME
        latest.save()
    return latest


def _fetch(key_set: KeySet, url: str) -> None:
    """A failure leaves the keys, and the time for which they are trusted, as they were."""
    asked_at = timezone.now()
    key_set.fetches += 1
    try:
        answer = outbound.fetch(
            url, accept="application/json", max_bytes=MAX_BYTES, seconds=FETCH_SECONDS
        )
        body = json.dumps(strict_json.loads(answer.body))
        public_keys.from_jwks(body)
    except (outbound.FetchError, Malformed) as error:
        key_set.failure = ascii(str(error)[:300])
    else:
        key_set.body, key_set.failure = body, ""
        key_set.fresh_until = asked_at + timedelta(seconds=lifetime(answer.headers))


def _refusal(key_set: KeySet, verify: Verify) -> UnprovenClient | None:
    try:
        verify(public_keys.from_jwks(key_set.body))
    except UnprovenClient as refusal:
        return refusal
    return None


def _explained(key_set: KeySet, refusal: UnprovenClient | None) -> UnprovenClient:
    if refusal and not key_set.failure:
        return refusal
    return UnprovenClient(f"The client's JWK Set could not be fetched: {key_set.failure}.")
