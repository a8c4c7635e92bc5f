from django.urls import path, re_path

from phr_auth.directory import browsing, developer_pages
from phr_auth.directory.models import Protocol

_OWN = "developers/<uuid:pk>/"

pages = [
    path("directory/", browsing.index, name="index"),
    path("directory/<str:app_id>/", browsing.profile, name="profile"),
    path("developers/", developer_pages.overview, name="developers"),
    re_path(
        rf"^developers/apply/(?P<protocol>{'|'.join(Protocol.values)})\Z",
        developer_pages.apply,
        name="apply",
    ),
    path(_OWN, developer_pages.registration, name="registration"),
    path(f"{_OWN}edit", developer_pages.edit, name="edit"),
    path(f"{_OWN}withdraw", developer_pages.withdraw, name="withdraw"),
    path(f"{_OWN}secret", developer_pages.secret, name="secret"),
    path(f"{_OWN}registry.json", developer_pages.registry_file, name="export"),
]
