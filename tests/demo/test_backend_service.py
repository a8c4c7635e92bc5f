import shlex

from phr_auth.demo import people
from tests.harness.processes import run_command, wait_until


def test_the_printed_command_fetches_a_token_and_a_patient(start_server, new_database, tmp_path):
    env = {"DATABASE_URL": new_database(), "PHR_DATA_DIR": str(tmp_path / "a folder")}
    demo = start_server(command="demo", env=env)
    wait_until(lambda: "Ctrl-C" in demo.output())
    [command] = [line for line in demo.output().splitlines() if "sample_service" in line]

    result = run_command(program=shlex.split(command))

    assert result.returncode == 0, result.stderr
    assert '"token_type": "bearer"' in result.stdout
    assert f'"id": "{people.RECORD}"' in result.stdout
