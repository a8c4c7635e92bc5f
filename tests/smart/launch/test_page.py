"""How the consent page starts, and what an answer that leaves fields out means."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone

from apps_registry import consents
from tests import factories
from tests.factories import SETUP
from tests.smart.launch.apps import found, smart_app, ticked


def selected(page):
    return re.findall(r'<option value="([^"]*)" selected>', page.text)


@pytest.mark.parametrize("sent", [{"limits": "shown"}, {"limits": "shown", "kinds": "results"}])
def test_a_script_need_not_send_the_lists_of_the_page_back(app, alice, record, data, sent):
    tokens = app.launch(alice, {"record_id": record.pk} | sent)
    assert found(tokens, "Observation") == {data.result}
    assert found(tokens, "Condition") == (403 if "kinds" in sent else {data.condition})
    assert "refresh_token" in tokens


@pytest.mark.parametrize("where", ["consent page", "portal"])
def test_a_quick_yes_keeps_the_app_in_its_carenet(app, alice, record, data, where):
    family = factories.carenet(record, "Family", types=["Immunization"])
    if where == "portal":
        factories.consent(app.app, record)
        consents.narrow(SETUP, app.app, record, carenet=family)
    else:
        app.launch(alice, {"carenet": family.pk})
    assert str(family.pk) in selected(alice.get(app.link()))
    assert found(app.launch(alice), "Condition") == set()
    assert found(app.launch(alice, {"carenet": ""}), "Condition") == {data.condition}


def test_placing_an_app_for_guests_does_not_confine_the_owner(app, alice, work, data):
    assert found(app.launch(alice), "Condition") == {data.condition}


def test_a_quick_yes_keeps_the_duration_and_reading_only(app, alice, record):
    scope = "offline_access patient/Condition.cruds"
    app.launch(alice, ticked("conditions", duration="day"), scope=scope)
    assert selected(alice.get(app.link(scope=scope))) == ["day"]
    assert app.launch(alice, scope=scope)["scope"] == "offline_access patient/Condition.rs"
    assert record.consents.get().expires_at <= timezone.now() + timedelta(days=1)


def test_a_quick_yes_does_not_give_the_lasting_access_that_she_declined(app, alice):
    app.launch(alice, {"duration": "visit"})
    assert "refresh_token" not in app.launch(alice)
    assert "refresh_token" in app.launch(alice, {"duration": "forever"})


def test_only_a_guest_is_told_to_ask_the_owner(app, alice, bob, work, record):
    in_carenet = app.link(launch=app.handle(alice, record, carenet=work.pk))
    assert "Choose “Disconnect”" in alice.get(in_carenet).text
    assert "The owner of the record can also" in bob.get(app.link()).text


def test_the_portal_marks_an_app_that_is_also_a_service_as_lasting(app, alice):
    app.launch(alice, scope="patient/*.rs")
    assert "Lasting access" not in alice.get("/").text
    smart_app("asymmetric", scopes="patient/*.rs system/*.rs").launch(alice, scope="patient/*.rs")
    assert "Lasting access" in alice.get("/").text
