"""The limit on failed authentication, which keeps strangers from filling the audit trail.

Only a request that has already failed is counted or stopped. So an app with good credentials keeps
working whatever is sent in its name, even from its own address.
"""

import ipaddress

from django.conf import settings

from records.access import Actor
from records.limits import Limit
from records.refusals import Throttled

WINDOW_SECONDS = 60

_NOTICES = Limit("notices of too many failures", times=1, seconds=WINDOW_SECONDS)


class TooManyFailures(Throttled):
    pass


def count(actor: Actor) -> None:
    limit = Limit("failed authentications", settings.PHR_FAILED_AUTH_PER_MINUTE, WINDOW_SECONDS)
    try:
        limit.take(_source(actor))
    except Throttled as over:
        raise TooManyFailures(
            f"Too many requests from this address failed to authenticate, and so did this one. "
            f"In {over.retry_after} seconds it will be told why.",
            retry_after=over.retry_after,
            private=f"{over.private} Further ones in this minute are not recorded.",
        ) from None


def is_first_over_the_limit(actor: Actor) -> bool:
    try:
        _NOTICES.take(_source(actor))
    except Throttled:
        return False
    return True


def _source(actor: Actor) -> str:
    """The app that was named, and the address; for IPv6 the /64, which one subscriber gets."""
    try:
        address = ipaddress.IPv6Address(actor.address)
    except ValueError:
        return f"{actor.address} {actor.app}"
    return f"{address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), False)} {actor.app}"
