"""A FHIR date or time stands for a period, as long as its last written part."""

import re
from datetime import UTC, datetime, timedelta

from records.refusals import Malformed

_MOMENT = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?"
    r"(Z|[+-]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)


def period_of(name: str, text: str) -> tuple[datetime, datetime]:
    """Its first moment, and the first one after it. Without a zone it is UTC."""
    # A plus that was not escaped in the URL arrives as a space.
    match = _MOMENT.fullmatch(text.replace(" ", "+"))
    try:
        if match:
            start, end = _bounds(*match.groups())
            return start.astimezone(UTC), end.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise Malformed(
        f"{name} needs a date or a time, such as 2024-05-01 or 2024-05-01T09:30:00Z, "
        f"not {text[:50]!r}."
    )


def instant(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def _bounds(*parts: str | None) -> tuple[datetime, datetime]:
    year, month, day, hour, minute, second, fraction, zone = parts
    start = datetime.fromisoformat(
        f"{year}-{month or '01'}-{day or '01'}T{hour or '00'}:{minute or '00'}:{second or '00'}"
        f".{fraction or '0'}{zone or 'Z'}"
    )
    if fraction:
        return start, start + timedelta(microseconds=10 ** max(6 - len(fraction), 0))
    if minute:
        return start, start + timedelta(seconds=1 if second else 60)
    if day:
        return start, start + timedelta(days=1)
    if month:
        return start, (start + timedelta(days=31)).replace(day=1)
    return start, start.replace(year=start.year + 1)
