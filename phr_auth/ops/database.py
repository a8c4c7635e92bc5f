"""Brings the database up to date, however many servers try at once."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.core.management import call_command
from django.db import DatabaseError, Error, ProgrammingError, connection, connections
from django.db.migrations.exceptions import MigrationSchemaMissing
from django.db.migrations.executor import MigrationExecutor
from psycopg2.extensions import quote_ident

from phr_auth.config import SetupError

logger = logging.getLogger(__name__)

INSUFFICIENT_PRIVILEGE, NO_SCHEMA = "42501", "3F000"
MIGRATION_LOCK = 0x7068725F6D696772  # "phr_migr"


def connect() -> None:
    """An unknown option in the URL, or a Postgres that is too old, shows only now."""
    try:
        connection.ensure_connection()
    except Error as error:
        raise SetupError(describe_failure(error)) from None
    if (encoding := connection.connection.get_parameter_status("server_encoding")) != "UTF8":
        logger.warning("The database's encoding is %s. Only UTF8 can store all text.", encoding)


def migrate() -> None:
    try:
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    except (MigrationSchemaMissing, ProgrammingError) as error:
        if not _lacks_rights(error):
            raise
        raise SetupError(
            "The user in DATABASE_URL may not make or read the tables. Let it own the database."
        ) from None
    _switch_off_jit()


def _switch_off_jit() -> None:
    """Postgres overrates the access rule's cost, and would compile a short search for seconds.

    A default for this user in this database also holds through PgBouncer, unlike a session's SET.
    """
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_setting('jit')::boolean, current_database()")
        is_on, name = cursor.fetchone()
        if not is_on:
            return
        quoted = quote_ident(name, connection.connection)
        try:
            cursor.execute(f"ALTER ROLE SESSION_USER IN DATABASE {quoted} SET jit = off")
        except DatabaseError as error:  # As when another server does the same at this moment.
            logger.warning("Postgres' JIT may still be on. %s", describe_failure(error))


def _lacks_rights(error: BaseException | None) -> bool:
    """Without any right on the schema `public`, Postgres says that there is no schema."""
    while error and not hasattr(error, "pgcode"):
        error = error.__context__
    return getattr(error, "pgcode", None) in (INSUFFICIENT_PRIVILEGE, NO_SCHEMA)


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
