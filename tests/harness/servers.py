"""Fixtures for real servers and commands."""

from contextlib import ExitStack

import pytest

from tests.harness.processes import Server, run_command


@pytest.fixture(scope="session")
def shared_server(django_db_setup):
    # Its purge would change the database under whichever test runs at that moment.
    with Server("--workers", "2", env={"PHR_PURGE_SECONDS": 24 * 60 * 60}) as running:
        yield running.wait_until_listening()


@pytest.fixture
def server(shared_server, transactional_db, settings):
    """The run's server. Code in the test's own process gets the same base URL."""
    settings.PHR_BASE_URL = shared_server.url
    start = len(shared_server.output())
    yield shared_server
    print(shared_server.output()[start:])


@pytest.fixture
def start_server(transactional_db, new_database):
    """Start servers with the arguments of `Server`; `wait=False` returns before they listen."""
    with ExitStack() as stack:

        def start(*options, wait=True, **arguments):
            started = stack.enter_context(Server(*options, **arguments))
            return started.wait_until_listening() if wait else started

        yield start


@pytest.fixture
def phr_auth(transactional_db):
    return run_command
