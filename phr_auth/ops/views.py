"""Routes for load balancers and monitoring."""

from django.conf import settings
from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_safe

from phr_auth.ops import metrics
from phr_auth.web import inputs
from phr_auth.web.routing import plain_refusal
from records.refusals import NotFound, Unauthenticated


@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """The process answers. It asks nothing of Postgres, whose absence a restart would not cure."""
    return HttpResponse("ok\n", "text/plain")


@require_safe
def readiness(request: HttpRequest) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
    return HttpResponse("ok\n", "text/plain")


@require_safe
def prometheus(request: HttpRequest) -> HttpResponse:
    if not settings.PHR_METRICS_TOKEN:
        return plain_refusal(NotFound("Metrics are off."))
    if not constant_time_compare(inputs.bearer_token(request), settings.PHR_METRICS_TOKEN):
        response = plain_refusal(Unauthenticated("Send the metrics token as a bearer token."))
        response["WWW-Authenticate"] = 'Bearer realm="metrics"'
        return response
    return HttpResponse(metrics.exposition(), metrics.CONTENT_TYPE)
