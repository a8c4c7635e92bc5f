import re
from datetime import timedelta

import pytest
from django.core import mail
from django.test import Client
from django.utils import timezone

from phr_auth.accounts.models import Invitation
from records import ownership
from records.access import Grant, grants_of
from records.models import Account, AuditEvent, CarenetMember, Record
from tests import factories
from tests.accounts.steps import mailed_link, new_password, signed_in
from tests.factories import SETUP
from tests.harness.races import race

pytestmark = pytest.mark.django_db

FORM = new_password(name="Bob Newcomer")


@pytest.fixture
def family():
    return factories.carenet(factories.record(factories.account("alice")), "Family")


def page_of(carenet):
    return f"/record/{carenet.record_id}/sharing/{carenet.pk}/"


def invite(carenet, email="bob@example.org", by=None):
    client = signed_in(by or carenet.record.owner)
    return client.post(f"{page_of(carenet)}invite", {"email": email}, follow=True)


def test_a_newcomer_gets_an_account_a_record_and_the_carenet(client, family):
    invite(family, "Bob@Example.org")
    assert client.post(mailed_link(), FORM)["Location"] == "/"
    bob = Account.objects.get(email="bob@example.org")
    own = Record.objects.get(owner=bob, label="Bob Newcomer")
    assert set(grants_of(bob)) == {Grant(own.pk), Grant(family.record_id, family.pk)}
    assert client.get(f"/record/{family.record_id}/").status_code == 200


def test_somebody_with_an_account_sees_nothing_until_she_accepts(family):
    bob = factories.account("bob")
    invite(family)
    client = signed_in(bob)
    assert "Alice Example would like" in client.get(mailed_link()).text
    assert grants_of(bob) == ()
    client.post(mailed_link())
    assert grants_of(bob) == (Grant(family.record_id, family.pk),)


def test_the_page_is_the_same_whether_or_not_the_address_has_an_account(family):
    factories.account("known")
    pages = []
    for name in ("known", "other"):
        text = invite(family, f"{name}@example.org").text.replace(f"{name}@", "@")
        pages.append(re.sub(r'token" value="\w+"|invitation/\d+', "", text))
        Invitation.objects.all().delete()
    assert pages[0] == pages[1]
    assert len(mail.outbox) == 2


def test_a_link_cannot_set_the_password_of_an_existing_account(client, family):
    bob = factories.account("bob")
    invite(family)
    assert "already an account" in client.post(mailed_link(), FORM).text
    bob.refresh_from_db()
    assert bob.check_password(factories.PASSWORD)
    assert client.get("/").status_code == 302


def test_a_forwarded_link_does_not_work_for_another_account(family):
    invite(family)
    response = signed_in(factories.account("eve")).post(mailed_link())
    assert (response.status_code, "another e-mail address" in response.text) == (403, True)
    assert not CarenetMember.objects.exists()
    assert Invitation.objects.exists()


@pytest.mark.parametrize("has_account", [True, False])
def test_an_invitation_has_one_winner(transactional_db, family, has_account):
    bob = has_account and factories.account("bob")
    invite(family)
    link, clients = mailed_link(), [signed_in(bob) if bob else Client() for _ in range(4)]
    statuses = race(4, lambda n: clients[n].post(link, FORM).status_code)
    assert statuses.count(302) == 1
    assert set(statuses) <= {200, 302, 404, 409}
    assert CarenetMember.objects.count() == 1
    assert Record.objects.count() == (1 if has_account else 2)


def run_out(family):
    Invitation.objects.update(expires_at=timezone.now() - timedelta(minutes=1))
    assert Invitation.objects.expired().count() == 1


def withdraw(family):
    path = f"/record/{family.record_id}/sharing/invitation/{Invitation.objects.get().pk}/withdraw"
    signed_in(family.record.owner).post(path)


def delete_carenet(family):
    signed_in(family.record.owner).post(f"{page_of(family)}delete")


