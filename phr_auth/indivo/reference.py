"""The route reference of `docs/indivo-api.md`, made from the route table."""

from phr_auth.indivo.routes import Route, Section
from phr_auth.indivo.table import ROUTES, SECTIONS

MARKER = "<!-- `phr-auth indivo_reference docs/indivo-api.md` writes all that follows. -->"


def updated(page: str) -> str:
    """The page, with the present reference after its marker."""
    parts = [page.partition(MARKER)[0] + MARKER, _rules(), *map(_section, SECTIONS)]
    return "\n\n".join(parts) + "\n"


def _rules() -> str:
    used = sorted({(rule.name, rule.meaning) for route in ROUTES for rule in route.rules})
    return _table(["Who", "Means"], [list(rule) for rule in used])


def _section(section: Section) -> str:
    table = _table(["Route", "Who", "Call", "Does"], [_row(route) for route in section.routes])
    return f"### {section.title}\n\n{table}"


def _row(route: Route) -> list[str]:
    who = ", ".join(rule.name for rule in route.rules)
    does = " ".join((route.view.__doc__ or "").split())
    return [f"`{route.method} {route.path}`", who, f"`{route.name}`", does]


def _table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, ["---"] * len(head), *rows])
