import pytest
from django.contrib.auth.models import Permission

from apps_registry import pictures
from apps_registry.models import App, Listing
from phr_auth.directory import browsing
from tests import factories
from tests.directory.applicants import PROFILE, applied, approved, picture, upload
from tests.oauth1.parties import Consumer, browser_of
from tests.smart.launch.apps import smart_app

pytestmark = pytest.mark.django_db


@pytest.fixture
def patient():
    return browser_of(factories.record().owner)


def names(browser, **query):
    return [app.name for app in browser.get("/directory/", query).context["page"]]


def test_only_apps_that_a_patient_can_connect_are_listed(patient):
    factories.oauth1_app("open")
    applied()
    for app in (factories.app(enabled=False), factories.oauth1_app(role="chrome")):
        assert patient.get(f"/directory/{app.pk}/").status_code == 404
    assert names(patient) == ["Open"]


@pytest.mark.parametrize(
    ("query", "found"),
    [("PILL", 1), ("prescriptions example", 1), ("pill banana", 0), ("%", 0), ("' OR 1=1", 0)],
)
def test_a_search_finds_the_apps_that_mention_every_word(patient, query, found):
    approved()
    factories.app()
    assert names(patient, q=query) == ["Pill Pal"] * found


def test_a_long_list_has_pages_that_keep_the_search(patient, monkeypatch):
    monkeypatch.setattr(browsing, "PER_PAGE", 2)
    for name in ("zc", "za", "zb"):
        factories.app(name)
    assert "?q=z&amp;page=2" in patient.get("/directory/?q=z").text
    assert names(patient, q="z", page=2) == ["Zc"]
    assert names(patient, page="x") == ["Za", "Zb"]


def test_the_profile_page_shows_every_item_and_keeps_text_as_text(patient):
    app = approved(details="<img src=x> javascript:alert(1) https://example.org/tour").app
    page = patient.get(f"/directory/{app.pk}/").text
    for name in PROFILE.keys() - {"details"}:
        assert PROFILE[name] in page
    assert ("&lt;img src=x&gt;" in page, 'href="javascript' in page) == (True, False)
    assert 'href="https://example.org/tour"' in page
    assert page.count("data:image/png;base64,") == 2
    assert "<strong>Medicines</strong>" in page


@pytest.mark.parametrize(
    ("scopes", "lasting"), [("patient/*.rs", False), ("patient/*.rs system/*.rs", True)]
)
def test_a_launched_app_is_marked_as_lasting_if_it_is_also_a_service(patient, scopes, lasting):
    app = smart_app("asymmetric", scopes=scopes).app
    for path in ("/directory/", f"/directory/{app.pk}/"):
        assert ("Asks for lasting access" in patient.get(path).text) == lasting


@pytest.mark.parametrize("protocol", ["oauth1", "dossia"])
def test_the_consent_page_shows_logo_privacy_terms_and_support(patient, protocol):
    app = approved(protocol).app
    page = patient.get(Consumer.of(app).asking().link).text
    assert pictures.to_text(app.logo) in page
    for name in ("privacy_url", "terms_url", "support_contact"):
        assert PROFILE[name] in page


@pytest.mark.parametrize("environment", ["development", "staging", "production"])
def test_pages_outside_production_carry_a_banner(client, patient, settings, environment):
    settings.PHR_ENV = environment
    pages = [patient.get(path) for path in ("/", "/directory/", "/developers/", "/nothing")]
    pages += [client.get("/login"), patient.get("/oauth/authorize")]
    pages += [browser_of(factories.admin()).get("/admin/", follow=True)]
    for page in pages:
        assert ('class="environment"' in page.text) == (environment != "production")


def test_an_admin_gives_any_app_a_logo_and_screenshots():
    app, admin = factories.app(), browser_of(factories.admin())
    form = {"app": app.pk, "logo": upload(picture()), "caption_2": "Home"}
    form["screenshot_2"] = upload(picture())
    assert admin.post("/admin/apps_registry/listing/add/", form).status_code == 302
    path = f"/admin/apps_registry/listing/{Listing.objects.get().pk}/change/"
    assert admin.get(path).text.count("data:image/png") == 2
    reader = factories.account(is_staff=True)
    reader.user_permissions.set(Permission.objects.filter(codename="view_listing"))
    assert browser_of(reader).get(path).status_code == 200
    assert admin.post(path, {"logo_remove": "on"}).status_code == 302
    assert (bytes(App.objects.get().logo), Listing.objects.get().screenshots) == (b"", [])
