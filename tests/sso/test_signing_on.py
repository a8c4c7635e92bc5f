import re
import time

import pytest
import requests
from django.test import Client

from apps_registry.models import App, SsoKey
from phr_auth.sso.models import Dossier, Professional, Visit
from records.models import Account, AuditEvent, Record
from tests import factories as make
from tests.harness.races import race
from tests.sso import hospital
from tests.sso.hospital import mac_of, url_of, values_with

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def key(db):
    return hospital.new_key()


def refused(response, status, cause):
    assert (response.status_code, cause in response.text) == (status, True), response.text
    reference = re.search(r"<code>(\w+)</code>", response.text)[1]
    return AuditEvent.objects.get(reference=reference, protocol="sso")


@pytest.mark.parametrize("path", ["/epd/session/create", "/session/create_from_epd"])
def test_a_signed_url_opens_a_new_dossier_for_a_new_professional(client, key, path):
    url = hospital.url(key, user_firstname="Zoë", user_lastname="<b>", user_email="z@example.org")
    page = client.get(url.replace(hospital.CREATE, path), follow=True)
    assert "Zoë &lt;b&gt;" in page.text
    assert "z@example.org" in page.text
    assert page["Referrer-Policy"] == "no-referrer"
    record = Dossier.objects.get(clientid="D42").record
    assert record.consents.live().get().app == key.app
    assert AuditEvent.objects.get(action="open", record_id=record.pk).person == "Zoë <b>"


def test_extra_parameters_are_tolerated_and_signed(client, key):
    url = hospital.url(key, area="outcome", questionnaire_id="7")
    refused(client.get(url.replace("questionnaire_id=7", "questionnaire_id=8")), 403, "signature")
    assert client.get(url).status_code == 302


