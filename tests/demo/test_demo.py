import requests

from phr_auth.demo import people
from tests import factories as make
from tests.harness.database import execute
from tests.harness.processes import free_port, wait_until


def test_a_restart_keeps_what_the_visitor_changed(start_server, new_database, tmp_path):
    env = {"DATABASE_URL": new_database(), "PHR_DATA_DIR": str(tmp_path)}
    first = start_server(command="demo", env=env)
    wait_until(lambda: people.PASSWORD in first.output())
    assert first.url in first.output()
    execute(env["DATABASE_URL"], "DELETE FROM records_carenetmember")
    assert first.stop() == 0

    second = start_server(command="demo", env=env)
    assert requests.get(f"{second.url}/login").status_code == 200
    assert execute(env["DATABASE_URL"], "SELECT count(*) FROM records_carenetmember") == [(0,)]
    assert execute(env["DATABASE_URL"], "SELECT max(number) FROM records_version") == [(1,)]


def test_the_demo_stays_out_of_a_database_that_is_in_use(phr_auth, tmp_path):
    make.account()
    result = phr_auth("demo", "--port", free_port(), env={"PHR_DATA_DIR": str(tmp_path)})
    assert result.returncode == 1
    assert "accounts of its own" in result.stderr