def change_owner(family):
    ownership.set_owner(SETUP, family.record, factories.account())


def disable_sender(family):
    Account.objects.update(state="disabled")


@pytest.mark.parametrize(
    "end", [run_out, withdraw, delete_carenet, change_owner, disable_sender, invite]
)
def test_a_link_dies_with_what_it_rests_on(client, family, end):
    invite(family)
    end(family)
    response = client.post(mailed_link(0), FORM)
    assert (response.status_code, "Please ask for a new one" in response.text) == (404, True)
    assert not Account.objects.filter(email="bob@example.org").exists()
    assert AuditEvent.objects.filter(action="change_account", allowed=False).exists()


def test_somebody_who_is_removed_cannot_return_by_a_kept_link(family):
    bob = factories.account("bob")
    factories.carenet(family.record, "Family", members=[bob])
    invite(family)
    signed_in(family.record.owner).post(f"{page_of(family)}person/{bob.pk}/remove")
    assert signed_in(bob).post(mailed_link()).status_code == 404
    assert grants_of(bob) == ()


def test_only_the_digest_of_a_link_is_stored(family):
    invite(family)
    assert mailed_link().partition("=")[2] not in str(Invitation.objects.values().get())


def test_invitations_to_one_address_are_limited(family):
    assert [invite(family).status_code for _ in range(6)] == [200] * 5 + [429]
    assert len(mail.outbox) == 5


@pytest.mark.parametrize("email", ["", "bob", "bob@example.org\nBcc: eve@example.org"])
def test_a_bad_address_is_explained_and_nothing_is_sent(family, email):
    assert 'class="notice error"' in invite(family, email).text
    assert not mail.outbox
    assert not Invitation.objects.exists()


def test_sign_up_is_closed_unless_the_admin_opens_it(client):
    response = client.post("/signup", {"email": "bob@example.org"})
    assert (response.status_code, "need an invitation" in response.text) == (403, True)
    assert "/signup" not in client.get("/login").text
    assert not mail.outbox


def test_open_sign_up_makes_no_account_until_the_address_is_proved(client, settings):
    settings.PHR_OPEN_SIGNUP = True
    assert "/signup" in client.get("/login").text
    client.post("/signup", {"email": "bob@example.org"})
    assert not Account.objects.exists()
    client.post(mailed_link(), FORM)
    assert Record.objects.get().owner.email == "bob@example.org"


def test_closing_sign_up_stops_the_links_already_sent(client, settings):
    settings.PHR_OPEN_SIGNUP = True
    client.post("/signup", {"email": "bob@example.org"})
    settings.PHR_OPEN_SIGNUP = False
    assert client.post(mailed_link(), FORM).status_code == 403
    assert not Account.objects.exists()


def test_open_sign_up_is_limited_and_does_not_tell_who_has_an_account(client, settings):
    settings.PHR_OPEN_SIGNUP = True
    for email in (factories.account().email, "new@example.org"):
        answers = [client.post("/signup", {"email": email}) for _ in range(6)]
        assert [a.get("Location") for a in answers] == ["/account/mail-sent"] * 5 + [None]


def test_an_admin_invites_somebody_to_make_an_account(client):
    admin = signed_in(factories.admin())
    admin.post("/admin/accounts/invitation/add/", {"email": "bob@example.org"})
    assert "bob@example.org" in admin.get("/admin/accounts/invitation/").text
    client.post(mailed_link(), FORM)
    bob = Record.objects.get().owner
    assert (bob.email, bob.is_staff) == ("bob@example.org", False)


def test_claiming_a_contact_address_does_not_keep_its_holder_from_signing_up(client, family):
    squatter = factories.account("mallory", contact_email="bob@example.org")
    invite(family)
    assert "I already have an account" in client.get(mailed_link()).text
    client.post(mailed_link(), FORM)
    assert family.members.get().account.email == "bob@example.org"
    assert not grants_of(squatter)
