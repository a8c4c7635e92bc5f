"""A record's documents and sharing."""

from django.urls import path

from phr_auth.portal.documents import changes
from phr_auth.portal.documents import views as documents
from phr_auth.portal.sharing import apps, carenets, exceptions, grid, overview, persons, previews

_RECORD = "record/<uuid:record_id>/"
_DOCUMENT = f"{_RECORD}document/<uuid:document_id>/"
_SHARING = f"{_RECORD}sharing/"
_CARENET = f"{_SHARING}<uuid:carenet_id>/"

pages = [
    path(_RECORD, documents.index, name="documents"),
    path(f"{_RECORD}upload", changes.upload, name="upload"),
    path(f"{_RECORD}archive", documents.archive, name="archive"),
    path(f"{_RECORD}file/<uuid:version_id>", documents.download, name="download"),
    path(_DOCUMENT, documents.document, name="document"),
    path(f"{_DOCUMENT}upload", changes.upload, name="upload"),
    path(f"{_DOCUMENT}status", changes.set_status, name="document_status"),
    path(f"{_DOCUMENT}sharing", exceptions.save, name="document_sharing"),
    path(_SHARING, overview.page, name="sharing"),
    path(f"{_SHARING}types", grid.save, name="share_types"),
    path(f"{_SHARING}new", carenets.create, name="create_carenet"),
    path(f"{_SHARING}invitation/<int:invitation_id>/withdraw", persons.withdraw, name="uninvite"),
    path(_CARENET, carenets.page, name="carenet"),
    path(f"{_CARENET}rename", carenets.rename, name="rename_carenet"),
    path(f"{_CARENET}delete", carenets.delete, name="delete_carenet"),
    path(f"{_CARENET}apps/add", apps.place, name="place_app"),
    path(f"{_CARENET}apps/remove", apps.remove, name="unplace_app"),
]
for _place in (_SHARING, _CARENET):  # Without a carenet, these are about full shares.
    pages += [
        path(f"{_place}invite", persons.invite, name="invite"),
        path(f"{_place}person/<int:account_id>/remove", persons.remove, name="remove_person"),
    ]
for _viewer in (f"{_SHARING}person/<int:account_id>/", _CARENET):
    pages += [
        path(f"{_viewer}preview/", previews.index, name="preview"),
        path(f"{_viewer}preview/<uuid:document_id>/", previews.document, name="preview_document"),
    ]
