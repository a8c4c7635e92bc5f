"""Starting and stopping `phr-auth`."""

import os
import re
import signal
import socket

import psutil
import pytest
import requests

from phr_auth.ops.server import warn_if_exposed
from tests import factories
from tests.harness.database import execute
from tests.harness.processes import free_port, is_listening, run_command, wait_until


def only_line(result):
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    return line


@pytest.mark.parametrize("arguments", ["--help", "serve --help", "makemigrations --dry-run"])
def test_a_command_that_needs_no_data_makes_no_data_folder(embedded_env, arguments):
    result = run_command(*arguments.split(), env=embedded_env)
    assert (result.returncode, result.stderr) == (0, "")
    assert not embedded_env["PHR_DATA_DIR"].exists()


def test_a_mistyped_command_gets_a_suggestion_and_no_data_folder(embedded_env):
    assert "Did you mean serve?" in run_command("serv", env=embedded_env).stderr
    assert not embedded_env["PHR_DATA_DIR"].exists()


def test_the_settings_option_is_honoured(tmp_path):
    (tmp_path / "own.py").write_text("from phr_auth.settings import *\nOWN_SETTING = 1\n")
    result = run_command("diffsettings", "--settings=own", "--pythonpath", tmp_path)
    assert "OWN_SETTING = 1" in result.stdout, result.stderr


@pytest.mark.parametrize("module", ["absent", "absent.settings", ".settings"])
def test_a_settings_module_that_is_missing_stops_before_anything_starts(embedded_env, module):
    line = only_line(run_command("serve", "--settings", module, env=embedded_env))
    assert f"no module '{module}'" in line
    assert not embedded_env["PHR_DATA_DIR"].exists()


def test_a_port_in_use_gives_one_line_even_if_its_holder_would_share_it(phr_auth):
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as holder:
        port = holder.getsockname()[1]
        line = only_line(phr_auth("serve", "--port", port))
    assert f"port {port}" in line
    assert "already in use" in line


def test_an_unreachable_database_gives_one_line_without_its_password():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/phr"
        line = only_line(run_command("serve", "--port", free_port(), env={"DATABASE_URL": url}))
    assert "DATABASE_URL" in line
    assert "hunter2" not in line


@pytest.mark.parametrize("arguments", ["serve", "check --deploy"])
def test_production_without_tls_stops_before_anything_starts(embedded_env, arguments):
    env = embedded_env | {"PHR_BASE_URL": "http://phr.example.org"}
    assert "https://" in only_line(run_command(*arguments.split(), env=env))
    assert not embedded_env["PHR_DATA_DIR"].exists()


def test_the_demo_refuses_a_production_environment(embedded_env):
    env = embedded_env | {"PHR_BASE_URL": "https://phr.example.org"}
    assert "development only" in only_line(run_command("demo", env=env))


def test_the_deployment_check_is_clean_in_production():
    env = {"PHR_BASE_URL": "https://phr.example.org", "DJANGO_SETTINGS_MODULE": None}
    env["PHR_SECRET_KEYS"] = ",".join(["0123456789abcdef" * 2, "fedcba9876543210" * 2])  # Shortest.
    result = run_command("check", "--deploy", "--fail-level", "WARNING", env=env)
    assert result.returncode == 0, result.stderr


def test_a_server_with_other_keys_than_its_database_does_not_start(phr_auth):
    factories.oauth1_app()
    result = phr_auth("serve", "--port", free_port(), env={"PHR_SECRET_KEYS": "another key"})
    assert "None of the secret keys opens" in only_line(result)


def test_cookies_and_static_files_stay_under_a_path_prefix(start_server):
    server = start_server(env={"PHR_BASE_URL": "https://example.org/phr"})
    page = requests.get(f"{server.url}/phr/login")
    assert "Path=/phr" in page.headers["Set-Cookie"]
    stylesheet = re.search(r'"(/phr/static/[^"]+\.css[^"]*)"', page.text)[1]
    assert requests.get(server.url + stylesheet).headers["Content-Type"].startswith("text/css")


def test_a_killed_worker_is_replaced_and_a_killed_supervisor_leaves_none(start_server):
    server = start_server()
    supervisor = psutil.Process(server.process.pid)

    killed = set()
    for _ in range(3):
        [worker] = set(supervisor.children()) - killed
        worker.kill()
        killed.add(worker)
        wait_until(lambda: server.process.poll() is not None or set(supervisor.children()) - killed)
        server.wait_until_listening()
    assert requests.get(f"{server.url}/readyz").status_code == 200

    supervisor.kill()
    wait_until(lambda: not is_listening(server.port), "the port to be free")


def test_ctrl_c_stops_the_server_quietly(start_server):
    server = start_server("--workers", "2", start_new_session=True)
    wait_until(lambda: "is serving" in server.output())
    with requests.Session() as browser:
        browser.get(f"{server.url}/healthz")
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(60) == 0
    assert len(server.output().splitlines()) == 1


def test_an_unknown_option_in_the_database_url_gives_one_line(phr_auth):
    url = os.environ["DATABASE_URL"] + "&pgbouncer=true"
    assert '"pgbouncer"' in only_line(phr_auth("purge", env={"DATABASE_URL": url}))


def test_a_database_user_who_may_make_no_tables_gives_one_line(new_database):
    url = new_database(migrated=False)
    execute(url, "CREATE ROLE onlooker LOGIN")
    env = {"DATABASE_URL": url.replace("//phr_auth@", "//onlooker@")}
    assert "own the database" in only_line(run_command("serve", "--port", free_port(), env=env))


def test_jit_is_switched_off_for_our_user_in_our_database_only(postgres):
    execute(postgres.url(), "CREATE ROLE eager LOGIN")
    execute(postgres.url(), "ALTER ROLE eager SET jit = on")
    execute(postgres.url(), 'CREATE DATABASE "Stock%s" OWNER eager TEMPLATE template0')
    ours, other = (
        postgres.url(name).replace("//phr_auth@", "//eager@") for name in ("Stock%25s", "postgres")
    )
    result = run_command("purge", env={"DATABASE_URL": ours})
    assert result.returncode == 0, result.stderr
    assert (execute(ours, "SHOW jit"), execute(other, "SHOW jit")) == ([("off",)], [("on",)])


def test_a_database_that_is_not_in_utf8_earns_a_warning(postgres):
    options = "TEMPLATE template0 ENCODING LATIN1 BUILTIN_LOCALE 'C'"
    execute(postgres.url(), f"CREATE DATABASE old {options}")
    result = run_command("dbshell", "--", "-c", "", env={"DATABASE_URL": postgres.url("old")})
    assert "encoding is LATIN1" in result.stderr


@pytest.mark.parametrize(
    ("environment", "address", "warns"),
    [("development", "0.0.0.0", True), ("development", "::1", False), ("staging", "::", False)],
)
def test_development_beyond_loopback_earns_a_warning(settings, caplog, environment, address, warns):
    settings.PHR_ENV = environment
    warn_if_exposed(address)
    assert ("Other machines can reach" in caplog.text) == warns
