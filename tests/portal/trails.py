"""Long audit trails, written by Postgres itself."""

from django.db import connection


def flood(record, count, *, days, apps=1, action="read"):
    """`count` allowed events, spread evenly over the last `days` and over `apps` apps."""
    with connection.cursor() as cursor:
        cursor.execute(
            """
            INSERT INTO records_auditevent (at, protocol, action, app, app_name, record_id, types)
            SELECT now() - make_interval(secs => %(days)s * 86400.0 * (%(count)s - n) / %(count)s),
                   'smart', %(action)s, 'busy' || mod(n, %(apps)s), 'Busy ' || mod(n, %(apps)s),
                   %(record)s, '{Observation}'
            FROM generate_series(1, %(count)s) AS n
            """,
            {"count": count, "days": days, "apps": apps, "action": action, "record": record.pk},
        )
        cursor.execute("ANALYZE records_auditevent")
