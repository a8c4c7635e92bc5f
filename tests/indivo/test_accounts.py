import re

import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.utils import timezone

from phr_auth.indivo import chrome_logins
from phr_auth.indivo.models import Activation, AuthSystem
from records.models import Account, AuditEvent, Session
from tests import factories
from tests.accounts.steps import new_password, signed_in
from tests.factories import PASSWORD
from tests.harness.processes import free_port
from tests.harness.races import race
from tests.indivo.signing import ids, ok, refused, xml

SIGN_IN = "/oauth/internal/session_create"
ALICE, DANA = "/accounts/alice@example.org", "/accounts/dana@example.org"
NEW = "a long new phrase"


@pytest.fixture
def invite(mailoutbox):
    """Make Dana's account, and give the path in her mail and her code."""

    def create(world, **fields):
        ok(
            world.admin.post(
                "/accounts/", account_id="Dana@Example.org", secondary_secret_p=1, **fields
            )
        )
        link = re.search(r"http://[^/]+(/\S+)", mailoutbox[-1].body)[1]
        return link, xml(world.admin.get(f"{DANA}/secret")).text

    return create


def initialize(link):
    return link.replace("/init/", "/initialize/")


def test_an_account_is_made_activated_and_given_a_password(world, invite, mailoutbox):
    link, code = invite(world, full_name="Dana O'Fictive", contact_email="home@example.org")
    assert mailoutbox[0].to == ["home@example.org"]
    assert mailoutbox[0].body.startswith("Hello Dana O'Fictive,")
    assert xml(world.admin.get(DANA)).findtext("state") == "uninitialized"
    ok(world.admin.get(link.replace("/init/", "/check-secrets/"), secondary_secret=code))
    refused(world.chrome.post(initialize(link)), 400, "secondary_secret is required")
    refused(world.chrome.post(initialize(link) + "0", secondary_secret=code), 403, "link is wrong")

    ok(world.chrome.post(initialize(link), secondary_secret=code))
    assert "is ready" in mailoutbox[1].subject
    login = {"username": "Dana", "password": f" {NEW} "}
    ok(world.admin.post(f"{DANA}/authsystems/", system="password", **login))
    account = xml(world.chrome.holding(world.chrome.post(SIGN_IN, **login)).get(DANA))
    assert account.find("authSystem").attrib == {"name": "password", "username": "dana"}
    assert (account.findtext("state"), account.findtext("totalLoginCount")) == ("active", "1")
    assert xml(world.admin.get(f"{DANA}/primary-secret")).text == "None"
    found = world.admin.get("/accounts/search", fullname="o'fic", contact_email="BOB@")
    assert ids(found) == ["bob@example.org", "dana@example.org"]


def test_bad_input_changes_no_account(world):
    before = list(Account.objects.order_by("pk").values())
    for path, fields, reason in [
        ("/accounts/", {"account_id": "dana"}, "must be an e-mail address"),
        ("/accounts/", {"account_id": "ALICE@example.org"}, "exists already"),
        ("/accounts/", {"account_id": "a/b@example.org"}, "slash"),
        ("/accounts/", {"account_id": "d@example.org", "primary_secret_p": "x"}, "1, 0"),
        (f"{ALICE}/info-set", {"contact_email": "a@example.org\nBcc: b@example.org"}, "e-mail"),
        (f"{ALICE}/info-set", {"full_name": "x" * 201}, "at most 200"),
        (f"{ALICE}/set-state", {"state": "asleep"}, "state must be one of"),
        (f"{ALICE}/authsystems/", {"system": "password", "username": "a"}, "already has"),
        (f"{ALICE}/authsystems/password/set", {"password": ""}, "password is required"),
        (f"{ALICE}/authsystems/password/set", {"password": "short"}, "too short"),
        (f"{ALICE}/authsystems/password/set-username", {"username": "BOB"}, "is taken"),
        (f"{ALICE}/authsystems/password/set-username", {"username": "bob@example.org"}, "is taken"),
        (f"{ALICE}/secret-resend", {}, "no link that still works"),
    ]:
        refused(world.admin.post(path, **fields), 400, reason)
    assert list(Account.objects.order_by("pk").values()) == before


