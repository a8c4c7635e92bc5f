import os
import signal
import stat
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests

from phr_auth.config import SetupError
from phr_auth.ops.embedded import Postgres
from tests.harness.database import execute
from tests.harness.processes import Server, run_command, wait_until


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_it_is_private_and_works_under_a_long_odd_path(tmp_path):
    folder = tmp_path / "ann's files, née 100%" / ("long" * 40)
    folder.mkdir(parents=True)
    folder.parent.chmod(0o700)
    modes = [mode(path) for path in (folder, *folder.parents)]

    with Postgres(folder, durable=False) as postgres:
        assert execute(postgres.url(), "SELECT upper('é')") == [("É",)]
        assert execute(postgres.url(), "SHOW listen_addresses") == [("",)]
        assert mode(postgres.cluster) == 0o700
    assert [mode(path) for path in (folder, *folder.parents)] == modes


def test_users_that_start_together_share_it_and_the_last_one_stops_it(tmp_path):
    users = [Postgres(tmp_path, durable=False) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda user: user.__enter__().pid(), users))) == 1
    for user in users:
        assert execute(user.url(), "SELECT 1") == [(1,)]
        user.__exit__()
    assert not users[0].is_alive()


def test_a_cluster_of_another_version_is_left_alone(tmp_path):
    (tmp_path / "postgres").mkdir()
    (tmp_path / "postgres" / "PG_VERSION").write_text("16\n")
    with pytest.raises(SetupError, match="made by Postgres 16"), Postgres(tmp_path):
        pass


def test_a_server_shares_it_with_commands_revives_it_and_stops_it(embedded_env):
    postgres = Postgres(embedded_env["PHR_DATA_DIR"])
    with Server(env=embedded_env) as server:
        # The command starts while the server is still setting the database up.
        assert run_command("purge", env=embedded_env).returncode == 0
        server.wait_until_listening()
        made = "from tests import factories; factories.account('kept')"
        assert run_command("shell", "-c", made, env=embedded_env).returncode == 0

        killed = postgres.pid()
        os.kill(killed, signal.SIGKILL)
        wait_until(lambda: "running again" in server.output())
        assert requests.get(f"{server.url}/readyz").status_code == 200
        revived = psutil.Process(postgres.pid())
        assert revived.pid != killed

        assert server.stop() == 0
        assert not revived.is_running()
    query = "SELECT username FROM records_account"
    assert run_command("dbshell", "--", "-Atc", query, env=embedded_env).stdout == "kept\n"
    assert not postgres.is_alive()
