import re

import pytest
from django.contrib.auth.models import Permission

from apps_registry.models import App
from phr_auth.directory import applications, credentials, developer_pages
from phr_auth.directory.models import Registration, Submission
from records.limits import Limit
from records.models import Account, AuditEvent
from records.refusals import Conflict
from tests import factories
from tests.directory.applicants import SERVICE, applied, approved, decide, picture, send, upload
from tests.factories import SETUP
from tests.harness.races import race
from tests.oauth1.parties import Consumer, browser_of, fields
from tests.smart import services

pytestmark = pytest.mark.django_db

ELSEWHERE = "https://elsewhere.example.org/back"


def refused(protocol="oauth1", **changes):
    browser = browser_of(factories.account())
    response = send(browser, f"/developers/apply/{protocol}", protocol, **changes)
    assert response.status_code == 400
    assert not Registration.objects.exists()
    return response


def review_of(submission):
    path = f"/admin/directory/submission/{submission.pk}/change/"
    return browser_of(factories.admin()).get(path).text


def test_the_developer_s_pages_need_a_login(client):
    for path in ("/developers/", "/developers/apply/smart", f"{applied().page}registry.json"):
        assert client.get(path)["Location"].startswith("/login")


def test_an_application_registers_nothing_and_is_mailed_to_the_admins(mailoutbox):
    admin = factories.admin()
    factories.account(is_staff=True)
    submission = applied().registration.waiting
    assert not App.objects.exists()
    assert [mail.to for mail in mailoutbox] == [[admin.email]]
    assert f"/submission/{submission.pk}/" in mailoutbox[0].body
    assert not [event for event in AuditEvent.objects.all() if "Added" in str(event.detail)]


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("description", "word " * 31, "at most 30 words; this has 31"),
        ("details", "word " * 301, "at most 300 words"),
        ("caption_1", "one two three four five six", "at most 5 words"),
        ("caption_1", "", "what the screenshot shows"),
        ("name", "Pill \u202elaP", "control characters"),
        ("logo", None, "required"),
        ("logo", upload(b"<svg/>"), "no PNG, GIF or JPEG"),
        ("privacy_url", "JavaScript:alert(1)", "not allowed"),
        ("terms_url", "ftp://example.org/", "https://"),
        ("site_url", "example.org", "complete"),
        ("company_url", "", "required"),
        ("callback_url", "", "needs a callback"),
        ("start_url", "https://example.org/{secret}", "not a placeholder"),
        ("kinds", None, "required"),
        ("kinds", ["everything", "medicines"], "either"),
        ("autonomous_reason", "", "Tell patients why"),
    ],
)
def test_an_item_outside_its_limits_is_refused_by_name(field, value, reason):
    answers = {"autonomous": "on", "autonomous_reason": "At night.", field: value}
    errors = refused(**answers).context["form"].errors
    assert list(errors) == [field]
    assert reason in errors[field][0]


def test_items_at_their_limits_are_taken():
    app = approved(description="word " * 30, details="word " * 300, caption_1="a b c d e").app
    assert [len(text.split()) for text in (app.description, app.listing.details)] == [30, 300]


@pytest.mark.parametrize(
    ("answers", "reason"),
    [
        ({"scopes": "everything"}, "not a scope"),
        ({"redirect_uris": ""}, "Give a redirect URI"),
        ({"redirect_uris": "data:text/html,x"}, "not allowed"),
        ({"public": "on", "jwks_url": ELSEWHERE}, "cannot have keys"),
        (SERVICE, "needs a public key"),
        (SERVICE | {"key": "{"}, "Not valid JSON"),
        (SERVICE | {"key": '{"keys": []}'}, "holds no key"),
        (SERVICE | {"key": services.private_pem(services.rsa_key())}, "private key"),
    ],
)
def test_a_smart_registration_that_could_not_work_is_refused(answers, reason):
    assert reason in str(refused("smart", **answers).context["form"].errors)


