"""From the application form to the first token, with three people in three browsers."""

import requests
from playwright.sync_api import expect
from requests_oauthlib import OAuth1Session

from tests import factories
from tests.browser.screens import assert_usable, follow, press
from tests.directory.applicants import picture
from tests.factories import PASSWORD
from tests.harness.pages import assert_accessible, sign_in
from tests.harness.processes import wait_until
from tests.oauth1.live import another_site, page_of

ANSWERS = {
    "App name": "Pill Pal",
    "Name of the app's website": "Pill Pal Online",
    "Address of the app's website": "https://pillpal.example.org/",
    "Short description": "word " * 31,
    "Detailed information": "It reads your prescriptions, and tells you when to take what.",
    "Company name": "Example Pills",
    "Company website": "https://pills.example.org/",
    "Terms of use": "https://pillpal.example.org/terms",
    "Privacy statement": "https://pillpal.example.org/privacy",
    "Customer support contact": "help@pillpal.example.org",
    "Caption 1": "Your medicines for today",
}


def apply(page, callback):
    follow(page, "Find apps")
    follow(page, "Register it here")
    assert_usable(page)
    follow(page, "Apply with OAuth 1.0a")
    for label, answer in (ANSWERS | {"Callback URL": callback}).items():
        page.get_by_label(label).fill(answer)
    for label, size in (("Logo", (500, 200)), ("Screenshot 1", (1200, 800))):
        file = {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": picture(size, format="JPEG")}
        page.get_by_label(label).set_input_files(file)
    page.get_by_label("Vaccinations").check()
    press(page, "Send the application")
    expect(page.get_by_role("alert")).to_contain_text("at most 30 words")
    assert_usable(page)
    page.get_by_label("Short description").fill("Reminds you to take your medicines.")
    press(page, "Send the application")
    expect(page.get_by_text("Waits for approval")).to_be_visible()
    assert_usable(page)


def approve(page, server):
    page.goto(f"{server.url}/admin/")
    follow(page, "Applications")
    follow(page, "Pill Pal")
    expect(page.get_by_text("Your medicines for today")).to_be_visible()
    assert_accessible(page)
    press(page, "Approve")
    wait_until(lambda: "Subject: Pill Pal was approved" in server.output())


def collect(page):
    page.reload()
    press(page, "Show the secret")
    assert_usable(page)
    key, secret = page.inner_text("#key"), page.inner_text("#secret")
    follow(page, "I have copied it")
    assert secret not in page.content()
    return key, secret


def look_up(page):
    follow(page, "Find apps")
    page.get_by_role("searchbox").fill("prescriptions")
    press(page, "Search")
    assert_usable(page)
    follow(page, "Pill Pal")
    sizes = "images => images.map(image => [image.naturalWidth, image.naturalHeight])"
    assert page.locator("main img").evaluate_all(sizes) == [[100, 40], [150, 100]]
    assert_usable(page)


def test_from_the_application_form_to_the_first_token(server, new_page):
    record = factories.record(factories.account("alice"))
    factories.resource(record, "Immunization")
    factories.resource(record, "Condition")
    developer, admin, patient = pages = new_page(), new_page(), new_page()
    people = factories.account("dev"), factories.admin("admin"), record.owner
    for page, person in zip(pages, people, strict=True):
        sign_in(page, server, person.username, PASSWORD)

    with another_site() as site:
        site.set_app(page_of("<h1>Back at the app</h1>"))
        apply(developer, f"{site.url}/back")
        approve(admin, server)
        key, secret = collect(developer)
        look_up(patient)

        app = OAuth1Session(key, secret, callback_uri=f"{site.url}/back")
        app.fetch_request_token(f"{server.url}/oauth/request_token")
        patient.goto(app.authorization_url(f"{server.url}/oauth/authorize"))
        expect(patient.get_by_role("link", name="Privacy statement")).to_be_visible()
        patient.get_by_role("button", name="Allow", exact=True).click()
        expect(patient.get_by_text("Back at the app")).to_be_visible()
        app.parse_authorization_response(patient.url)

    app.fetch_access_token(f"{server.url}/oauth/access_token")
    documents = f"{server.url}/records/{record.pk}/documents/"
    listing = app.get(documents).text
    assert ("Immunization" in listing, "Condition" in listing) == (True, False)
    assert requests.get(documents, auth=OAuth1Session(key, "wrong").auth).status_code == 401
    developer.reload()
    expect(developer.get_by_text("The signature does not match.")).to_be_visible()
    assert_usable(developer)
    assert secret not in server.output()
