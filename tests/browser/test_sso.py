import threading

import pytest
from playwright.sync_api import expect

from apps_registry.models import SsoKey
from phr_auth.demo.sample_hospital import SampleHospital
from phr_auth.demo.stage import Site
from phr_auth.sso import dossiers
from phr_auth.sso.models import Dossier
from tests import factories as make
from tests.harness.pages import assert_accessible
from tests.sso import hospital


@pytest.fixture
def site(server):
    with Site() as site:
        site.set_app(SampleHospital(server.url, "epd1", hospital.SECRET))
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield site
        site.shutdown()


@pytest.fixture
def key(site):
    key = hospital.new_key(frame_ancestors=[site.url])
    record = make.record(label="Alice Example")
    make.resource(record, "Condition", code={"text": "Asthma"})
    dossiers.link(make.SETUP, Dossier(app=key.app, clientid="H-1001"), record)
    return key


def test_two_tabs_keep_their_own_patients_and_a_url_works_once(page, server, key):
    url = hospital.url(key, server.url, clientid="H-1001")
    page.goto(url)
    second = page.context.new_page()
    second.goto(hospital.url(key, server.url, clientid="H-1002"))
    expect(second.locator("h1")).to_contain_text("H-1002")
    page.reload()
    assert_accessible(page)
    page.get_by_role("link", name="Asthma").click()
    expect(page.locator("h1")).to_have_text("Alice Example")
    assert_accessible(page)
    assert page.goto(url).status == 403
    assert_accessible(page)


def test_only_a_listed_site_frames_a_dossier_with_third_party_cookies_blocked(page, site, key):
    restrictions = {
        "enableThirdPartyCookieRestriction": True,
        "disableThirdPartyCookieMetadata": True,
        "disableThirdPartyCookieHeuristics": True,
    }
    devtools = page.context.new_cdp_session(page)
    devtools.send("Network.enable")
    devtools.send("Network.setCookieControls", restrictions)
    page.goto(site.url)
    frame = page.frame_locator("iframe")
    frame.get_by_role("link", name="Asthma").click()
    expect(frame.get_by_text("Dana Demo")).to_be_visible()

    SsoKey.objects.update(frame_ancestors=["https://epd.example.org"])
    page.goto(site.url)
    expect(frame.get_by_text("Dana Demo")).to_have_count(0)


def test_a_frame_that_keeps_no_cookie_goes_on_in_a_window(page, server, site, key):
    page.goto(site.url)
    arrive = page.context.request.get(
        hospital.url(key, server.url, clientid="H-1001"),
        headers={"Sec-Fetch-Dest": "iframe"},
        max_redirects=0,
    ).headers["location"]
    page.context.clear_cookies()
    page.evaluate("url => document.querySelector('iframe').src = url", server.url + arrive)
    with page.context.expect_page() as opened:
        page.frame_locator("iframe").get_by_role("button", name="Open the dossier").click()
    expect(opened.value.get_by_role("link", name="Asthma")).to_be_visible()
