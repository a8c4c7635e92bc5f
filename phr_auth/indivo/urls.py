from collections import defaultdict

from django.urls import URLPattern, path, re_path

from phr_auth.indivo import activation_page, dispatch
from phr_auth.indivo.routes import Route
from phr_auth.indivo.table import ROUTES

BUSIEST = "/records/{record}/documents/{document}"


def _patterns() -> list[URLPattern]:
    by_path: defaultdict[str, dict[str, Route]] = defaultdict(dict)
    for route in ROUTES:
        by_path[route.path][route.method] = route
    return [
        path(_as_django(template), dispatch.answer, {"routes": by_path[template]})
        for template in sorted(by_path, key=_precedence)
    ]


def _precedence(template: str) -> tuple[bool, list[bool]]:
    """A word goes before a placeholder, so `/records/search` names no record."""
    return template != BUSIEST, [segment.startswith("{") for segment in template.split("/")]


def _as_django(template: str) -> str:
    return template.removeprefix("/").replace("{", "<").replace("}", ">")


api = [
    *_patterns(),
    re_path(
        r"^(?!accounts/[^/]+/init/[^/]+\Z)(?:accounts|apps|carenets|records|oauth/internal)/",
        dispatch.no_such_route,
    ),
]
pages = [path("accounts/<account_id>/init/<secret>", activation_page.activate, name="activate")]
