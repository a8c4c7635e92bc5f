"""Calls every route as every kind of caller, and compares with `who_may_call.txt`."""

import re
import uuid
from contextlib import contextmanager
from urllib.parse import parse_qsl

import pytest
from django.db import connection, transaction
from django.urls import resolve
from django.utils import timezone

from phr_auth.indivo.table import ROUTES
from records import ownership, sharing
from records.models import Session
from tests import factories
from tests.factories import SETUP
from tests.indivo.route_calls import CALLS, furnish, placeholders
from tests.indivo.signing import Api

CHANGE = re.compile(r'(?:EXECUTE .* --)?\s*(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')
BOOKKEEPING = {"records_auditevent", "records_tally", "apps_registry_spentvalue"}


def person(world, name):
    return world.chrome.sign_in(factories.account(name))


def another_patient(world):
    dave = factories.account("dave")
    factories.record(dave)
    return world.chrome.sign_in(dave)


def another_app(world):
    dave = factories.account("dave")
    app = Api(factories.oauth1_app("other"))
    return app.dance(world.chrome.sign_in(dave), record_id=factories.record(dave).pk)


def guest_of_another_carenet(world):
    erin = factories.account("erin")
    factories.carenet(world.record, "Family", members=[erin])
    return world.chrome.sign_in(erin)


def removed_guest(world, with_app=False):
    erin = factories.account("erin")
    sharing.add_member(SETUP, world.carenet, erin)
    caller = world.chrome.sign_in(erin)
    caller = world.app.dance(caller, carenet_id=world.carenet.pk) if with_app else caller
    sharing.remove_member(SETUP, world.carenet, erin)
    return caller


def expired_session(world):
    known = list(Session.objects.values_list("pk", flat=True))
    session = world.chrome.sign_in(world.alice)
    Session.objects.exclude(pk__in=known).update(expires_at=timezone.now())
    return session


def robot_token(world):
    path = f"/apps/{world.robot.app.pk}/records/{world.record.pk}/access_token"
    return world.robot.holding(world.robot.post(path))


# How each caller is made, and the words of `who_may_call.txt` that mean it.
CALLERS = {
    "nobody": (lambda w: Api(), "everybody"),
    "owner": (lambda w: w.owner, "everybody sessions full owner"),
    "guardian": (lambda w: w.chrome.sign_in(w.carol), "everybody sessions full"),
    "guest": (lambda w: w.guest, "everybody sessions guests"),
    "guest of another carenet": (guest_of_another_carenet, "everybody sessions"),
    "removed guest": (removed_guest, "everybody sessions"),
    "another patient": (another_patient, "everybody sessions"),
    "expired session": (expired_session, ""),
    "admin app": (lambda w: w.admin, "everybody admins admin"),
    "chrome app": (lambda w: w.chrome, "everybody admins chrome"),
    "app without a token": (lambda w: w.app, "everybody app_alone"),
    "owner's token": (lambda w: w.token, "everybody tokens own_tokens"),
    "connect token": (lambda w: w.connect_token, "everybody tokens own_tokens"),
    "guest's token": (lambda w: w.guest_token, "everybody guests"),
    "removed guest's token": (lambda w: removed_guest(w, with_app=True), ""),
    "another app": (another_app, "everybody"),
    "autonomous app without a token": (lambda w: w.robot, "everybody robot"),
    "autonomous app's token": (robot_token, "everybody tokens"),
}


@pytest.fixture
def names(world):
    return placeholders(world)


@contextmanager
def undone():
    """Yield the set of tables that are written to, and roll the writes back."""
    written = set()

    def watch(execute, sql, *arguments):
        written.update(CHANGE.findall(sql)[:1] if CHANGE.match(sql) else [])
        return execute(sql, *arguments)

    with transaction.atomic():
        with connection.execute_wrapper(watch):
            yield written
        transaction.set_rollback(True)


def make(caller, call, sent, names):
    """The status, and the tables that the call wrote to."""
    method, path = call.format(**names).split()
    with undone() as written:
        if sent.startswith("<"):
            body = sent.replace("<{", "{").format(**names)
            response = caller.request(method, path, body)
        else:
            response = caller.request(method, path, **dict(parse_qsl(sent.format(**names))))
    return response.status_code, written


def test_the_expectations_cover_each_route_once():
    def route(call):
        method, path = re.sub(r"[{}]", "", call.replace("{record}", "x")).split()
        return resolve(path).kwargs["routes"][method]

    walked = [(r.method, r.path) for r in (route(re.sub(r"{\w+}", "x", c)) for c, _, _ in CALLS)]
    assert sorted(walked) == sorted((route.method, route.path) for route in ROUTES)


@pytest.mark.parametrize("kind", CALLERS)
def test_a_caller_gets_its_routes_and_is_refused_on_all_others(world, names, kind):
    build, words = CALLERS[kind]
    caller, wrong = build(world), []
    refusal = 403 if words and kind != "nobody" else 401
    for call, sent, allowed in CALLS:
        expected = 200 if set(allowed.split()) & set(words.split()) else refusal
        status, written = make(caller, call, sent, names)
        audited_only = "records_auditevent" in written and written <= BOOKKEEPING
        if status != expected or (expected != 200 and not audited_only):
            wrong.append((call, expected, status, written))
    assert wrong == []


def test_ids_of_two_records_never_work_together(world, names):
    """Alice owns both records, so only the mixing can be the reason."""
    second = factories.record(factories.account("twin"))
    ownership.share_fully(SETUP, second, world.alice)
    others = furnish(world, second, factories.carenet(second), world.owner)
    tried, wrong = 0, []
    for call, sent, allowed in CALLS:
        caller = world.owner if "full" in allowed else world.token
        held = [name for name in others if f"{{{name}}}" in call]
        makes_the_name = (
            "{name}" in call and call.startswith(("PUT", "POST")) and "label" not in call
        )
        for swapped in held if len(held) > 1 and not makes_the_name else ():
            status, written = make(caller, call, sent, names | {swapped: others[swapped]})
            tried += 1
            if status not in (403, 404) or not written <= BOOKKEEPING:
                wrong.append((call, swapped, status, written))
    assert wrong == []
    assert tried > 50


@pytest.mark.parametrize(
    "junk", [str(uuid.UUID(int=7)), "<b>\u00e9\u2028'" * 60], ids=["unknown", "junk"]
)
def test_no_id_and_no_parameter_causes_a_server_error(world, names, junk):
    callers = {"full": world.owner, "own_tokens": world.token, "app_alone": world.app}
    callers |= {"owner": world.owner, "sessions": world.owner, "robot": world.robot}
    for call, sent, allowed in CALLS:
        usual = world.admin if "admin" in allowed.split() else world.chrome
        caller = next((callers[word] for word in allowed.split() if word in callers), usual)
        method, path = call.split()
        for name in re.findall(r"{(\w+)}", path):
            with undone():
                reply = caller.request(method, path.format(**names | {name: junk}))
            assert reply.status_code < 500, (call, name)
        fields = {name: junk for name, _ in parse_qsl(sent)} or {"type": junk, "limit": junk}
        with undone():
            assert caller.request(method, path.format(**names), **fields).status_code < 500, call
