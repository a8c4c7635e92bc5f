from typing import NoReturn

from django.urls import path, re_path

from phr_auth.fhir import capabilities, reading, searching, writing
from phr_auth.fhir.bulk import views as bulk
from phr_auth.fhir.endpoints import Call, endpoint
from records.audit import Action
from records.refusals import NotFound

_TYPE = r"^fhir/(?P<type>[A-Z][A-Za-z]*)"
_RESOURCE = _TYPE + r"/(?P<id>[A-Za-z0-9.-]{1,64})"
_NUMBER = r"(?P<number>[0-9]{1,9})"


def _unknown(call: Call) -> NoReturn:
    raise NotFound("The FHIR API has nothing at this URL. Its metadata lists what it offers.")


_kickoff = endpoint(GET=(Action.EXPORT, bulk.start), POST=(Action.EXPORT, bulk.start))

api = [
    re_path(
        _RESOURCE + r"\Z",
        endpoint(GET=(Action.READ, reading.read), PUT=(Action.UPDATE, writing.update)),
        name="resource",
    ),
    re_path(
        _TYPE + r"/?\Z",
        endpoint(GET=(Action.LIST, searching.search), POST=(Action.CREATE, writing.create)),
        name="type",
    ),
    re_path(_TYPE + r"/_search\Z", endpoint(POST=(Action.LIST, searching.search_by_form))),
    re_path(
        rf"{_RESOURCE}/_history/{_NUMBER}\Z", endpoint(GET=(Action.READ, reading.read_version))
    ),
    path("fhir/metadata", capabilities.metadata, name="metadata"),
    path("fhir/$export", _kickoff, {"patients_only": False}),
    path("fhir/Patient/$export", _kickoff, {"patients_only": True}),
    path(
        "fhir/exports/<uuid:export_id>",
        endpoint(GET=(Action.EXPORT, bulk.status), DELETE=(Action.EXPORT, bulk.delete)),
    ),
    path(
        "fhir/exports/<uuid:export_id>/warnings.ndjson",
        endpoint(GET=(Action.EXPORT, bulk.warnings)),
    ),
    path(
        "fhir/exports/<uuid:export_id>/<int:number>.ndjson",
        endpoint(GET=(Action.EXPORT, bulk.download)),
    ),
    re_path(
        r"^fhir(?:/|\Z)",
        endpoint(**dict.fromkeys(["GET", "POST", "PUT", "DELETE"], (Action.READ, _unknown))),
    ),
]
