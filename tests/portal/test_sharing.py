import html
import re
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.core import mail
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from apps_registry import consents
from phr_auth.accounts.models import Invitation
from phr_auth.portal import record_urls
from records import access, ownership, sharing
from records.access import Grant
from records.models import AuditEvent, Carenet, Placement
from tests import factories
from tests.accounts.steps import mailed_link, signed_in
from tests.factories import SETUP

pytestmark = pytest.mark.django_db


@pytest.fixture
def it():
    """Alice's record, with a shared and an unshared document, and Bob in Family."""
    record, bob = factories.record(factories.account("alice")), factories.account("bob")
    family = factories.carenet(record, "Family", members=[bob], types=["Immunization"])
    return SimpleNamespace(
        record=record,
        bob=bob,
        family=family,
        alice=signed_in(record.owner),
        jab=factories.resource(record, "Immunization", vaccineCode={"text": "Measles"}),
        gout=factories.resource(record, "Condition", code={"text": "Gout"}),
        sharing=f"/record/{record.pk}/sharing/",
        carenet=f"/record/{record.pk}/sharing/{family.pk}/",
    )


def titles(response):
    return set(re.findall(r'class="title" href="[^"]+">([^<]*)', response.text))


def bob_sees(it):
    return titles(signed_in(it.bob).get(f"/record/{it.record.pk}/"))


def decide(it, document, form):
    return it.alice.post(f"/record/{it.record.pk}/document/{document.pk}/sharing", form)


def grid_form(it):
    text = it.alice.get(it.sharing).text
    ticked = html.unescape(re.search(r'name="ticked" value="([^"]*)"', text)[1])
    return {"ticked": ticked, "share": ticked.split()}


def every_url(it, **ids):
    invitation = Invitation.objects.create(record=it.record, expires_at=timezone.now())
    ids = {
        "record_id": it.record.pk,
        "carenet_id": it.family.pk,
        "document_id": it.jab.pk,
        "version_id": it.jab.pk,
        "account_id": it.bob.pk,
        "invitation_id": invitation.pk,
    } | ids
    for route in record_urls.pages:
        own = {name: ids[name] for name in route.pattern.converters}
        yield route.name, reverse(f"portal:{route.name}", kwargs=own)


@pytest.mark.parametrize(
    ("who", "refused", "open_pages"),
    [
        ("nobody", 302, set()),
        ("stranger", 404, set()),
        ("guest", 404, {"documents", "document", "download"}),
    ],
)
def test_each_page_turns_away_those_who_may_not_use_it(it, who, refused, open_pages):
    client = {"stranger": signed_in(factories.account()), "guest": signed_in(it.bob)}.get(who)
    client, before = client or Client(), AuditEvent.objects.latest("pk").pk
    for name, url in every_url(it):
        form = {"name": "X", "email": "x@example.org", "status": "archived", "never_share": "yes"}
        statuses = {client.get(url).status_code, client.post(url, form).status_code} - {405}
        assert statuses == {200 if name in open_pages else refused}, url
    done = AuditEvent.objects.filter(pk__gt=before, allowed=True)
    assert {event.action for event in done} <= {"read", "list"}
    assert not mail.outbox


def test_a_carenet_of_another_record_is_not_found_under_ones_own(it):
    foreign = factories.carenet(factories.record())
    urls = [url for _, url in every_url(it, carenet_id=foreign.pk) if str(foreign.pk) in url]
    for url in urls:
        assert {it.alice.get(url).status_code, it.alice.post(url).status_code} - {405} == {404}
    assert len(urls) == 9
    response = it.alice.post(f"{it.sharing}types", {"share": [f"{foreign.pk}:Condition"]})
    assert (response.status_code, foreign.types.count()) == (404, 0)


def test_a_carenet_is_made_renamed_and_deleted(it):
    page = it.alice.post(f"{it.sharing}new", {"name": " Neighbours "})["Location"]
    it.alice.post(f"{page}rename", {"name": "Street"})
    assert Carenet.objects.filter(name="Street").exists()
    app = factories.app()
    factories.consent(app, it.record, carenet=it.family)
    it.alice.post(f"{it.carenet}delete")
    assert access.grants_of(it.bob) == consents.grants(app.pk, it.record.pk) == ()


@pytest.mark.parametrize(
    ("name", "reason"),
    [("family", "already taken"), (" ", "needs a name"), ("x" * 41, "at most 40")],
)
def test_a_bad_name_leads_back_with_its_reason(it, name, reason):
    assert reason in it.alice.post(f"{it.sharing}new", {"name": name}, follow=True).text
    assert it.record.carenets.count() == 3


def test_the_grid_shares_and_unshares_types(it):
    it.alice.post(f"{it.sharing}types", grid_form(it) | {"share": [f"{it.family.pk}:Condition"]})
    assert bob_sees(it) == {"Gout"}


