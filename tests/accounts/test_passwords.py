from datetime import datetime, timedelta

import pytest
from django.core import mail
from django.test import Client

from phr_auth.accounts.passwords import reset_tokens
from records.models import Account, AuditEvent
from tests import factories
from tests.accounts.steps import (
    NEW_PASSWORD,
    give_second_factor,
    mailed_link,
    new_password,
    signed_in,
)
from tests.factories import PASSWORD
from tests.harness.processes import free_port
from tests.harness.races import race

pytestmark = pytest.mark.django_db

CHANGE = "/account/password"
FORGOT = "/account/password/forgot"


@pytest.fixture
def alice():
    return factories.account("alice")


def has_password(password):
    return Account.objects.get(username="alice").check_password(password)


def reset_link():
    Client().post(FORGOT, {"email": "Alice@example.org"})
    return mailed_link()


def test_changing_the_password_ends_the_other_sessions_and_says_so_by_mail(alice):
    here, elsewhere = signed_in(alice), signed_in(alice)
    here.post(CHANGE, new_password() | {"password": PASSWORD})
    assert has_password(NEW_PASSWORD)
    assert (here.get("/").status_code, elsewhere.get("/").status_code) == (200, 302)
    assert mail.outbox[0].subject == "Your password was changed"
    assert AuditEvent.objects.get(action="change_account").detail == {"change": "password"}


def test_guesses_at_the_current_password_count_towards_the_lockout(alice):
    client, form = signed_in(alice), new_password() | {"password": "wrong"}
    for _ in range(5):
        assert "This is not your current password." in client.post(CHANGE, form).text
    assert client.post(CHANGE, form | {"password": PASSWORD}).status_code == 429
    assert has_password(PASSWORD)


@pytest.mark.parametrize(
    ("form", "reason"),
    [
        (new_password("short one"), "at least 12 characters"),
        (new_password("1q2w3e4r5t6y"), "too common"),
        (new_password("839201748392017"), "entirely numeric"),
        (new_password("alice@example.org"), "too similar"),
        (new_password("long " * 300), "at most 1024 characters"),
        (new_password(again="something quite else"), "not the same"),
    ],
)
def test_a_weak_password_is_refused_with_its_reason(alice, form, reason):
    assert reason in signed_in(alice).post(CHANGE, form | {"password": PASSWORD}).text
    assert has_password(PASSWORD)


def test_a_reset_link_works_once_and_lifts_the_lockout(client, alice):
    for _ in range(6):
        client.post("/login", {"login": "alice", "password": "wrong"})
    old_session = signed_in(alice)
    link = reset_link()
    assert client.post(link, new_password())["Location"] == "/login"
    assert old_session.get("/").status_code == 302
    again = client.post(link, new_password("another long phrase"))
    assert (again.status_code, "has been used" in again.text) == (404, True)
    assert client.post("/login", {"login": "alice", "password": NEW_PASSWORD})["Location"] == "/"


def test_a_reset_link_has_one_winner(transactional_db, alice):
    link = reset_link()
    statuses = race(
        4, lambda n: Client().post(link, new_password(f"racing phrase {n}")).status_code
    )
    assert sorted(statuses) == [302, 404, 404, 404]
    assert has_password(f"racing phrase {statuses.index(302)}")


def test_a_reset_link_runs_out_after_an_hour(client, alice, monkeypatch):
    link, later = reset_link(), datetime.now() + timedelta(minutes=61)
    monkeypatch.setattr(reset_tokens, "_now", lambda: later)
    assert client.post(link, new_password()).status_code == 404
    assert has_password(PASSWORD)


@pytest.mark.parametrize("query", ["", "account=x&token=y", f"account={'9' * 30}", "token=²-é"])
def test_a_mangled_reset_link_is_refused(client, alice, query):
    assert client.get(f"/account/password/new?account={alice.pk}&{query}").status_code == 404


def test_a_reset_does_not_get_round_the_second_factor(client, alice):
    give_second_factor(alice)
    client.post(reset_link(), new_password())
    response = client.post("/login", {"login": "alice", "password": NEW_PASSWORD})
    assert response["Location"] == "/login/second-step"
    assert client.get("/").status_code == 302


def test_asking_for_a_reset_does_not_tell_who_has_an_account(client, alice):
    factories.account("carol", state="disabled")
    answers = [client.post(FORGOT, {"email": f"{n}@example.org"}) for n in ("alice", "x", "carol")]
    assert {(a.status_code, a["Location"]) for a in answers} == {(302, "/account/mail-sent")}
    assert ["token=" in message.body for message in mail.outbox] == [True, False, False]


def test_the_link_goes_to_the_contact_address_and_names_our_own_host(client, settings):
    factories.account("alice", contact_email="post@example.net")
    client.post(FORGOT, {"email": "alice@example.org"}, HTTP_HOST="elsewhere.example")
    assert mail.outbox[0].to == ["post@example.net"]
    assert f"\n{settings.PHR_BASE_URL}/account/password/new?" in mail.outbox[0].body


def test_mails_to_one_address_are_limited_however_many_ask_at_once(transactional_db, alice):
    statuses = race(8, lambda: Client().post(FORGOT, {"email": alice.email}).status_code)
    assert sorted(statuses) == [302] * 5 + [429] * 3
    assert len(mail.outbox) == 5


def test_mails_from_one_visitor_are_limited(client):
    statuses = [client.post(FORGOT, {"email": f"p{n}@example.org"}).status_code for n in range(31)]
    assert statuses == [302] * 30 + [429]


def test_a_mail_server_that_is_down_gives_a_clear_page(client, alice, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    response = client.post(FORGOT, {"email": alice.email})
    assert (response.status_code, "could not send the e-mail" in response.text) == (503, True)


def test_a_reset_link_dies_when_the_address_is_corrected(client, alice):
    client.post(FORGOT, {"email": alice.email})
    assert client.get(mailed_link()).status_code == 200
    alice.contact_email = "right@example.net"
    alice.save(update_fields=["contact_email"])
    assert "has run out" in client.post(mailed_link(), new_password()).text
