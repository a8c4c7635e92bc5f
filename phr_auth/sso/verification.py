"""The checks of a signed URL, in order. None of them changes anything."""

import time
from collections.abc import Mapping

from django.db.models import QuerySet

from apps_registry.models import SsoKey
from phr_auth.sso.signatures import REQUIRED, SignedQuery, sign
from records import tokens
from records.compiled import Compiled
from records.refusals import Forbidden

_NO_SECRET = "0" * 64


def find_signer(query: SignedQuery) -> SsoKey:
    name = query.values["consumer_key"]
    key = _key_named.first(name)
    signed = tokens.same(query.mac, sign(key.secret if key else _NO_SECRET, query.values))
    if key and signed:
        return key
    cause = f"The hmac does not fit the secret of {name}." if key else f"No key is named {name}."
    raise Forbidden("The link's key or signature is not right.", private=cause)


@Compiled
def _key_named(name: str) -> QuerySet[SsoKey]:
    return SsoKey.objects.filter(key=name).select_related("app").defer("app__logo")


def require_acceptable(query: SignedQuery, key: SsoKey) -> None:
    require_working_key(key)
    require_fresh_timestamp(query.values, key)
    require_one_reading(query.values, key)


def require_working_key(key: SsoKey) -> None:
    if key.revoked_at:
        raise Forbidden(f"The key {key} has been revoked.")
    if not key.app.enabled:
        raise Forbidden(f"Sign-on for {key.app} has been switched off.")


def require_fresh_timestamp(values: Mapping[str, str], key: SsoKey) -> None:
    age = int(time.time()) - int(values["timestamp"])
    if age > key.seconds_back:
        off = f"{age} seconds old, and may be {key.seconds_back}"
    elif -age > key.seconds_ahead:
        off = f"{-age} seconds ahead of our clock, and may be {key.seconds_ahead}"
    else:
        return
    raise Forbidden(
        f"The link's timestamp is {off}. If it is a new link, check the sender's clock."
    )


def require_one_reading(values: Mapping[str, str], key: SsoKey) -> None:
    """The MAC covers no names, so the holder of a URL could give its values other ones."""
    if key.parameters:
        _require_pinned_names(values, key)
    else:
        _require_anchored_identities(values)


def pinned_names(key: SsoKey) -> set[str]:
    return {*REQUIRED, *key.parameters} - {"hmac"}


def _require_pinned_names(values: Mapping[str, str], key: SsoKey) -> None:
    pinned = pinned_names(key)
    if extra := sorted(values.keys() - pinned):
        raise Forbidden(f"The parameter {extra[0][:80]} is not among those pinned for this key.")
    if missing := sorted(pinned - values.keys()):
        raise Forbidden(
            f"The parameter {missing[0]} is pinned for this key. Send it, even if empty."
        )


def _require_anchored_identities(values: Mapping[str, str]) -> None:
    """Then `clientid` is the value just before the key's, and `userid` the last but one."""
    for name in values.keys() - {"area", *REQUIRED}:
        if not "consumer_key" < name < "userid":
            raise Forbidden(
                f"The parameter {name[:80]} must sort between consumer_key and userid, "
                "unless an admin pins this key's parameters."
            )
    if list(values.values()).count(values["consumer_key"]) > 1:
        raise Forbidden(
            "No other parameter may have the value of consumer_key, "
            "unless an admin pins this key's parameters."
        )