def test_uploads_outlive_an_error_elsewhere_in_the_form():
    page = refused(name="").text
    kept = dict(re.findall(r'name="(\w+_kept)" value="([^"]+)"', page))
    app = approved(logo=None, screenshot_1=None, **kept).app
    assert bytes(app.logo).startswith(b"\x89PNG")
    assert len(app.listing.screenshots) == 1


def test_a_picture_that_is_carried_along_is_checked_like_an_upload():
    response = refused(logo=None, logo_kept="PHN2Zy8+")
    assert "no PNG" in response.text
    assert "PHN2Zy8+" not in response.text


@pytest.mark.parametrize("protocol", ["oauth1", "dossia", "smart"])
def test_an_applicant_chooses_no_power_id_or_key(protocol):
    other = factories.oauth1_app("other")
    wishes = dict.fromkeys(["all_records", "introspect"], "on") | {"records": "all"}
    wishes |= dict.fromkeys(["id", "app", "client_id", "consumer_key"], other.pk)
    wishes |= {"role": "chrome", "body_signing": "lenient", "secret": "x" * 20}
    developer = approved(protocol, **wishes)
    developer.edit(**wishes, name="Renamed")
    decide(developer.registration.waiting)
    app = developer.app
    assert (app.name, app.all_records, app.pk != other.pk) == ("Renamed", False, True)
    assert re.fullmatch("[0-9a-f]{32}", credentials.key_of(app, protocol)[1])
    if protocol == "smart":
        assert not app.smart.introspect
    else:
        assert (app.oauth1.role, app.oauth1.body_signing) == ("user", "strict")
        assert app.oauth1.profile == ("dossia" if protocol == "dossia" else "indivo")


@pytest.mark.parametrize("field", ["key", "jwks_url", "issuer"])
def test_another_app_s_key_or_issuer_cannot_be_claimed(field):
    jwks = {"keys": [services.jwk(services.rsa_key())]}
    services.service(jwks=jwks, jwks_url=ELSEWHERE, issuer=ELSEWHERE)
    claim = services.public_pem(services.rsa_key()) if field == "key" else ELSEWHERE
    assert "belongs to another app" in refused("smart", **{field: claim}).text


def test_nobody_else_reaches_a_developer_s_app():
    developer, stranger = approved(), browser_of(factories.account())
    for path in ("", "edit", "registry.json"):
        assert stranger.get(developer.page + path).status_code == 404
    for path in ("edit", "withdraw", "secret"):
        assert stranger.post(developer.page + path, {"serial": 0}).status_code == 404
    assert developer.registration.secret_due
    assert "Pill Pal" not in stranger.get("/developers/").text


def test_the_number_of_apps_and_of_forms_sent_is_limited(monkeypatch):
    monkeypatch.setattr(applications, "MAX_APPS", 1)
    monkeypatch.setattr(developer_pages, "FORMS_SENT", Limit("forms", 3, 60))
    browser, path = applied().browser, "/developers/apply/oauth1"
    assert send(browser, path).status_code == 302  # The same again is no second application.
    assert "at most 1 apps" in send(browser, path, name="Second").text
    assert send(browser, path, name="Third").status_code == 429
    assert Submission.objects.count() == 1


def test_an_approval_of_what_the_developer_has_since_edited_is_refused():
    developer = applied()
    seen = developer.registration.waiting
    developer.edit(callback_url=ELSEWHERE)
    assert ELSEWHERE not in review_of(seen)
    assert "changed this since you opened it" in decide(seen).text
    assert not App.objects.exists()
    decide(developer.registration.waiting)
    assert developer.app.callback_url == ELSEWHERE


def test_a_withdrawn_application_cannot_be_approved():
    developer = applied()
    seen = developer.registration.waiting
    developer.browser.post(f"{developer.page}withdraw")
    assert "already withdrawn" in decide(seen).text
    assert not App.objects.exists()


def test_a_disabled_account_s_application_cannot_be_approved():
    registration = applied().registration
    Account.objects.filter(pk=registration.developer_id).update(state="disabled")
    assert "not active" in decide(registration.waiting).text
    assert not App.objects.exists()


