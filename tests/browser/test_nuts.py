"""The confirmation page, and a care organisation in the patient's portal, in Chromium."""

from ipaddress import ip_network

import pytest
from playwright.sync_api import expect

from tests import factories as make
from tests.harness.pages import assert_accessible, sign_in
from tests.nuts.network import (
    BSN,
    EMPLOYEE,
    Network,
    patient,
)


@pytest.fixture
def network(server, client, settings):
    settings.PHR_TRUSTED_PROXIES = [ip_network("127.0.0.1")]
    return Network(client)


def check(page):
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(
    ("width", "button", "heading", "status"),
    [(390, "Accept", "You accepted", "completed"), (1280, "Reject", "You rejected", "cancelled")],
)
def test_an_employee_decides_on_the_page(network, new_page, width, button, heading, status):
    session = network.start("employeeid", params={"employee": EMPLOYEE}).json()
    page = new_page(viewport={"width": width, "height": 800})
    page.goto(session["sessionPtr"]["url"])
    expect(page.locator("main")).to_contain_text("N. Jansen")
    check(page)
    page.get_by_role("button", name=button).click()
    expect(page.locator("h1")).to_contain_text(heading)
    check(page)
    assert network.poll(session).json()["status"] == status


def test_a_patient_grants_narrows_and_revokes_an_organisation(network, page, server):
    record = patient("999999991")
    make.resource(record, "Condition")
    subject = f"{BSN}:999999991"
    assert "no consent" in network.swap(network.assertion(sid=subject)).text
    sign_in(page, server, record.owner.username, make.PASSWORD)
    page.get_by_role("link", name="Add Clinic & Co.").click()
    check(page)
    page.get_by_role("button", name="Yes, allow").click()

    page.get_by_role("link", name="Clinic & Co.", exact=True).click()
    page.get_by_label("Health problems").uncheck()
    page.get_by_role("button", name="Save the limits").click()
    expect(page.get_by_role("status")).to_contain_text("Saved")
    token = network.token(sid=subject)
    assert len(network.read(token).json()["entry"]) == 1
    assert not network.read(token, "/fhir/Condition").json().get("entry")

    page.get_by_role("button", name="Disconnect Clinic & Co.").click()
    expect(page.get_by_role("status")).to_contain_text("is disconnected")
    assert "no consent" in network.read(token).text

    page.get_by_role("link", name="Who looked").click()
    expect(page.get_by_text("I Tester").first).to_contain_text("Clinic & Co.")
