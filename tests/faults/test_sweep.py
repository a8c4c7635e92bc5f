"""Sends malformed input to every route, with credentials and without. None may answer 500.

The suite sends a seeded sample. SWEEP_DEPTH=10 sends ten times as much; SWEEP_SEED picks another.
"""

import os
import random
import socket
import traceback
from collections import Counter
from dataclasses import replace

import pytest

from tests.faults import malformed, samples
from tests.faults.calls import Call, anonymous, send
from tests.faults.exploring import Explorer
from tests.faults.routes import AREAS, route_of
from tests.faults.scene import Scene
from tests.indivo.route_calls import placeholders
from tests.indivo.world import World
from tests.nuts.network import behind_a_proxy

DEPTH = int(os.environ.get("SWEEP_DEPTH", 1))
SEED = os.environ.get("SWEEP_SEED", "1")


@pytest.fixture
def scene(db, client, settings, monkeypatch):
    def no_such_host(*arguments, **options):
        raise socket.gaierror("The sweep resolves no names.")

    world, network = World(), behind_a_proxy(client, settings)
    monkeypatch.setattr(socket, "getaddrinfo", no_such_host)
    settings.PHR_OPEN_SIGNUP = True
    return Scene(world, placeholders(world), network)


def is_meant_to_refuse(route):
    """These are swept too, but no request to them can succeed."""
    forbidden_in_the_admin = route.area == "admin" and route.text.endswith(("/add/", "/delete/"))
    return forbidden_in_the_admin or route in map(route_of, samples.NOWHERE)


def sample_for(call, chance):
    """Kinds of fault in its parameters, more if it has JSON; one in its envelope; one unsigned."""
    parameters, envelope = list(malformed.in_parameters(call)), list(malformed.in_envelope(call))
    # The admin's pages are many and slow, and most of their code is Django's.
    in_admin = call.path.startswith("/admin/")
    kinds = 1 if in_admin else len(malformed.KINDS)
    for kind in some(malformed.KINDS, kinds, chance):
        own = [spoiled for spoiled in parameters if spoiled.kind == kind]
        yield from some(own, 8 if call.document else 1, chance)
    yield from some(envelope, 0 if in_admin and parameters else 1, chance)
    for spoiled in some(parameters + envelope, 1, chance):
        yield spoiled._replace(call=replace(spoiled.call, caller=anonymous))


def some(spoiled, count, chance):
    return chance.sample(spoiled, min(count * DEPTH, len(spoiled)))


def described(faults):
    """One entry for each place that raised."""
    places = {}
    for request, error in faults:
        frames = traceback.format_tb(error.__traceback__)
        ours = [frame for frame in frames if "site-packages" not in frame][-2:]
        places.setdefault("".join([*ours, *frames[-1:]]), f"{request}\n{error!r:.300}\n")
    return "\n".join(text + place for place, text in places.items())


def assert_no_500(spoiled_calls, faults=()):
    faults, statuses = list(faults), Counter()
    for spoiled in spoiled_calls:
        response = send(spoiled.call)
        if not isinstance(response, Exception) and response.status_code >= 500:
            response = AssertionError(f"Status {response.status_code}")
        if isinstance(response, Exception):
            faults.append((spoiled, response))
        statuses[getattr(response, "status_code", 500)] += 1
    print(f"{statuses.total()} requests: {sorted(statuses.items())}")
    if faults:
        pytest.fail(described(faults), pytrace=False)


@pytest.mark.parametrize("area", AREAS)
def test_no_route_answers_malformed_input_with_500(scene, area):
    explorer, chance = Explorer(scene, area).explore(), random.Random(f"{SEED} {area}")
    calls = [*explorer.calls, *explorer.refused.values()]
    assert_no_500((one for call in calls for one in sample_for(call, chance)), explorer.faults)
    unreached = [route.text for route in explorer.unreached if not is_meant_to_refuse(route)]
    assert not unreached, "Give these routes a sample, or the scene a value for their paths."


@pytest.mark.parametrize("path", ["/token", "/records/", "/login"])
def test_no_envelope_gives_a_500(db, path):
    assert_no_500(malformed.in_envelope(Call("POST", path, form={"a": "b"})))


def test_the_sweep_notices_a_view_that_trusts_its_input(scene, monkeypatch):
    monkeypatch.setattr(
        "phr_auth.indivo.paging._number", lambda call, name, *_: int(call.optional(name) or 1)
    )
    call = Call("GET", f"{scene.world.at}/documents/", scene.api_callers[1], {"limit": "1"})
    with pytest.raises(pytest.fail.Exception, match="the query's limit"):
        assert_no_500(one for one in malformed.in_parameters(call) if "limit" in one.where)
