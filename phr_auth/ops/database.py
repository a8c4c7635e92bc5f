"""Brings the database up to date, however many servers try at once."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.core.management import call_command
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

MIGRATION_LOCK = 0x7068725F6D696772  # "phr_migr"


def migrate() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


@contextmanager
def migration_lock() -> Iterator[None]:
    """Wait for, then hold, the right to change the schema.

    The lock belongs to a transaction on a connection of its own, because PgBouncer cannot keep a
    session's lock. Waiters poll, so that they do not fill its pool and starve the holder.
    """
    with closing(connections.create_connection("default")) as holder:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            while True:
                cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [MIGRATION_LOCK])
                if cursor.fetchone()[0]:
                    break
                holder.rollback()
                time.sleep(0.2)
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        yield


def describe_failure(error: Exception) -> str:
    cause = next(iter(str(error).strip().splitlines()), type(error).__name__)
    return f"Cannot use the database (DATABASE_URL): {cause}"