def test_no_account_is_made_if_its_mail_cannot_be_sent(world, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    refused(world.admin.post("/accounts/", account_id="dana@example.org"), 503, "could not send")
    assert not Account.objects.find("dana@example.org")


def test_guesses_at_the_code_are_limited_whichever_way_they_come(world, invite, client):
    link, code = invite(world)
    check = link.replace("/init/", "/check-secrets/")
    for _ in range(2):
        refused(world.chrome.post(initialize(link), secondary_secret="x"), 403, "not right")
        refused(world.admin.get(check, secondary_secret="x"), 403, "not right")
    assert "not right" in client.post(link, new_password(code="x")).text

    refused(world.chrome.post(initialize(link), secondary_secret=code), 429, "Too many attempts")
    assert "Too many" in client.post(link, new_password(code=code)).text
    assert not Account.objects.find("dana@example.org").is_active


def test_a_link_dies_with_age_a_new_address_or_a_disabled_account(world, invite, client):
    link, _ = invite(world)
    for kill in (
        lambda: ok(world.admin.post(f"{DANA}/info-set", contact_email="right@example.org")),
        lambda: Activation.objects.update(expires_at=timezone.now()),
        lambda: ok(world.admin.post(f"{DANA}/set-state", state="disabled")),
    ):
        assert client.get(link).status_code == 200
        kill()
        assert "This link does not work" in client.get(link).text
        ok(world.admin.post(f"{DANA}/reset"))
        link = f"{DANA}/init/{Activation.objects.get().primary}"


def test_parallel_uses_of_one_link_have_one_winner(committed_world):
    world = committed_world
    ok(world.admin.post("/accounts/", account_id="dana@example.org"))
    path = f"{DANA}/initialize/{Activation.objects.get().primary}"
    replies = race(8, lambda: world.chrome.post(path))
    assert sorted(reply.status_code for reply in replies) == [200, *[403] * 7]


def test_guesses_through_a_chrome_app_and_the_login_page_count_together(world, client):
    for _ in range(3):
        refused(world.chrome.post(SIGN_IN, username="alice", password="guess"), 403, "not right")
    for _ in range(2):
        client.post("/login", {"login": "alice@example.org", "password": "guess"})
    refused(world.chrome.post(SIGN_IN, username="alice", password=PASSWORD), 403, "Too many")
    client.post("/login", {"login": "alice", "password": PASSWORD})
    assert not Session.objects.filter(account=world.alice).exists()

    ok(world.admin.post(f"{ALICE}/set-state", state="active"))
    ok(world.chrome.post(SIGN_IN, username="alice", password=PASSWORD))


def test_changing_a_password_takes_the_old_one(world):
    change = f"{ALICE}/authsystems/password/change"
    refused(world.owner.post(change, old="guess", new=NEW), 403, "not right")
    ok(world.owner.post(change, old=PASSWORD, new=NEW))
    refused(world.owner.get(ALICE), 401, "has ended")
    ok(world.chrome.sign_in(world.alice, NEW).get(ALICE))


def test_an_external_system_signs_in_only_the_usernames_that_it_has(world):
    login = {"system": "hospital", "username": "AR7"}
    refused(world.admin.post(f"{ALICE}/authsystems/", **login), 403, "no such sign-in system")
    AuthSystem.objects.create(name="hospital")
    ok(world.admin.post(f"{ALICE}/authsystems/", **login))
    refused(world.admin.post("/accounts/bob@example.org/authsystems/", **login), 400, "is taken")

    assert "account_id=alice%40example.org" in ok(world.chrome.post(SIGN_IN, **login)).text
    refused(world.chrome.post(SIGN_IN, system="hospital", username="bob"), 403, "not right")
    ok(world.admin.post(f"{ALICE}/set-state", state="disabled"))
    refused(world.chrome.post(SIGN_IN, **login), 403, "not right")


def test_a_chrome_app_does_not_get_round_a_second_factor(world):
    TOTP.activate(world.alice, generate_totp_secret())
    AuthSystem.objects.create(name="hospital")
    ok(world.admin.post(f"{ALICE}/authsystems/", system="hospital", username="alice"))
    for proof in ({"password": PASSWORD}, {"system": "hospital"}):
        refused(world.chrome.post(SIGN_IN, username="alice", **proof), 403, "second factor")
    assert not Session.objects.exists()


def test_an_admin_app_cannot_take_over_an_admin_of_the_server(world):
    at = f"/accounts/{factories.admin('root').email}"
    for reply in (
        world.admin.post(f"{at}/authsystems/password/set", password=NEW),
        world.admin.post(f"{at}/info-set", contact_email="other@example.org"),
        world.admin.post(f"{at}/forgot-password"),
        world.admin.post(f"{at}/reset"),
    ):
        refused(reply, 403, "the server's admins")
    assert Account.objects.find("root").check_password(PASSWORD)
    assert not Activation.objects.exists()


def test_the_api_takes_a_shorter_password_than_our_own_page(world, invite, client):
    path = f"{ALICE}/authsystems/password/set"
    for weak, reason in [("tulip-7", "short"), ("password1", "common"), ("7305518264", "numeric")]:
        refused(world.admin.post(path, password=weak), 400, reason)
    ok(world.admin.post(path, password="tulip-72"))
    ok(world.chrome.sign_in(world.alice, "tulip-72").get(ALICE))

    link, code = invite(world)
    assert "too short" in client.post(link, new_password("tulip-72", code=code)).text
    assert "is saved" in client.post(link, new_password(NEW, code=code)).text
    assert Account.objects.find("dana@example.org").check_password(NEW)


def test_a_password_that_changes_during_a_sign_in_leaves_no_session(world, monkeypatch):
    def meanwhile(account):
        ok(world.admin.post(f"{ALICE}/authsystems/password/set", password=NEW))

    monkeypatch.setattr(chrome_logins, "require_no_second_factor", meanwhile)
    refused(world.chrome.post(SIGN_IN, username="alice", password=PASSWORD), 403, "changed while")
    assert not Session.objects.exists()


def test_a_new_address_or_password_is_reported_where_the_person_reads_mail(world, mailoutbox):
    ok(world.owner.post(f"{ALICE}/info-set", full_name="Alice Renamed"))
    ok(world.owner.post(f"{ALICE}/info-set", contact_email="new@example.net"))
    ok(world.owner.post(f"{ALICE}/authsystems/password/change", old=PASSWORD, new=NEW))
    ok(world.admin.post(f"{ALICE}/authsystems/password/set", password=PASSWORD))
    assert [(mail.to, mail.subject) for mail in mailoutbox] == [
        (["alice@example.org"], "Your e-mail address was changed"),
        *[(["new@example.net"], "Your password was changed")] * 2,
    ]


def test_a_recovery_link_dies_with_a_password_or_an_address_set_elsewhere(world, client):
    for change in (
        lambda: signed_in(world.alice).post(
            "/account/password", new_password(password=NEW) | {"password": PASSWORD}
        ),
        lambda: Account.objects.filter(pk=world.alice.pk).update(contact_email="new@example.net"),
    ):
        ok(world.admin.post(f"{ALICE}/forgot-password"))
        link = f"{ALICE}/init/{Activation.objects.get().primary}"
        assert client.get(link).status_code == 200
        change()
        assert "This link does not work" in client.get(link).text


def test_a_corrected_address_gets_a_link_that_works(world, invite, client, mailoutbox):
    invite(world)
    ok(world.admin.post(f"{DANA}/info-set", contact_email="right@example.org"))
    ok(world.admin.post(f"{DANA}/secret-resend"))
    assert [mail.to for mail in mailoutbox] == [["dana@example.org"], ["right@example.org"]]
    assert client.get(re.search(r"http://[^/]+(/\S+)", mailoutbox[1].body)[1]).status_code == 200


def test_the_trail_says_which_app_read_an_activation_secret(world, invite):
    invite(world)
    ok(world.admin.get(f"{DANA}/primary-secret"))
    events = AuditEvent.objects.filter(app=world.admin.app.pk, detail__has_key="secret")
    assert [event.detail for event in events.order_by("pk")] == [
        {"account": "dana@example.org", "secret": secret} for secret in ("code", "link")
    ]
