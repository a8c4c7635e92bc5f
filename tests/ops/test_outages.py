"""What callers see while Postgres is away."""

import pytest
import requests
from django.db import DatabaseError, connection, transaction
from psycopg2.extensions import parse_dsn

from phr_auth.ops.outages import is_outage
from tests.harness.database import execute
from tests.harness.pages import assert_accessible


@pytest.fixture
def outage(postgres, new_database, start_server):
    """A server, and a switch for its database."""
    url = new_database()
    name = parse_dsn(url)["dbname"]

    def switch(on):
        execute(postgres.url(), f"ALTER DATABASE {name} ALLOW_CONNECTIONS {on}")
        end = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = %s"
        execute(postgres.url(), end, [name])

    server = start_server(env={"DATABASE_URL": url})
    assert requests.get(f"{server.url}/readyz").status_code == 200
    return server, switch


def test_callers_get_503_until_the_database_is_back(outage):
    server, switch = outage
    bearer = {"Authorization": "Bearer anything"}

    switch(on=False)
    for route, says in [("readyz", "temporarily_unavailable"), ("fhir/Patient", "transient")]:
        response = requests.get(f"{server.url}/{route}", headers=bearer)
        assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
        assert f'"{says}"' in response.text
    response = requests.post(f"{server.url}/introspect", {"token": "any"}, headers=bearer)
    assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
    assert requests.get(f"{server.url}/healthz").status_code == 200

    switch(on=True)
    assert requests.get(f"{server.url}/readyz").status_code == 200
    assert requests.get(f"{server.url}/fhir/Patient", headers=bearer).status_code == 401
    assert "Traceback" not in server.output()


def test_a_patient_gets_a_page_that_says_to_try_again(outage, page):
    server, switch = outage
    page.context.add_cookies([{"name": "phr_session", "value": "a" * 43, "url": server.url}])
    switch(on=False)
    assert page.goto(server.url).status == 503
    assert page.inner_text("h1") == "We will be back shortly"
    assert_accessible(page)


def test_a_connection_that_was_cut_while_idle_costs_no_request(outage):
    server, switch = outage
    switch(on=True)
    assert requests.get(f"{server.url}/readyz").status_code == 200


@pytest.mark.parametrize(
    ("statement", "passes"),
    [
        ("SET LOCAL statement_timeout = 1; SELECT pg_sleep(5)", True),
        ("SET TRANSACTION READ ONLY; DELETE FROM records_tally", True),
        ("SELECT 1 / 0", False),
        ("SELECT repeat('x', 2000000000)", False),
    ],
)
def test_a_fault_of_our_own_is_not_called_an_outage(db, statement, passes):
    with pytest.raises(DatabaseError) as raised, transaction.atomic():
        connection.cursor().execute(statement)
    assert is_outage(raised.value) is passes
