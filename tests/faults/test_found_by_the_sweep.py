"""Input that our libraries alone answer with 500. The sweep's sample may not hold it."""

import pytest

from records.models import Record
from tests import factories
from tests.accounts.steps import signed_in
from tests.faults import callers
from tests.faults.calls import Call, send
from tests.faults.malformed import LAST_MOMENT

pytestmark = pytest.mark.django_db


@pytest.fixture
def admin():
    return callers.with_cookies("an admin", signed_in(factories.admin()))


@pytest.mark.parametrize(("charset", "count"), [("hex", 1), ("idna", 1), ("utf-8", 1001)])
def test_a_query_that_the_named_charset_cannot_read_is_refused(charset, count):
    query, content_type = dict.fromkeys(range(count), "é"), f"text/plain; charset={charset}"
    response = send(Call("GET", "/healthz", query=query, content_type=content_type))
    assert (response.status_code, "charset cannot decode" in response.text) == (400, True)


@pytest.mark.parametrize("path", ["apps_registry/ssokey", "mfa/authenticator", "auth/group"])
def test_an_admin_action_on_an_id_of_the_wrong_type_is_refused(admin, path):
    response = send(
        Call("POST", f"/admin/{path}/", admin, form={"action": "any", "_selected_action": "x"})
    )
    assert (response.status_code, "id that is not valid" in response.text) == (400, True)


def test_an_admin_filter_that_postgres_cannot_take_is_refused(admin):
    response = send(Call("GET", "/admin/records/auditevent/", admin, {"at__gte": LAST_MOMENT}))
    assert (response.status_code, "out of range" in response.text) == (400, True)


def test_an_admin_form_shows_its_error_for_a_chosen_row_of_the_wrong_type(admin):
    form = {"label": "Ann", "owner": "x", "identifiers-TOTAL_FORMS": 0}
    form["identifiers-INITIAL_FORMS"] = 0
    response = send(Call("POST", "/admin/records/record/add/", admin, form=form))
    assert (response.status_code, "Select a valid choice" in response.text) == (200, True)
    assert not Record.objects.exists()


def test_a_next_address_that_is_no_url_is_ignored_after_signing_in():
    form = {"login": factories.account().email, "password": factories.PASSWORD, "next": "http://["}
    assert send(Call("POST", "/login", form=form))["Location"] == "/"


def test_an_admin_page_takes_an_empty_to_field_for_none(admin):
    path = f"/admin/records/record/{factories.record().pk}/change/"
    assert send(Call("GET", path, admin, {"_to_field": ""})).status_code == 200
