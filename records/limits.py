"""Rate limits that hold across workers and servers, because Postgres does the counting."""

from dataclasses import dataclass

from django.db import connection
from django.db.models import F

from records import tokens
from records.models import Tally
from records.refusals import Throttled

_COUNT = """
INSERT INTO records_tally AS t (digest, count, expires_at)
VALUES (%s, 1, now() + make_interval(secs => %s))
ON CONFLICT (digest) DO UPDATE SET
    count = CASE WHEN t.expires_at > now() THEN least(t.count, %s) + 1 ELSE 1 END,
    expires_at = CASE WHEN t.expires_at > now() THEN t.expires_at ELSE excluded.expires_at END
RETURNING count, ceil(extract(epoch FROM expires_at - now()))::int
"""


@dataclass(frozen=True)
class Limit:
    """At most `times` for one key, in a window of `seconds` that opens at the first."""

    name: str
    times: int
    seconds: int

    def take(self, key: str) -> None:
        """Count an attempt before it is made, so that parallel ones cannot pass the limit."""
        with connection.cursor() as cursor:
            cursor.execute(_COUNT, [self._digest(key), self.seconds, self.times])
            count, remaining = cursor.fetchone()
        if count > self.times:
            raise Throttled(
                f"Too many attempts. Try again in {remaining} seconds.",
                retry_after=remaining,
                private=f"More than {self.times} {self.name} in {self.seconds} seconds.",
            )

    def give_back(self, key: str) -> None:
        """Uncount one attempt, which turned out well."""
        Tally.objects.filter(pk=self._digest(key), count__gt=0).update(count=F("count") - 1)

    def clear(self, key: str) -> None:
        Tally.objects.filter(pk=self._digest(key)).delete()

    def _digest(self, key: str) -> str:
        return tokens.digest(f"{self.name}\n{key}")
