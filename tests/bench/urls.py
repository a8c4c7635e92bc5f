"""The product's routes, after a view that does nothing: the yardstick for the others."""

from django.http import HttpResponse
from django.urls import path

from phr_auth import urls

api = [path("empty", lambda request: HttpResponse()), *urls.api]
urlpatterns = urls.urlpatterns
