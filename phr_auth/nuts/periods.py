"""Times and durations as the JSON API spells them."""

import re
from datetime import UTC, datetime, timedelta

DEFAULT_DURATION = timedelta(hours=1)
MAX_DURATION = timedelta(days=366)

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)", re.ASCII)
_SECONDS = {"h": 3600, "m": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_TERM = r"([0-9]{1,20}(?:\.[0-9]{0,9})?|\.[0-9]{1,9})(h|ms|m|s|us|µs|ns)"


def parse_time(text: str) -> datetime:
    if not _RFC_3339.fullmatch(text.upper()):
        raise ValueError("must be a time with an offset, such as 2019-06-24T14:32:00+02:00")
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError as error:
        raise ValueError("must be a date and time that exist") from error
    if not 1970 <= moment.year < 9000:
        raise ValueError("must lie between the years 1970 and 8999")
    return moment.astimezone(UTC)


def parse_duration(text: str) -> timedelta:
    """Read a duration in Go's notation. None, or one of zero, means the default."""
    if text != "0" and not re.fullmatch(f"(?:{_TERM}){{0,7}}", text):
        raise ValueError("must be a positive duration such as 2h, 90m or 1h30m")
    seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_TERM, text))
    if seconds > MAX_DURATION.total_seconds():
        raise ValueError(f"must be at most {MAX_DURATION.days * 24}h")
    return timedelta(seconds=seconds) or DEFAULT_DURATION
