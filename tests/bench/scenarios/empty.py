"""A Django view that does nothing, on our server: the most that any route could reach."""

from tests.bench.cases import Case

GOALS = []


def cases(stage):
    return [Case("empty view", stage.ours, lambda: stage.ours.request("GET", "/empty"))]
