from django.urls import path

from phr_auth.oauth1 import views
from phr_auth.oauth1.pages import authorize
from phr_auth.oauth1.profiles import DOSSIA, INDIVO

api = [
    path("oauth/request_token", views.request_token, {"profile": INDIVO}),
    path("oauth/access_token", views.access_token, {"profile": INDIVO}),
    path("authserver/request_token", views.request_token, {"profile": DOSSIA}),
    path("authserver/access_token", views.access_token, {"profile": DOSSIA}),
    path("dossia-restful-api/ping.jsp", views.ping),
    path("v2.0/dossia-restful-api/ping.jsp", views.ping),
]

pages = [
    path("oauth/authorize", authorize, {"profile": INDIVO}, name="authorize"),
    path("authserver/authorize", authorize, {"profile": DOSSIA}, name="dossia_authorize"),
]
