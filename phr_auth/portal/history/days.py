"""The history by day and app, with repeats counted.

Each app is read separately, and only so far: a busy one can neither slow the page down nor push
the others off it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from phr_auth.portal.history import sentences
from phr_auth.portal.history.filters import NO_APP, on, start_of
from phr_auth.portal.history.sentences import Deed
from records.models import AuditEvent

DAYS_PER_PAGE = 7
EVENTS_PER_APP_AND_DAY = 200


@dataclass
class Line:
    """Events that read the same. The reference is that of the latest."""

    text: str
    allowed: bool
    reference: str
    last: datetime
    first: datetime
    count: int = 0


@dataclass
class Group:
    """What one app, or one person without an app, did on one day."""

    name: str
    app: str
    principal: str
    protocol: str
    lines: dict[str, Line] = field(default_factory=dict)
    continues_after: int | None = None  # The id of the last event shown, if there are more.

    @property
    def is_organisation(self) -> bool:
        return self.protocol in (AuditEvent.Protocol.NUTS, AuditEvent.Protocol.SSO)

    @property
    def filter_value(self) -> str:
        return self.app or NO_APP


@dataclass(frozen=True)
class Day:
    date: date
    groups: list[Group]


def latest(events: QuerySet[AuditEvent], apps: Sequence[str]) -> tuple[list[Day], date | None]:
    """The latest days on which something happened, and the day with which a next page starts."""
    days: list[Day] = []
    day = _latest_day(events)
    while day and len(days) < DAYS_PER_PAGE:
        groups = [group for app in apps for group in _groups(events.filter(on(day), app=app))]
        groups.sort(key=lambda group: next(iter(group.lines.values())).last, reverse=True)
        days.append(Day(day, groups))
        day = _latest_day(events.filter(at__lt=start_of(day)))
    return days, day


def _latest_day(events: QuerySet[AuditEvent]) -> date | None:
    at = events.values_list("at", flat=True).first()
    return timezone.localdate(at) if at else None


def _groups(events: QuerySet[AuditEvent]) -> list[Group]:
    rows = list(events.values("id", "at", "reference", *Deed.COLUMNS)[: EVENTS_PER_APP_AND_DAY + 1])
    shown = rows[:EVENTS_PER_APP_AND_DAY]
    groups = _collect(shown)
    if len(rows) > len(shown):
        groups[-1].continues_after = shown[-1]["id"]
    return groups


def _collect(rows: Iterable[Mapping[str, Any]]) -> list[Group]:
    groups: dict[tuple[str, str], Group] = {}
    texts: dict[Deed, str] = {}
    for row in rows:
        deed, at = Deed.of(row), row["at"]
        text = texts[deed] = texts.get(deed) or sentences.sentence(deed)
        key = (row["app"], "" if row["app"] else row["principal"])
        if key not in groups:
            groups[key] = Group(sentences.doer(deed), *key, deed.protocol)
        line = groups[key].lines.setdefault(
            text, Line(text, deed.allowed, row["reference"], at, at)
        )
        line.first = at
        line.count += 1
    return list(groups.values())