def test_the_locale_is_remembered_and_an_unknown_one_ignored(client, key):
    client.get(hospital.url(key, locale="nl"))
    assert '<html lang="nl">' in client.get(hospital.url(key, locale="xx"), follow=True).text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        *(({name: None}, name) for name in values_with()),
        ({"userid": ""}, "missing or empty: userid"),
        ({"version": "2"}, "version must be 3"),
        ({"timestamp": "-1"}, "whole number"),
        ({"timestamp": "9" * 5000}, "whole number"),
        ({"clientid": "x" * 256}, "255 characters"),
        ({"userid": "a\x00"}, "NUL"),
        ({"ids[]": "1"}, "nested"),
        ({"note": "x" * 9000}, "8192"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_url_gets_400_with_its_cause(client, changes, cause):
    refused(client.get(url_of(values_with(**changes))), 400, cause)
    assert not Visit.objects.exists()


def test_a_repeated_name_and_an_upper_case_mac_are_malformed(client, key):
    refused(client.get(hospital.url(key) + "&userid=boss"), 400, "more than once")
    values = values_with()
    refused(client.get(url_of(values, mac_of(values).upper())), 400, "lower-case")


def test_an_unknown_key_and_a_wrong_mac_look_alike_and_spend_nothing(client):
    values = values_with()
    wrong, unknown = (
        client.get(url_of(values, "0" * 64)),
        client.get(url_of(values_with(consumer_key="x"))),
    )
    assert "does not fit" in refused(wrong, 403, "key or signature").reason
    assert "No key" in refused(unknown, 403, "key or signature").reason
    assert wrong["Content-Security-Policy"] == unknown["Content-Security-Policy"]
    assert client.get(url_of(values)).status_code == 302


@pytest.mark.parametrize(
    ("shift", "cause"), [(-400, r"4\d\d seconds old"), (160, r"1\d\d seconds ahead")]
)
def test_a_clock_error_says_how_far_off_it_is(client, shift, cause):
    url = url_of(values_with(timestamp=str(int(time.time()) + shift)))
    assert re.search(cause, refused(client.get(url), 403, "clock").reason)
    SsoKey.objects.update(seconds_back=600, seconds_ahead=200)
    assert client.get(url).status_code == 302


def test_past_the_limit_on_failures_the_refusal_is_still_a_guarded_page(client, key, settings):
    settings.PHR_FAILED_AUTH_PER_MINUTE = 1
    client.get(url_of(values_with(), "0" * 64))
    page = client.get(url_of(values_with(), "0" * 64))
    refused(page, 429, "Too many requests")
    assert (page["Referrer-Policy"], "Retry-After" in page) == ("no-referrer", True)
    assert client.get(hospital.url(key)).status_code == 302


def test_a_url_and_its_nonce_work_once(client):
    values = values_with()
    assert client.get(url_of(values)).status_code == 302
    refused(client.get(url_of(values)), 403, "has been used")
    assert "nonce" in refused(client.get(url_of(values | {"clientid": "D43"})), 403, "used").reason
    assert Dossier.objects.count() == 1


@pytest.mark.parametrize(
    "headers",
    [{"Sec-Purpose": "prefetch;prerender"}, {"Purpose": "prefetch"}, {"X-Moz": "prefetch"}],
)
def test_head_and_prefetch_do_not_spend_a_url(client, key, headers):
    url = hospital.url(key)
    assert not client.head(url).cookies
    assert client.get(url, headers=headers).status_code == 403
    assert client.get(url).status_code == 302


def test_a_revoked_key_and_a_disabled_app_are_refused(client, key):
    App.objects.update(enabled=False)
    refused(client.get(hospital.url(key)), 403, "switched off")
    SsoKey.objects.update(revoked_at=key.created_at)
    refused(client.get(hospital.url(key)), 403, "revoked")


def relabelled(signed, **changes):
    values = {name: value for name, value in (signed | changes).items() if value is not None}
    assert mac_of(values) == mac_of(signed)
    return url_of(values)


def test_a_last_name_cannot_be_relabelled_as_the_user(client):
    signed = values_with(user_lastname="boss")
    url = relabelled(signed, user_lastname=None, userid="boss", userx="u7")
    refused(client.get(url), 403, "must sort between")
    assert not Professional.objects.exists()


def test_an_area_cannot_be_relabelled_as_the_dossier(client):
    url = relabelled(values_with(area="D1"), area=None, clientid="D1", clientie="D42")
    refused(client.get(url), 403, "must sort between")


def test_a_second_copy_of_the_key_cannot_move_the_dossier(client):
    signed = values_with(clientid="D42", locale="epd1")
    url = relabelled(signed, area="D42", clientid="epd1", locale=None)
    refused(client.get(url), 403, "value of consumer_key")


def test_a_boundary_cannot_be_shifted_and_a_value_cannot_be_split(client):
    signed = values_with(locale="nl")
    shifted = relabelled(signed, locale=None, nonce=f"nl|{signed['nonce']}")
    refused(client.get(shifted), 400, "may not hold a |")
    refused(client.get(url_of(values_with(user_lastname="a|b"))), 400, "may not hold a |")


def test_a_used_url_does_not_work_again_under_another_nonce_or_path(client):
    signed = values_with(locale="nl")
    assert client.get(url_of(signed)).status_code == 302
    again = relabelled(signed, locale=None, nonce="nl", previous_clientid=signed["nonce"])
    again = again.replace(hospital.CREATE, "/session/create_from_epd")
    assert "mac" in refused(client.get(again), 403, "has been used").reason


def test_a_relabelled_previous_clientid_renames_no_dossier(client, key):
    client.get(hospital.url(key, clientid="7"))
    signed = values_with(questionnaire_id="7")
    client.get(relabelled(signed, questionnaire_id=None, previous_clientid="7"))
    assert Record.objects.count() == 2
    assert set(Dossier.objects.values_list("clientid", flat=True)) == {"7", "D42"}


def test_pinned_names_leave_a_url_one_reading(client):
    SsoKey.objects.update(parameters=["bar", "user_lastname"])
    signed = values_with(bar="", user_lastname="boss")
    url = relabelled(signed, user_lastname=None, user_firstname="boss")
    refused(client.get(url), 403, "user_firstname is not among")
    refused(client.get(url_of(values_with(bar=""))), 403, "user_lastname is pinned")
    assert client.get(url_of(signed)).status_code == 302


def test_two_hospitals_with_the_same_ids_never_meet(key):
    for signer in (key, hospital.new_key("epd2")):
        Client().get(hospital.url(signer))
    assert Professional.objects.count() == Record.objects.count() == 2


def test_a_professional_never_becomes_an_account(client, key):
    admin = make.admin()
    client.get(hospital.url(key, userid=admin.email, user_email=admin.email), follow=True)
    assert Account.objects.count() == 1
    assert "/login" in client.get("/admin/").url
    assert "/login" in client.get("/").url


@pytest.mark.django_db(transaction=True)
def test_twenty_uses_of_one_url_have_one_winner_and_no_log_holds_its_query(server, key):
    url = hospital.url(key, server.url)
    statuses = race(20, lambda: requests.get(url, allow_redirects=False).status_code)
    assert sorted(statuses) == [302] + [403] * 19
    assert url.rpartition("=")[2] not in server.output()


@pytest.mark.django_db(transaction=True)
def test_parallel_first_uses_make_one_dossier_and_one_professional(server, key):
    pages = race(10, lambda: requests.Session().get(hospital.url(key, server.url)))
    assert [page.status_code for page in pages] == [200] * 10
    assert Record.objects.count() == Professional.objects.count() == 1


def test_a_known_professional_signs_on_in_nine_statements(client, key, django_assert_num_queries):
    client.get(hospital.url(key))
    # The key; the MAC and the nonce; professional, dossier and consent; the visit, the end of a
    # colleague's, and the audit event. A test's transaction adds two for a savepoint.
    with django_assert_num_queries(9 + 2):
        assert client.get(hospital.url(key)).status_code == 302
