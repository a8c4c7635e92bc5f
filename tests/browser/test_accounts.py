"""Signing up, passwords and second factors, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests import factories
from tests.accounts.mailbox import Mailbox
from tests.accounts.steps import NEW_PASSWORD, code
from tests.browser.screens import assert_usable, follow, press
from tests.factories import PASSWORD
from tests.harness.pages import submit_login
from tests.harness.processes import Server, free_port


@pytest.fixture(scope="module")
def mailbox():
    with Mailbox() as box:
        yield box


@pytest.fixture(scope="module")
def site(django_db_setup, mailbox):
    """Passkeys need a host name, which the other tests' server does not have."""
    port = free_port()
    url = f"http://localhost:{port}"
    env = {"PHR_BASE_URL": url, "PHR_OPEN_SIGNUP": "on", "PHR_SMTP_URL": mailbox.url}
    with Server(env=env, port=port) as server:
        server.wait_until_listening()
        yield url


def choose_password(page, button):
    page.get_by_label("New password").fill(NEW_PASSWORD)
    page.get_by_label("The same password again").fill(NEW_PASSWORD)
    assert_usable(page)
    press(page, button)


def ask_for_link(page, address):
    page.get_by_label("E-mail address").fill(address)
    assert_usable(page)
    press(page, "Send me the link")


def start_adding(page, site, link):
    factories.record(factories.account("alice"))
    page.goto(f"{site}/account/second-factors/")
    submit_login(page, "alice", PASSWORD)
    follow(page, link)
    page.fill("[name=password]", PASSWORD)
    assert_usable(page)
    press(page, "Confirm")
    assert_usable(page)


def sign_in_again(page):
    press(page, "Sign out")
    submit_login(page, "alice", PASSWORD)


def test_somebody_signs_up_by_mail_and_changes_her_password(site, mailbox, page):
    page.goto(f"{site}/login")
    follow(page, "Make an account")
    ask_for_link(page, "zoe@example.org")
    assert_usable(page)
    page.goto(mailbox.link_for("zoe@example.org"))
    page.get_by_label("Your name").fill("Zoë Example")
    choose_password(page, "Make my account")
    follow(page, "Documents")
    expect(page.get_by_role("heading", level=1)).to_have_text("Zoë Example")
    assert_usable(page)
    follow(page, "Account")
    page.get_by_label("Current password").fill(NEW_PASSWORD)
    choose_password(page, "Save my password")
    expect(page.get_by_text("Your password is changed")).to_be_visible()


def test_somebody_who_is_locked_out_gets_back_in_by_mail(site, mailbox, page):
    factories.account("alice")
    page.goto(f"{site}/login")
    for _ in range(6):
        submit_login(page, "alice", "wrong")
    expect(page.get_by_role("alert")).to_contain_text("You can try again in")
    assert_usable(page)
    follow(page, "Forgot your password?")
    ask_for_link(page, "alice@example.org")
    page.goto(mailbox.link_for("alice@example.org"))
    choose_password(page, "Save my password")
    submit_login(page, "alice", NEW_PASSWORD)
    expect(page).to_have_url(f"{site}/")


def test_somebody_with_an_account_accepts_an_invitation(site, mailbox, page):
    family = factories.carenet(factories.record(factories.account("alice")), "Family")
    bob = factories.account("bob")
    page.goto(f"{site}/record/{family.record_id}/sharing/{family.pk}/")
    submit_login(page, "alice", PASSWORD)
    page.get_by_label("E-mail address").fill(bob.email)
    press(page, "Send invitation")
    page.goto(mailbox.link_for(bob.email))
    assert_usable(page)
    press(page, "Sign out and go on")
    follow(page, "Sign in to go on")
    submit_login(page, "bob", PASSWORD)
    assert_usable(page)
    press(page, "Accept")
    assert family.members.get().account == bob


def test_an_authenticator_app_and_a_recovery_code_each_let_her_in(site, page):
    start_adding(page, site, "Set up an app")
    secret = page.inner_text(".secret")
    page.fill("[name=code]", code(secret))
    press(page, "Switch on")
    assert_usable(page)
    recovery_code = page.inner_text(".secret").splitlines()[0]
    follow(page, "Make new codes")
    assert_usable(page)
    for value in (code(secret, seconds_ahead=30), recovery_code):
        sign_in_again(page)
        page.fill("[name=code]", value)
        press(page, "Sign in")
        expect(page).to_have_url(f"{site}/")
    page.goto(f"{site}/account/confirm/code?next=/account/second-factors/app/remove")
    assert_usable(page)
    follow(page, "Use my password")
    page.fill("[name=password]", PASSWORD)
    press(page, "Confirm")
    assert_usable(page)
    press(page, "Switch off")
    expect(page.get_by_role("link", name="Set up an app")).to_be_visible()


def test_a_passkey_works_after_the_password_and_without_it(site, page):
    device = page.context.new_cdp_session(page)
    device.send("WebAuthn.enable")
    abilities = dict.fromkeys(["hasResidentKey", "hasUserVerification", "isUserVerified"], True)
    options = {"protocol": "ctap2", "transport": "internal", **abilities}
    key = device.send("WebAuthn.addVirtualAuthenticator", {"options": options})
    start_adding(page, site, "Add a passkey")
    press(page, "Add the passkey")

    sign_in_again(page)
    assert_usable(page)
    press(page, "Use my passkey")
    expect(page).to_have_url(f"{site}/")

    press(page, "Sign out")
    page.goto(f"{site}/account/second-factors/")
    follow(page, "Use a passkey")
    device.send("WebAuthn.setUserVerified", {**key, "isUserVerified": False})
    page.get_by_role("button", name="Use my passkey").click()
    expect(page.get_by_role("alert")).to_contain_text("did not give a passkey")
    assert_usable(page)
    device.send("WebAuthn.setUserVerified", {**key, "isUserVerified": True})
    press(page, "Use my passkey")
    expect(page).to_have_url(re.compile("second-factors/$"))
    assert_usable(page)

    follow(page, "Remove")
    follow(page, "Use my passkey")
    assert_usable(page)
    press(page, "Use my passkey")
    assert_usable(page)
    press(page, "Remove")
    expect(page.get_by_text("The passkey is removed.")).to_be_visible()
