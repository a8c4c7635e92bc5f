"""Apps of every protocol are added and described by what their registration allows."""

import pytest
from django.urls import reverse

from apps_registry.models import Consent, Organisation, SmartClient, Vendor
from tests import factories


def smart(scopes, **fields):
    app = factories.app(start_url="")
    SmartClient.objects.create(app=app, scopes=scopes, **fields)
    return app


def nuts():
    app = factories.app(start_url="")
    vendor = Vendor.objects.create(id="1", name="Vendor")
    Organisation.objects.create(app=app, vendor=vendor, identifier="urn:oid:1.2:1")
    return app


@pytest.mark.parametrize(
    ("register", "can"),
    [
        (lambda: smart("system/*.rs"), "Can read the whole record."),
        (lambda: smart("system/*.*"), "Can read, add to and change the whole record."),
        (lambda: smart("system/Condition.read"), "part of the record. Only: Health problems."),
        (nuts, "Can read the whole record."),
    ],
)
def test_a_service_is_offered_enabled_and_described(as_alice, record, register, can):
    app = register()
    assert as_alice.get("/").context["addable"] == [app]
    page = as_alice.post(reverse("portal:add", args=[app.pk]), {"decision": "allow"}, follow=True)
    assert can in " ".join(page.text.split())


def test_scopes_that_an_admin_adds_later_do_not_widen_what_she_agreed_to(as_alice, record):
    app = smart("system/Condition.rs")
    as_alice.post(reverse("portal:add", args=[app.pk]), {"decision": "allow"})
    assert list(Consent.objects.values_list("types", "writes")) == [(["Condition"], False)]


def test_a_smart_app_that_asks_for_itself_is_not_enabled_here(as_alice, record):
    app = smart("patient/*.rs", redirect_uris="https://app.example.org/back")
    page = as_alice.post(reverse("portal:add", args=[app.pk]), {"decision": "allow"})
    assert "cannot be started from here" in page.text
    assert not Consent.objects.exists()