def test_parallel_approvals_make_one_app(transactional_db):
    pk, admin = applied().registration.waiting.pk, factories.admin()
    results = race(4, lambda: applications.approve(SETUP, admin, Submission.objects.get(pk=pk)))
    assert sorted(type(result).__name__ for result in results) == [*["Conflict"] * 3, "NoneType"]
    assert App.objects.count() == 1


def test_only_an_admin_who_may_register_apps_decides():
    submission, clerk = applied().registration.waiting, factories.account(is_staff=True)
    clerk.user_permissions.set(Permission.objects.filter(codename__endswith="_submission"))
    assert decide(submission, admin=clerk).status_code == 403
    assert "/login" in decide(submission, admin=submission.registration.developer)["Location"]
    assert not App.objects.exists()


def test_the_review_shows_everything_as_text_and_warns():
    App.objects.create(id="twin@apps.example.org", name="pill pal")
    answers = {"details": "<script>x</script>", "kinds": "everything"}
    page = review_of(applied("dossia", **answers).registration.waiting)
    for expected in ("&lt;script&gt;x", "session fixation", "has this name", "every kind of data"):
        assert expected in page
    assert page.count("data:image/png") == 2


def test_declining_needs_a_reason_and_the_developer_can_apply_again(mailoutbox):
    developer = applied()
    submission = developer.registration.waiting
    assert "Tell the developer why" in decide(submission, "decline").text
    decide(submission, "decline", "Your terms don't load.")
    assert (mailoutbox[-1].subject, developer.app) == ("Pill Pal was declined", None)
    assert "Your terms don't load." in mailoutbox[-1].body
    assert "Your terms don" in developer.browser.get(developer.page).text
    assert "Pill Pal Online" in developer.browser.get(f"{developer.page}edit").text
    developer.edit()
    decide(developer.registration.waiting)
    assert developer.app.name == "Pill Pal"


def test_approval_stands_when_the_mail_fails():
    developer = applied()
    Account.objects.filter(pk=developer.registration.developer_id).update(contact_email="a\nb")
    assert decide(developer.registration.waiting).status_code == 302
    assert developer.app.enabled


def test_the_secret_is_shown_once_and_is_in_no_mail_page_or_event(mailoutbox):
    developer = approved()
    assert mailoutbox[-1].subject == "Pill Pal was approved"
    assert mailoutbox[-1].to == [developer.registration.developer.email]
    unseen, consumer = developer.app.oauth1.secret, developer.consumer(overlap="yes")
    assert developer.app.oauth1.secrets == [consumer.secret] != [unseen]
    again = developer.ask_secret(serial=0)
    assert (again.status_code, again["Cache-Control"]) == (409, "no-store")
    assert "oauth_token" in fields(consumer.ask())
    everything = [again.text, developer.browser.get(developer.page).text]
    everything += [mail.body for mail in mailoutbox] + [str(list(AuditEvent.objects.values()))]
    assert consumer.secret not in "".join(everything)


def test_parallel_requests_show_one_secret(transactional_db):
    developer = approved()
    own = developer.registration
    results = race(4, lambda: credentials.new_secret(SETUP, own, "0", overlap=False))
    assert [r for r in results if not isinstance(r, Conflict)] == [developer.app.oauth1.secret]


@pytest.mark.parametrize(("overlap", "status"), [("yes", 200), ("no", 401)])
def test_a_rotation_keeps_or_stops_the_old_secret(overlap, status):
    developer = approved()
    old, new = developer.consumer(), developer.consumer(overlap=overlap)
    assert (old.ask().status_code, new.ask().status_code) == (status, 200)


def test_a_smart_client_s_secret_works_until_it_is_replaced():
    developer = approved("smart")
    old, new = developer.secret(), developer.secret()
    form = {"token": "x", "client_id": developer.app.smart.client_id}
    statuses = [
        services.post("/revoke", form | {"client_secret": s}).status_code for s in (old, new)
    ]
    assert statuses == [401, 200]


