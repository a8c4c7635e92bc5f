"""The directory that patients browse, and each app's page in it."""

from django.core.paginator import Paginator
from django.db.models import Q
from django.db.models.functions import Lower
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from phr_auth.portal.apps import traits
from phr_auth.web import kinds, people

PER_PAGE = 24
MAX_QUERY = 100
SEARCHED = ("name", "description", "author", "listing__site_name", "listing__details")


@require_safe
@people.signed_in
def index(request: HttpRequest) -> HttpResponse:
    query = request.GET.get("q", "").strip()[:MAX_QUERY]
    found = traits.connectable().filter(*map(_mentions, query.split()))
    ordered = found.order_by(Lower("name"), "pk")
    page = Paginator(ordered, PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "directory/index.html", {"query": query, "page": page})


@require_safe
@people.signed_in
def profile(request: HttpRequest, app_id: str) -> HttpResponse:
    app = traits.find(app_id)
    ceiling = traits.ceiling(app)
    context = {
        "app": app,
        "listing": getattr(app, "listing", None),
        "type_names": None if ceiling.types is None else kinds.summary(ceiling.types),
        "writes": ceiling.writes,
        "addable": traits.opens(app) or traits.is_service(app),
    }
    return render(request, "directory/profile.html", context)


def _mentions(word: str) -> Q:
    return Q(*((f"{field}__icontains", word) for field in SEARCHED), _connector=Q.OR)
