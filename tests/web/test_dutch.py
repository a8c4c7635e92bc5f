"""The Dutch catalogue is whole, and the browser's language chooses it."""

import gettext
import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import translation

from phr_auth.portal.reading import elements, fhir
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from records.models import Carenet
from records.ownership import DEFAULT_CARENETS
from tests import factories as make
from tests.accounts.steps import mailed_link, new_password
from tests.harness.environment import ROOT
from tests.harness.skips import require_program
from tests.indivo.signing import Api, send
from tests.nuts.network import EMPLOYEE, HOME, INTERNAL, Network
from tests.sso import hospital

PO = Path("phr_auth/locale/nl/LC_MESSAGES/django.po")
MO = PO.with_suffix(".mo")
SOURCES = ("apps_registry", "phr_auth", "records", "templates")
PLACEHOLDER = re.compile(r"%(?:\(\w+\))?[a-z%]|</?\w+>")


def messages_in(path):
    """Pairs of English and Dutch; a message with a plural gives two."""
    with path.open("rb") as file:
        catalogue = gettext.GNUTranslations(file)._catalog
    return {
        (key if isinstance(key, str) else key[0], text) for key, text in catalogue.items() if key
    }


MESSAGES = messages_in(ROOT / MO)
ONLY_ENGLISH = {english for english, _ in MESSAGES} - {dutch for _, dutch in MESSAGES}


def run(*command, cwd=ROOT):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_every_string_in_the_source_is_translated(tmp_path, monkeypatch):
    """If this fails: `make messages`, translate what is new, and `make messages` again."""
    compare = require_program("msgcmp")
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "manage.py", tmp_path)
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "phr_auth.settings")
    run(sys.executable, "manage.py", "makemessages", "--locale=nl", "--keep-pot", cwd=tmp_path)
    found = tmp_path / "phr_auth/locale/django.pot"
    assert "templates/account/mail/invitation.txt" in found.read_text()
    run(compare, PO, found)


def test_the_compiled_catalogue_is_that_of_the_po_file(tmp_path):
    run(require_program("msgfmt"), "--check", "--output-file", tmp_path / "fresh.mo", PO)
    assert messages_in(tmp_path / "fresh.mo") == MESSAGES


def test_a_translation_keeps_its_placeholders_and_markup():
    assert not [
        dutch
        for english, dutch in MESSAGES
        if sorted(PLACEHOLDER.findall(english)) != sorted(PLACEHOLDER.findall(dutch))
    ]


def test_the_reader_is_u_and_a_carenet_is_a_kring():
    for english, dutch in MESSAGES:
        assert not re.search(r"\b(je|jij|jou|jouw)\b", dutch, re.IGNORECASE)
        if "carenet" in PLACEHOLDER.sub("", english).lower():
            assert "kring" in dutch.lower()


@pytest.fixture
def browser(db):
    yield Client(headers={"Accept-Language": "nl-NL,nl;q=0.9,en;q=0.8"})
    translation.deactivate()  # A page leaves its language on in the thread.


@pytest.fixture
def record(db):
    record = make.record(make.account("alice", password=None))
    make.resource(record, "Condition", code={"text": "Astma"})
    make.consent(make.app("dagboek"), record)
    return record


def assert_dutch(page, words):
    assert page.status_code == 200
    assert '<html lang="nl">' in page.text
    pieces = {html.unescape(piece).strip() for piece in re.split(r"<[^>]*>", page.text)}
    assert any(words in piece for piece in pieces)
    assert sorted(pieces & ONLY_ENGLISH - set(DEFAULT_CARENETS)) == []  # Those names are data.


def test_the_login_page_follows_the_browser(browser):
    assert_dutch(browser.get("/login"), "Wachtwoord vergeten?")
    french = browser.get("/login", headers={"Accept-Language": "fr"})
    assert "Forgot your password?" in french.text


def test_the_portal_is_in_dutch(browser, record):
    browser.force_login(record.owner)
    assert_dutch(browser.get("/"), "Mijn dossiers")
    for name, words in [
        ("documents", "Gezondheidsproblemen"),
        ("sharing", "Wat elke kring ziet"),
        ("apps", "Mag het hele dossier lezen"),
        ("history", "Een beheerder maakte het dossier aan."),
    ]:
        assert_dutch(browser.get(reverse(f"portal:{name}", args=[record.pk])), words)


def test_the_consent_page_is_in_dutch(browser, record):
    browser.force_login(record.owner)
    service = make.app("nacht", autonomous=True, has_ui=False, start_url="")
    page = browser.get(reverse("portal:add", args=[record.pk, service.pk]))
    assert_dutch(page, "Nacht blijvende toegang geven?")


def test_the_dossier_and_its_used_link_are_in_dutch(browser, record):
    key = hospital.new_key()
    dossiers.link(make.SETUP, Dossier(app=key.app, clientid="D42"), record)
    link = hospital.url(key)
    assert_dutch(browser.get(link, follow=True), "De patiënt kan zien")
    assert "Deze link is al gebruikt." in Client(headers={"Accept-Language": "nl"}).get(link).text


def test_the_confirmation_of_a_dutch_nuts_contract_is_in_dutch(browser, client):
    network = Network(client)
    body = {"type": "BehandelaarLogin", "language": "NL", "legalEntity": HOME}
    contract = network.call(f"{INTERNAL}/contract/drawup", body).json()["message"]
    session = network.start("employeeid", contract, params={"employee": EMPLOYEE}).json()
    assert_dutch(browser.get(session["sessionPtr"]["url"]), "Bevestig wie u bent")


def test_mail_is_in_the_language_of_the_page_that_asked_for_it(browser, mailoutbox):
    browser.post(reverse("account_reset_password"), {"email": make.account().email})
    assert [mail.subject for mail in mailoutbox] == ["Kies een nieuw wachtwoord"]


def test_one_refusal_is_dutch_on_a_page_and_english_in_the_api(browser):
    record, taken = make.record(), {"name": "Family"}
    browser.force_login(record.owner)
    page = browser.post(reverse("portal:create_carenet", args=[record.pk]), taken, follow=True)
    assert "Er is al een kring met deze naam" in page.text

    session = Api(make.oauth1_app(role="chrome")).sign_in(record.owner)
    *request, headers = session.signed("POST", f"/records/{record.pk}/carenets/", **taken)
    reply = send(*request, headers | {"Accept-Language": "nl"})
    assert reply.text == "Carenet name is already taken"


def test_a_code_in_a_document_is_put_in_dutch_and_free_text_is_not():
    allergy = {"criticality": "high", "note": [{"text": "mild"}]}
    with translation.override("nl"):
        assert list(fhir.facts(allergy)) == [("Ernst", "Hoog risico"), ("Notities", "mild")]


def test_a_result_has_a_decimal_comma():
    with translation.override("nl"):
        assert elements.words({"value": 1.125, "unit": "mg"}) == "1,125 mg"


def test_somebody_who_signs_up_in_dutch_gets_carenets_with_dutch_names(browser, settings):
    settings.PHR_OPEN_SIGNUP = True
    browser.post("/signup", {"email": "bob@example.org"})
    browser.post(mailed_link(), new_password(name="Bob Voorbeeld"))
    names = Carenet.objects.values_list("name", flat=True)
    assert sorted(names) == ["Artsen", "Familie", "Werk/School"]


def test_a_text_of_allauth_says_u_too(browser, record):
    browser.force_login(record.owner)
    assert_dutch(browser.post("/logout", follow=True), "U bent uitgelogd.")