def test_a_backend_service_gets_a_token_with_its_key_and_has_no_secret():
    developer = approved("smart", **SERVICE, key=services.public_pem(services.rsa_key()))
    service = services.Service(developer.app.smart)
    reply = service.ask(service.assertion(headers={"kid": None}), scope="system/*.rs").json()
    assert reply["scope"] == "system/Patient.rs"
    assert developer.ask_secret().status_code == 409
    developer.edit()
    assert developer.registration.waiting is None


@pytest.mark.parametrize(
    ("protocol", "change"),
    [
        ("oauth1", {"callback_url": ELSEWHERE}),
        ("oauth1", {"start_url": ELSEWHERE}),
        ("oauth1", {"kinds": ["medicines", "allergies"]}),
        ("oauth1", {"kinds": "everything"}),
        ("oauth1", {"autonomous": "on", "autonomous_reason": "At night."}),
        ("oauth1", {"name": "Your Hospital"}),
        ("oauth1", {"logo": upload(picture(colour="red"))}),
        ("smart", {"scopes": "patient/*.cruds"}),
        ("smart", {"redirect_uris": ELSEWHERE}),
        ("smart", {"jwks_url": ELSEWHERE}),
        ("smart", {"public": "on"}),
    ],
)
def test_a_change_of_callback_reach_scope_or_identity_waits_for_approval(protocol, change):
    developer = approved(protocol)

    def registered():
        return developer.browser.get(f"{developer.page}registry.json").json()

    before = registered()
    assert developer.edit(**change).status_code == 302
    assert registered() == before
    assert "Changes to Pill Pal" in review_of(developer.registration.waiting)
    decide(developer.registration.waiting)
    assert registered() != before


def test_texts_change_at_once_while_the_callback_waits():
    developer = approved()
    developer.edit(description="New words.", screenshot_1=None, callback_url=ELSEWHERE)
    assert (developer.app.description, developer.app.listing.screenshots) == ("New words.", [])
    assert developer.registration.waiting.asked == {"callback_url": ELSEWHERE}
    assert developer.consumer().ask(oauth_callback=ELSEWHERE).status_code == 400
    developer.edit()
    assert developer.registration.waiting is None


def test_an_edit_keeps_the_exact_types_that_an_admin_set():
    developer = approved()
    App.objects.update(data_types=["MedicationRequest", "urn:example#Own"])
    assert developer.edit(kinds=["medicines", "other"]).status_code == 302
    assert developer.registration.waiting is None


def test_a_change_that_cannot_be_approved_saves_nothing():
    developer = approved()
    factories.consent(developer.app, factories.record())
    response = developer.edit(description="New.", autonomous="on", autonomous_reason="At night.")
    assert "patients have consented" in response.text
    assert (developer.app.description != "New.", developer.registration.waiting) == (True, None)


def test_nothing_that_a_developer_does_enables_a_disabled_app():
    developer = approved()
    App.objects.update(enabled=False)
    developer.edit(enabled="on", description="New words.", callback_url=ELSEWHERE)
    assert "does not enable it" in review_of(developer.registration.waiting)
    decide(developer.registration.waiting)
    assert developer.consumer().ask().status_code == 401
    assert not developer.app.enabled
    assert "Only an admin can enable it" in developer.browser.get(developer.page).text


def test_an_admin_hands_a_loaded_app_to_its_developer():
    app, account = factories.oauth1_app(), factories.account()
    admin, path = browser_of(factories.admin()), "/admin/directory/registration/add/"
    form = {"app": app.pk, "developer": account.pk, "protocol": "smart"}
    assert "no credential for this protocol" in admin.post(path, form).text
    assert admin.post(path, form | {"protocol": "oauth1"}).status_code == 302
    page, browser = f"/developers/{Registration.objects.get().pk}/", browser_of(account)
    assert browser.get(f"{page}edit").status_code == 200
    assert browser.post(f"{page}secret", {"serial": 0, "overlap": "yes"}).status_code == 200
    assert Consumer.of(app).ask().status_code == 200
    assert app.name in admin.get("/admin/directory/registration/").text
