"""One throw-away Postgres for each pytest process, started when a test first needs it."""

import os
import uuid
from contextlib import closing

import psycopg2
import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections
from psycopg2.extensions import parse_dsn

from phr_auth.ops.embedded import Postgres


def execute(url, statement, parameters=None):
    """Run one statement on a connection of its own, and return its rows."""
    with closing(psycopg2.connect(url)) as own:
        own.autocommit = True
        cursor = own.cursor()
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else None


def flush_by_deleting(style, tables, **options):
    """Empty the tables between tests: quicker than TRUNCATE, and past the audit trail's trigger."""
    deletes = "".join(f'DELETE FROM "{table}";' for table in tables)
    return [f"SET LOCAL session_replication_role = replica; {deletes}"]


@pytest.fixture(scope="session")
def postgres():
    with Postgres(settings.PHR_DATA_DIR, durable=False) as running:
        yield running


@pytest.fixture(scope="session")
def django_db_setup(postgres, django_db_blocker):
    execute(postgres.url(), "CREATE DATABASE test")
    os.environ["DATABASE_URL"] = postgres.url("test")
    connection.settings_dict["HOST"] = parse_dsn(postgres.url())["host"]
    type(connection.ops).sql_flush = staticmethod(flush_by_deleting)  # For every connection.
    with django_db_blocker.unblock():
        call_command("migrate", verbosity=0, run_syncdb=True, skip_checks=True)
        connections.close_all()
    execute(postgres.url(), "CREATE DATABASE migrated TEMPLATE test")


@pytest.fixture
def new_database(postgres, django_db_setup):
    """Make databases without rows: migrated, or with `migrated=False` without tables."""
    names = []

    def create(migrated=True):
        names.append(f"db_{uuid.uuid4().hex}")
        template = "migrated" if migrated else "template0"
        execute(postgres.url(), f"CREATE DATABASE {names[-1]} TEMPLATE {template}")
        return postgres.url(names[-1])

    yield create
    for name in names:
        execute(postgres.url(), f"DROP DATABASE {name} WITH (FORCE)")
