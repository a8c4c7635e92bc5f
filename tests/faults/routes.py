"""Every route of the URL configuration, and paths that lead to it."""

import itertools
from dataclasses import dataclass, field

from django.urls import Resolver404, URLResolver, get_resolver, resolve
from django.utils.regex_helper import normalize

from phr_auth.urls import api


@dataclass(frozen=True)
class Route:
    text: str  # As `ResolverMatch.route` spells it.
    area: str = field(compare=False)
    regex: str = field(compare=False)
    view: object = field(compare=False)
    is_api: bool = field(compare=False)

    def paths(self, candidates):
        """Each way to fill the placeholders. `candidates(route, name)` lists one's values."""
        for template, names in normalize(self.regex):
            for values in itertools.product(*(candidates(self, name) for name in names)):
                path = "/" + template % dict(zip(names, values, strict=True))
                if route_of(path) == self:
                    yield path


def route_of(path):
    try:
        return ROUTES[resolve(path).route]
    except Resolver404:
        return None


def _walk(patterns, text="", regex="", area=""):
    for entry in patterns:
        own_text = URLResolver._join_route(text, str(entry.pattern))
        own_regex = regex + entry.pattern.regex.pattern.removeprefix("^")
        if isinstance(entry, URLResolver):
            yield from _walk(entry.url_patterns, own_text, own_regex, area or entry.namespace)
        else:
            yield Route(own_text, area or "accounts", own_regex, entry.callback, entry in api)


# Of two routes that are spelled alike, the first answers.
ROUTES = {route.text: route for route in reversed(list(_walk(get_resolver().url_patterns)))}
AREAS = sorted({route.area for route in ROUTES.values()})