def test_a_grid_that_was_left_open_does_not_share_again_what_was_taken_back(it):
    stale = grid_form(it)
    sharing.share_type(SETUP, it.family, "Immunization", False)
    it.alice.post(f"{it.sharing}types", stale)
    assert bob_sees(it) == set()


def test_a_type_with_odd_characters_can_be_unshared(it):
    sharing.share_type(SETUP, it.family, 'urn:a b:100%\n"é"')
    it.alice.post(f"{it.sharing}types", grid_form(it) | {"share": []})
    assert not it.family.types.exists()


def test_an_exception_beats_the_type_and_never_share_beats_both(it):
    decide(it, it.jab, {str(it.family.pk): "hide"})
    decide(it, it.gout, {str(it.family.pk): "show"})
    assert bob_sees(it) == {"Gout"}
    assert titles(it.alice.get(it.sharing)) == {"Gout", "Measles"}
    decide(it, it.gout, {"never_share": "yes"})
    assert bob_sees(it) == set()
    decide(it, it.gout, {"never_share": "no"})
    decide(it, it.jab, {str(it.family.pk): "type"})
    assert bob_sees(it) == {"Gout", "Measles"}


def test_a_bad_choice_saves_none_of_the_form(it):
    work = factories.carenet(it.record)
    decide(it, it.gout, {str(it.family.pk): "show", str(work.pk): "maybe"})
    assert not Placement.objects.exists()


def test_a_preview_shows_what_the_person_sees_through_all_her_carenets(it):
    hidden = factories.document(it.record, label="Diary")
    factories.carenet(it.record, members=[it.bob], types=["Condition"])
    preview = f"{it.sharing}person/{it.bob.pk}/preview/"
    assert titles(it.alice.get(preview)) == {"Measles", "Gout"}
    assert titles(it.alice.get(f"{it.carenet}preview/")) == {"Measles"}
    assert it.alice.get(f"{preview}{it.gout.pk}/").status_code == 200
    assert it.alice.get(f"{preview}{hidden.pk}/").status_code == 404
    assert not AuditEvent.objects.filter(principal=it.bob.email).exists()
    assert bob_sees(it) == {"Measles", "Gout"}


def test_a_preview_does_not_name_people_outside_the_record(it):
    for pk in (factories.account("carol").pk, 10**30):
        response = it.alice.get(f"{it.sharing}person/{pk}/preview/")
        assert (response.status_code, "Carol" in response.text) == (404, False)


def test_removing_somebody_takes_effect_on_her_next_request(it):
    bob = signed_in(it.bob)
    it.alice.post(f"{it.carenet}person/{it.bob.pk}/remove")
    assert bob.get(f"/record/{it.record.pk}/").status_code == 404


def test_a_placed_app_keeps_its_limits_and_can_be_taken_out(it):
    app, end = factories.app(), timezone.now() + timedelta(days=3)
    whole = factories.consent(app, it.record, types=["Condition"], expires_at=end)
    it.alice.post(f"{it.carenet}apps/add", {"app": app.pk})
    placed = it.family.consents.get()
    assert (placed.types, placed.expires_at, placed.writes) == (["Condition"], end, False)
    it.alice.post(f"{it.carenet}apps/remove", {"app": app.pk})
    assert consents.grants(app.pk, it.record.pk) == (whole.grant,)


def test_an_unconnected_or_autonomous_app_cannot_be_placed(it):
    checker = factories.oauth1_app(autonomous=True)
    factories.consent(checker, it.record)
    for app in (checker, factories.app()):
        response = it.alice.post(f"{it.carenet}apps/add", {"app": app.pk}, follow=True)
        assert "cannot be added" in response.text
    assert not it.family.consents.exists()


def test_the_owner_invites_and_removes_a_guardian(it):
    it.alice.post(f"{it.sharing}invite", {"email": it.bob.email, "role": "Father"})
    signed_in(it.bob).post(mailed_link())
    assert it.record.shares.get().role_label == "Father"
    assert bob_sees(it) == {"Measles", "Gout"}
    it.alice.post(f"{it.sharing}person/{it.bob.pk}/remove")
    assert Grant(it.record.pk) not in access.grants_of(it.bob)
    history = html.unescape(it.alice.get(f"/record/{it.record.pk}/history/").text)
    assert "invited bob@example.org to be a guardian" in history


def test_a_guardian_cannot_choose_guardians_but_can_step_down(it):
    carol = factories.account("carol")
    for account in (it.bob, carol):
        ownership.share_fully(SETUP, it.record, account)
    bob = signed_in(it.bob)
    for path in ("invite", f"person/{carol.pk}/remove"):
        response = bob.post(f"{it.sharing}{path}", {"email": "eve@example.org"})
        assert (response.status_code, "owner can choose" in response.text) == (403, True)
    assert AuditEvent.objects.filter(record_id=it.record.pk, allowed=False).count() == 2
    assert not mail.outbox
    assert bob.post(f"{it.sharing}person/{it.bob.pk}/remove")["Location"] == "/"
    assert it.record.shares.get().account == carol
