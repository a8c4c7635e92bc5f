"""A Django view that does nothing, on our server: the most that any route could reach."""

from tests.bench.cases import Case

NAME = "empty view"
GOALS = []


def case(site):
    return Case(NAME, site, lambda: site.request("GET", "/empty"))
