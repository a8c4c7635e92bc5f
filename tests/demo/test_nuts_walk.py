import re

from phr_auth.demo import people
from tests.harness.database import execute
from tests.harness.processes import wait_until


def test_the_demo_walks_the_nuts_flow_to_alices_record(start_server, new_database, tmp_path):
    env = {"DATABASE_URL": new_database(), "PHR_DATA_DIR": str(tmp_path)}
    demo = start_server("--nuts", command="demo", env=env)
    wait_until(lambda: people.PASSWORD in demo.output() or "Traceback" in demo.output())
    output = demo.output()
    assert re.findall(r"Nuts step (\d)", output) == list("123456")
    assert re.search(rf'GET https://\S+/fhir/Patient\n  200 \[{{"id": "{people.RECORD}"', output)
    readers = "SELECT person FROM records_auditevent WHERE protocol = 'nuts' AND documents <> '{}'"
    assert execute(env["DATABASE_URL"], readers) == [("I Tester",)]
