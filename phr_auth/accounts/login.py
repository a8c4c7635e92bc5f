from allauth.account import views
from django.http import HttpRequest, HttpResponse

from phr_auth.web import policy


def login(request: HttpRequest) -> HttpResponse:
    # An app that is already approved gets the person back at once.
    response: HttpResponse = views.login(request)
    return policy.may_leave(response)
