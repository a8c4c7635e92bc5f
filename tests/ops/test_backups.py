import os
import stat

import psycopg2
import pytest
from django.core.management import call_command

from phr_auth.config import SetupError
from phr_auth.ops import backups
from records.models import Account
from tests import factories
from tests.harness.database import execute
from tests.harness.processes import run_command

DATA = bytes(range(256)) * 400


@pytest.fixture
def backup(transactional_db, tmp_path):
    record = factories.record(factories.account("alice"))
    factories.document(record, DATA, "application/octet-stream")
    factories.oauth1_app("problems")
    backups.back_up(tmp_path / "my backup.dump")
    return tmp_path / "my backup.dump"


def usernames():
    return sorted(Account.objects.values_list("username", flat=True))


def test_a_backup_moves_into_the_embedded_database_and_out_again(
    backup, embedded_env, new_database, tmp_path
):
    del embedded_env["PHR_SECRET_KEYS"]
    url, second = new_database(migrated=False), tmp_path / "second.dump"

    for result in (
        run_command("restore", backup, env=embedded_env),
        run_command("backup", second, env=embedded_env),
        run_command("restore", second, env={"DATABASE_URL": url}),
    ):
        assert (result.returncode, result.stderr) == (0, "")

    assert stat.S_IMODE(second.stat().st_mode) == 0o600
    for table in ("records_version", "records_auditevent", "apps_registry_oauth1credential"):
        query = f"SELECT t::text FROM {table} t ORDER BY 1"
        assert execute(url, query) == execute(os.environ["DATABASE_URL"], query) != []
    with pytest.raises(psycopg2.Error, match="append-only"):
        execute(url, "DELETE FROM records_auditevent")


def test_a_database_in_use_is_replaced_only_when_asked(backup):
    factories.account("bob")
    with pytest.raises(SetupError, match="--replace"):
        call_command("restore", backup)
    assert usernames() == ["alice", "bob"]

    call_command("restore", backup, "--replace")
    assert usernames() == ["alice"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda data: data[:-200], "Nothing was restored"), (lambda data: b"{}" * 9, "archive")],
    ids=["cut short", "another kind of file"],
)
def test_a_damaged_backup_changes_nothing(backup, damage, message):
    factories.account("bob")
    backup.write_bytes(damage(backup.read_bytes()))
    with pytest.raises(SetupError, match=message):
        call_command("restore", backup, "--replace")
    assert usernames() == ["alice", "bob"]


def test_a_restore_says_when_the_keys_do_not_fit(backup, settings):
    settings.PHR_SECRET_KEYS = ["another key"]
    with pytest.raises(SetupError, match="None of the secret keys opens"):
        call_command("restore", backup, "--replace")


def test_a_backup_overwrites_nothing(backup):
    before = backup.read_bytes()
    with pytest.raises(SetupError, match="exists already"):
        call_command("backup", backup)
    assert backup.read_bytes() == before
