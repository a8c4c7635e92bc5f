from django.urls import path

from phr_auth.sso import dossier_pages, entering

DOSSIER = "epd/dossier/<uuid:dossier_id>/"

# A dossier's pages have no use for the portal's session, so they skip the page middleware too.
api = [
    path("epd/session/create", entering.create_session, name="create"),
    path("session/create_from_epd", entering.create_session),
    path(DOSSIER, dossier_pages.index, name="dossier"),
    path(f"{DOSSIER}arrive", entering.arrive, name="arrive"),
    path(f"{DOSSIER}close", dossier_pages.close, name="close"),
    path(f"{DOSSIER}documents/<uuid:document_id>", dossier_pages.document, name="document"),
    path(f"{DOSSIER}downloads/<uuid:version_id>", dossier_pages.download, name="download"),
]
