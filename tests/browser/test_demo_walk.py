"""What a new user does with `phr-auth demo`, from signing in to revoking."""

from playwright.sync_api import expect

from phr_auth.demo.people import PASSWORD
from tests.harness.pages import assert_accessible, sign_in
from tests.harness.processes import wait_until

REFUSED = "This app no longer has access"


def open_sample_app(page):
    page.get_by_role("link", name="Open Health Summary").click()
    return page.frame_locator("iframe")


def reload_only_the_app(page):
    page.locator("iframe").element_handle().content_frame().evaluate("location.reload()")


def test_alice_approves_sees_and_revokes_and_bob_sees_less(
    start_server, new_database, new_page, tmp_path
):
    env = {"DATABASE_URL": new_database(), "PHR_DATA_DIR": str(tmp_path)}
    demo = start_server(command="demo", env=env)
    wait_until(lambda: PASSWORD in demo.output(), "the demo's welcome")

    alice = new_page()
    sign_in(alice, demo, "alice", PASSWORD)
    assert_accessible(alice)
    hers = open_sample_app(alice)
    expect(hers.get_by_role("heading", level=1)).to_contain_text("Let Health Summary use")
    hers.get_by_role("button", name="Allow", exact=True).click()
    for entry in ("Type 2 diabetes", "Sertraline", "Peanut", "Seasonal flu vaccine"):
        expect(hers.get_by_text(entry)).to_be_visible()
    assert_accessible(alice)

    bob = new_page()
    sign_in(bob, demo, "bob", PASSWORD)
    his = open_sample_app(bob)
    expect(his.get_by_text("Seasonal flu vaccine")).to_be_visible()
    expect(his.get_by_role("heading", level=2)).to_contain_text(["Allergies", "Vaccinations"])
    expect(his.get_by_role("heading", level=2)).to_have_count(2)

    home = alice.context.new_page()
    home.goto(demo.url)
    with home.expect_navigation():
        home.get_by_role("button", name="Disconnect Health Summary").click()
    for page, app in [(alice, hers), (bob, his)]:
        reload_only_the_app(page)
        expect(app.get_by_role("heading")).to_have_text(REFUSED)
        expect(app.locator("pre")).to_contain_text("revoked")
