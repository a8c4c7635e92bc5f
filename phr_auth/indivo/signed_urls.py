"""URLs that an app signs for a chrome app's widgets, and that we sign to launch an app."""

import base64
import hmac
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, unquote, urlsplit

from django.utils import timezone
from oauthlib.oauth1.rfc5849 import signature

from apps_registry.models import OAuth1Credential
from phr_auth.oauth1 import callers, lookups, signatures
from phr_auth.oauth1.models import Token
from phr_auth.web import inputs
from records import tokens
from records.access import Actor
from records.refusals import Malformed, Unauthenticated

LIFETIME = timedelta(hours=1)
CLOCK_SKEW = timedelta(minutes=5)


def verdict(actor: Actor, url: str) -> str:
    """`ok`, `mismatch`, or `old` once the URL's hour or its token has ended."""
    signed, marker, sent = url.rpartition("&surl_sig=")
    fields = dict(inputs.pairs(signed.partition("?")[2]))
    if not marker or not fields.get("surl_token"):
        raise Malformed("The URL needs surl_timestamp, surl_token and, last, surl_sig.")
    age = timezone.now() - _moment(fields.get("surl_timestamp", ""))
    standing = lookups.standing(fields["surl_token"])
    if not standing or standing.token.kind == Token.Kind.SESSION:
        return "mismatch"
    if not tokens.same(unquote(sent), _sign(_sign(standing.token.secret, "SURL-SECRET"), signed)):
        return "mismatch"
    try:
        callers.holder(actor, standing)
    except Unauthenticated:
        return "old"
    return "ok" if -CLOCK_SKEW <= age <= LIFETIME else "old"


def launch_header(credential: OAuth1Credential, url: str, more: Mapping[str, str]) -> str:
    """An OAuth header for a GET of the app's start URL, which the app can check with its secret."""
    if not urlsplit(url).hostname:
        return ""
    fields = {
        "oauth_consumer_key": credential.key,
        "oauth_nonce": tokens.generate()[:30],
        "oauth_signature_method": "HMAC-SHA1",
        "oauth_timestamp": str(int(time.time())),
        "oauth_version": "1.0",
        **more,
    }
    signed = [*fields.items(), *parse_qsl(urlsplit(url).query, keep_blank_values=True)]
    normalised = signature.normalize_parameters(signed)  # type: ignore[arg-type]  # Takes pairs.
    base_string = signature.signature_base_string("GET", signature.base_string_uri(url), normalised)
    fields["oauth_signature"] = signatures.sign(base_string, credential.secret)
    return "OAuth " + ", ".join(f'{k}="{signatures.escape(v)}"' for k, v in fields.items())


def _sign(key: str, text: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), "sha1")).decode()


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise Malformed("surl_timestamp must be a time such as 2012-10-31T12:00:00Z.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
