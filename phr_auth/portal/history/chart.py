"""A bar for each of the last days, measured for the SVG of `portal/history/chart.html`."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Q, QuerySet

from phr_auth.portal.history.filters import ONE_DAY, on
from records.models import AuditEvent

DAYS = 30
COUNTED_PER_DAY = 1000  # Counting stops here, so a flood costs no more than a busy day.
STEP, HEIGHT, SHORTEST = 10, 100, 3


@dataclass(frozen=True)
class Bar:
    day: date
    allowed: int
    refused: int
    x: int
    allowed_height: int
    refused_height: int

    @property
    def allowed_y(self) -> int:
        return HEIGHT - self.allowed_height

    @property
    def refused_y(self) -> int:
        return self.allowed_y - self.refused_height


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]

    width = DAYS * STEP
    height = HEIGHT
    limit = COUNTED_PER_DAY

    @property
    def allowed(self) -> int:
        return sum(bar.allowed for bar in self.bars)

    @property
    def refused(self) -> int:
        return sum(bar.refused for bar in self.bars)

    @property
    def capped(self) -> bool:
        return any(COUNTED_PER_DAY in (bar.allowed, bar.refused) for bar in self.bars)


def ending(events: QuerySet[AuditEvent], last_day: date) -> Chart:
    days = [last_day - ago * ONE_DAY for ago in reversed(range(DAYS))]
    counts = [_count(events.filter(on(day))) for day in days]
    scale = (HEIGHT - 2 * SHORTEST) / max(1, *map(sum, counts))

    def height(count: int) -> int:
        return SHORTEST + int(count * scale) if count else 0

    return Chart(
        [
            Bar(day, allowed, refused, index * STEP + 1, height(allowed), height(refused))
            for index, (day, (allowed, refused)) in enumerate(zip(days, counts, strict=True))
        ]
    )


def _count(events: QuerySet[AuditEvent]) -> tuple[int, int]:
    """Allowed and refused. Only on a crowded day does each need a count of its own."""
    counts = events[:COUNTED_PER_DAY].aggregate(
        every=Count("id"), refusals=Count("id", filter=Q(allowed=False))
    )
    if counts["every"] < COUNTED_PER_DAY:
        return counts["every"] - counts["refusals"], counts["refusals"]
    return (
        events.filter(allowed=True)[:COUNTED_PER_DAY].count(),
        events.filter(allowed=False)[:COUNTED_PER_DAY].count(),
    )
