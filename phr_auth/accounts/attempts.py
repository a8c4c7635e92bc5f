"""Rate limits, told in a patient's words."""

import math

from django.utils.translation import ngettext

from records.limits import Limit
from records.refusals import Throttled


def take(limit: Limit, key: str) -> None:
    try:
        limit.take(key)
    except Throttled as refusal:
        raise in_minutes(refusal) from None


def in_minutes(refusal: Throttled) -> Throttled:
    minutes = math.ceil(refusal.retry_after / 60)
    refusal.reason = ngettext(
        "Too many attempts. You can try again in %(minutes)d minute.",
        "Too many attempts. You can try again in %(minutes)d minutes.",
        minutes,
    ) % {"minutes": minutes}
    return refusal
