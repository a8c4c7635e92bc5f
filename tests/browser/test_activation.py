import re

from playwright.sync_api import expect

from tests import factories
from tests.harness.pages import assert_accessible, submit_login
from tests.indivo.signing import Api, ok, xml

PASSWORD = "a long phrase of her own"


def test_a_person_activates_her_account_by_the_mailed_link(server, new_page, mailoutbox):
    desk = Api(factories.oauth1_app(role="admin"))
    ok(desk.post("/accounts/", account_id="dana@example.org", secondary_secret_p=1))
    code = xml(desk.get("/accounts/dana@example.org/secret")).text
    link = re.search(r"http\S+", mailoutbox[0].body)[0]
    page = new_page(viewport={"width": 390, "height": 800})

    def submit(code, again):
        page.get_by_label("Your six-digit code").fill(code)
        page.get_by_label("New password", exact=True).fill(PASSWORD)
        page.get_by_label("The same password again").fill(again)
        page.get_by_role("button", name="Save my password").click()

    page.goto(link)
    submit(code, "something else")
    expect(page.get_by_text("The two passwords are not the same.")).to_be_visible()
    assert_accessible(page)
    submit(f"{code[:3]} {code[3:]}", PASSWORD)
    expect(page.get_by_role("heading")).to_have_text("Your password is saved")
    assert_accessible(page)

    page.get_by_role("link", name="Sign in").click()
    submit_login(page, "dana@example.org", PASSWORD)
    expect(page).to_have_url(f"{server.url}/")

    page.goto(link)
    expect(page.get_by_role("heading")).to_have_text("This link does not work")
    assert_accessible(page)
