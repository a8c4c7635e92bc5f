import io
import re
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.utils import timezone

from apps_registry import consents
from apps_registry.models import App, SsoKey
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier, Visit
from records.models import AuditEvent
from tests import factories as make
from tests.factories import SETUP
from tests.sso import hospital

pytestmark = pytest.mark.django_db

FRAME = {"Sec-Fetch-Dest": "iframe"}
KEYS = "/admin/apps_registry/ssokey/"


@pytest.fixture
def key():
    return hospital.new_key(frame_ancestors=["https://epd.example.org"])


@pytest.fixture
def record(key):
    record = make.record(label="Alice Example")
    make.resource(record, "Condition", code={"text": "Asthma"})
    make.resource(record, "Immunization", vaccineCode={"text": "Flu vaccine"})
    dossiers.link(SETUP, Dossier(app=key.app, clientid="D42"), record)
    return record


@pytest.fixture
def home(client, key, record):
    return client.get(hospital.url(key, user_firstname="Dana", user_lastname="Demo")).url


@pytest.fixture
def admin_client():
    client = Client()
    client.force_login(make.admin())
    return client


def test_the_dossier_shows_patient_professional_and_documents(client, home, record):
    page = client.get(home)
    assert all(text in page.text for text in ("Alice Example", "Dana Demo", "Asthma"))
    assert "only a part" not in page.text
    assert page["Content-Security-Policy"].endswith("frame-ancestors https://epd.example.org")
    owner = Client()
    owner.force_login(record.owner)
    assert "Dana Demo" in owner.get(f"/record/{record.pk}/history/", follow=True).text


def test_a_session_opens_only_the_dossier_that_was_signed_for(client, key, home):
    secret = make.resource(make.record(), "Condition")
    other = Client().get(hospital.url(key, clientid="D43")).url
    assert client.get(other).status_code == 403
    assert client.get(f"{home}documents/{secret.pk}").status_code == 404
    assert client.get(f"{home}downloads/{secret.pk}").status_code == 404
    assert Client().get(home).status_code == 403


def test_stored_html_is_only_ever_a_download(client, home, record):
    page = make.document(record, b"<script>alert(1)</script>", "text/html")
    assert "<script>" not in client.get(f"{home}documents/{page.pk}").text
    download = client.get(f"{home}downloads/{page.pk}")
    assert download["Content-Disposition"].startswith("attachment")
    assert "sandbox" in download["Content-Security-Policy"]


def test_narrowing_and_revoking_hold_for_open_sessions_and_new_urls(client, key, home, record):
    net = make.carenet(record, "Physicians", types=["Immunization"])
    consents.narrow(SETUP, key.app, record, carenet=net)
    page = client.get(hospital.url(key), follow=True).text
    assert ("Flu vaccine" in page, "Asthma" in page, "only a part" in page) == (True, False, True)
    consents.revoke(SETUP, key.app, record)
    dossiers.link(SETUP, Dossier.objects.get(), record)
    for url in (home, hospital.url(key)):
        assert "does not share" in client.get(url).text
    assert AuditEvent.objects.filter(record_id=record.pk, allowed=False).count() == 2


def test_a_type_that_an_admin_takes_from_the_app_leaves_open_sessions(client, home):
    App.objects.update(data_types=["Immunization"])
    page = client.get(home).text
    assert ("Flu vaccine" in page, "Asthma" in page) == (True, False)


@pytest.mark.parametrize(
    "ending",
    [
        lambda client, home: Visit.objects.update(expires_at=timezone.now() - timedelta(minutes=1)),
        lambda client, home: App.objects.update(enabled=False),
        lambda client, home: client.post(f"{home}close"),
        lambda client, home: dossiers.link(SETUP, Dossier.objects.get(), make.record()),
    ],
    ids=["idle", "app disabled", "closed", "linked to another record"],
)
def test_a_session_ends(client, home, ending):
    ending(client, home)
    assert "no open session" in client.get(home).text


def test_activity_does_not_stretch_a_session_past_eight_hours(client, home):
    Visit.objects.update(started_at=timezone.now() - timedelta(hours=7, minutes=59))
    client.get(home)
    assert Visit.objects.get().expires_at < timezone.now() + timedelta(minutes=2)


def test_the_next_professional_at_a_computer_ends_the_last_ones_sessions(client, key, home):
    client.get(hospital.url(key, clientid="D43"))
    assert Visit.objects.count() == 2
    client.get(hospital.url(key, userid="u8", clientid="D44"))
    assert Visit.objects.get().professional.userid == "u8"


def test_a_frame_without_cookies_moves_its_session_to_a_window_once(key, record):
    arrive = Client().get(hospital.url(key), headers=FRAME).url
    offer = Client().get(arrive, headers=FRAME).text
    assert "Alice" not in offer
    form = f"ticket={re.search(r'name=.ticket. value=.([0-9a-f]+)', offer)[1]}"
    posts = [
        Client().post(arrive, form, "application/x-www-form-urlencoded", follow=True) for _ in "12"
    ]
    assert "Asthma" in posts[0].text
    assert posts[1].status_code == 403


def test_a_frame_that_keeps_its_cookie_leaves_no_ticket(client, key, record):
    assert "Asthma" in client.get(hospital.url(key), headers=FRAME, follow=True).text
    assert Visit.objects.get().ticket == ""


def test_an_admin_makes_a_key_whose_secret_shows_once(admin_client):
    form = {"app": make.app().pk, "key": "new", "seconds_back": 300, "seconds_ahead": 60}
    shown = admin_client.post(f"{KEYS}add/", form).text
    key = SsoKey.objects.get()
    assert len(key.secret) == 64
    assert key.secret in shown
    assert key.secret not in admin_client.get(f"{KEYS}{key.pk}/change/").text


def test_revoking_a_key_ends_its_sessions(admin_client, client, key, home):
    admin_client.post(KEYS, {"action": "revoke_selected", "_selected_action": key.pk})
    assert client.get(home).status_code == 403


def test_an_admin_links_a_clientid_to_an_existing_record(admin_client, client, key):
    client.get(hospital.url(key))
    dossier, record = Dossier.objects.get(), make.record(label="Known Patient")
    admin_client.post(f"/admin/sso/dossier/{dossier.pk}/change/", {"record": record.pk})
    assert "Known Patient" in client.get(hospital.url(key), follow=True).text
    assert not dossier.record.consents.live().exists()


def test_the_admin_explains_a_url_without_spending_it(admin_client, client, key, settings):
    url = hospital.url(key, settings.PHR_BASE_URL)

    def explain(pasted):
        return admin_client.post(f"{KEYS}explain/", {"url": pasted}).text

    wrong = explain(url.replace("userid=u7", "userid=u8"))
    assert "does not fit the secret" in wrong
    assert "|u8|3" in wrong
    assert "would open" in explain(url)
    assert client.get(url).status_code == 302
    assert "has been used" in explain(url)
    assert client.post(f"{KEYS}explain/", {"url": url}).status_code == 302


def test_the_command_prints_a_url_that_works_with_pinned_names(client, key):
    SsoKey.objects.update(parameters=["locale", "user_lastname"])
    out, options = io.StringIO(), ["--key=epd1", "--userid=u7", "--clientid=D42"]
    call_command("sso_url", *options, "user_lastname=Demo", stdout=out)
    assert "Demo" in client.get(out.getvalue().strip(), follow=True).text
    with pytest.raises(CommandError, match="not among those pinned"):
        call_command("sso_url", *options, "area=outcome")
