import pytest
import requests
from django.db import connection

from tests.harness.pages import assert_accessible
from tests.harness.races import race


def test_racers_have_a_connection_each(transactional_db):
    assert len(set(race(5, lambda: connection.connection.get_backend_pid()))) == 5


def test_the_server_answers(server):
    assert requests.get(f"{server.url}/no-such-page").status_code == 404


def test_axe_finds_a_violation_under_a_strict_policy(page):
    policy = """<meta http-equiv="Content-Security-Policy" content="default-src 'none'">"""
    page.set_content(f"<html lang=en><title>Test</title>{policy}<input>")
    with pytest.raises(AssertionError, match="label"):
        assert_accessible(page)
