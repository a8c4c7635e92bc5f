from datetime import timedelta

import pytest
from django.conf import settings
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from records import logins
from records.models import Account, AuditEvent, Tally
from tests import factories
from tests.factories import PASSWORD
from tests.harness.races import race

pytestmark = pytest.mark.django_db

WRONG = "The username or password is not right."


@pytest.fixture
def alice():
    return factories.account("alice")


def attempt(client, password=PASSWORD, login="alice", path="/login", **headers):
    return client.post(path, {"login": login, "password": password}, **headers)


def is_signed_in(client):
    return client.get("/").status_code == 200


def lock(client, login="alice"):
    for _ in range(logins.PER_ACCOUNT.times):
        assert WRONG in attempt(client, "wrong", login).text


@pytest.mark.parametrize("login", ["alice", "ALICE", " Alice@Example.org "])
def test_a_person_signs_in_by_username_or_address(client, alice, login):
    assert attempt(client, login=login)["Location"] == "/"
    assert is_signed_in(client)
    alice.refresh_from_db()
    assert alice.login_count == 1
    assert AuditEvent.objects.get(action="sign_in", allowed=True).principal == alice.email


@pytest.mark.parametrize("login", ["alice", "alice@example.org"])
def test_one_attempt_counts_as_one_guess(client, alice, login):
    attempt(client, "wrong", login)
    assert Account.objects.get().failed_login_count == 1
    assert set(Tally.objects.values_list("count", flat=True)) == {1}
    assert AuditEvent.objects.get(action="sign_in").reason == "The password is wrong."


@pytest.mark.parametrize("login", ["alice", "alice@example.org", "nobody"])
def test_an_attempt_looks_the_account_up_once_whether_or_not_it_exists(client, alice, login):
    with CaptureQueriesContext(connection) as queries:
        assert WRONG in attempt(client, "wrong", login).text
    assert sum('FROM "records_account"' in query["sql"] for query in queries) == 1


@pytest.mark.parametrize("login", ["alice", "nobody"])
def test_the_lockout_says_how_long_it_lasts_whether_or_not_the_account_exists(client, alice, login):
    lock(client, login)
    response = attempt(client, login=login)
    assert response.status_code == 429
    assert "You can try again in 5 minutes." in response.text
    assert 0 < int(response["Retry-After"]) <= 300
    assert not is_signed_in(client)


def test_a_locked_account_recovers_by_itself(client, alice):
    lock(client)
    Tally.objects.update(expires_at=timezone.now() - timedelta(minutes=1))
    attempt(client)
    assert is_signed_in(client)


def test_the_lockout_survives_an_unrelated_good_login(client, alice):
    factories.account("bob")
    lock(client)
    assert attempt(Client(), login="bob").status_code == 302
    assert attempt(client).status_code == 429


def test_a_forged_forwarded_for_escapes_neither_limit(client, alice, monkeypatch):
    lock(client)
    assert attempt(client, HTTP_X_FORWARDED_FOR="203.0.113.9").status_code == 429
    Tally.objects.all().delete()
    monkeypatch.setattr(logins, "PER_ADDRESS", logins.Limit("per address", 3, 300))
    statuses = [
        attempt(client, "x", f"name{n}", HTTP_X_FORWARDED_FOR=f"203.0.113.{n}").status_code
        for n in range(4)
    ]
    assert statuses == [200, 200, 200, 429]


def test_parallel_guesses_cannot_pass_the_limit(transactional_db, alice):
    statuses = race(9, lambda: attempt(Client(), "wrong").status_code)
    assert sorted(statuses) == [200] * 5 + [429] * 4


def test_a_planted_session_is_worthless_after_the_login(client, alice):
    planted = client.session.session_key
    attempt(client)
    intruder = Client()
    intruder.cookies[settings.SESSION_COOKIE_NAME] = planted
    assert is_signed_in(client)
    assert not is_signed_in(intruder)


def test_a_disabled_account_gets_the_answer_of_a_wrong_password(client, alice):
    Account.objects.update(state="disabled")
    assert WRONG in attempt(client).text
    assert not is_signed_in(client)


@pytest.mark.parametrize(
    ("target", "location"),
    [("/account/password", "/account/password"), ("https://elsewhere.example/", "/")],
)
def test_the_login_leads_on_only_within_this_site(client, alice, target, location):
    assert attempt(client, path=f"/login?next={target}")["Location"] == location


def test_the_admins_own_login_form_signs_nobody_in(client):
    factories.admin("root")
    response = client.post("/admin/login/", {"username": "root", "password": PASSWORD})
    assert response["Location"] == "/login?next=/admin/"
    assert not is_signed_in(client)


def test_a_patient_at_the_admin_is_told_no_instead_of_looping(client, alice):
    attempt(client)
    response = client.get("/admin/", follow=True)
    assert response.status_code == 403
    assert "for administrators" in response.text
