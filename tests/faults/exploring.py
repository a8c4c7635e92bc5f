"""Finds, for each route of an area, requests that get past authentication and into its view."""

from dataclasses import replace

from tests.faults import forms, samples
from tests.faults.calls import Call, send
from tests.faults.routes import ROUTES, route_of

METHODS = ("GET", "POST", "PUT", "DELETE")
JUDGED = (400, 409, 415, 422)  # The view has read the request.


class Explorer:
    def __init__(self, scene, area):
        self.scene, self.area = scene, area
        self.routes = [route for route in ROUTES.values() if route.area == area]
        self.calls = []
        self.reached = set()  # Pairs of a route and a method.
        self.refused = {}  # For each route that turns everybody away, a request that it was sent.
        self.faults = []
        self._seen = set()  # A form or a link is followed only if it has a new field.

    def explore(self):
        for sample in samples.BY_AREA.get(self.area, []):
            for call in sample(self.scene):
                assert self._try([call]), f"The sample {call.method} {call.path} is not accepted."
        for method in METHODS:
            for route in self.routes:
                if (route, method) not in self.reached and self._may_take(route, method):
                    paths = route.paths(self.scene.candidates)
                    self._try([self._bare(method, path) for path in paths], lenient=True)
        for route in self.unreached:
            paths = [path for path in samples.NOWHERE if route_of(path) == route]
            if paths := paths or list(route.paths(self.scene.candidates)):
                caller = self.scene.bearer if route.is_api else self.scene.admin
                self.refused[route] = Call("GET", paths[0], caller)
        return self

    @property
    def unreached(self):
        reached = {route for route, _ in self.reached}
        return [route for route in self.routes if route not in reached]

    def _may_take(self, route, method):
        """A page has a form for each POST. An API's samples name each method that it takes."""
        return method == "GET" or route in self.unreached or route.is_api

    def _bare(self, method, path):
        optional = samples.PAGE_PARAMETERS.get(self.area, {}) if method == "GET" else {}
        return Call(method, path, None, optional=optional)

    def _try(self, calls, lenient=False):
        """Keep the first that is accepted or, if `lenient`, else the first that is judged."""
        judged = None
        for call in self._by_each_caller(calls):
            response = send(call)
            if isinstance(response, Exception):
                self.faults.append((call, response))
            elif response.status_code == 405:
                break
            elif _is_accepted(response):
                return self._keep(call, response)
            elif lenient and response.status_code in JUDGED:
                judged = judged or (call, response)
        return bool(judged) and self._keep(*judged)

    def _by_each_caller(self, calls):
        for call in calls:
            is_api = route_of(call.path).is_api
            callers = self.scene.api_callers if is_api else self.scene.page_callers
            for caller in [call.caller] if call.caller else callers:
                yield replace(call, caller=caller)

    def _keep(self, call, response):
        self.calls.append(call)
        self.reached.add((route_of(call.path), call.method))
        for following in forms.requests_from(call, response) if call.method == "GET" else []:
            route = route_of(following.path)
            names = {*(following.form or following.query or [""])} - {"_changelist_filters"}
            news = {(route, following.method, name) for name in names} - self._seen
            if route in self.routes and news:
                self._seen |= news
                self._try([following], lenient=True)
        return True


def _is_accepted(response):
    to_sign_in = response.get("Location", "").startswith(("/login", "/admin/login"))
    return response.status_code < 400 and not to_sign_in
