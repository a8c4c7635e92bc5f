"""Small fictional FHIR resources, and files that hold them."""

import json

from records.models import Document

ADA = "0a000000-0000-4000-8000-00000000000a"
BEN = "ben"
CATEGORY = "http://terminology.hl7.org/CodeSystem/observation-category"


def ref(target):
    return {"reference": target}


def resource(type, id=None, /, **elements):
    return {"resourceType": type, **({"id": id} if id else {}), **elements}


def patient(id=ADA, given="Ada", **elements):
    return resource("Patient", id, name=[{"given": [given], "family": "Exämple"}], **elements)


def observation(id="o1", subject=f"Patient/{ADA}", **elements):
    usual = {"status": "final", "code": {"text": "Pulse"}, "subject": ref(subject)}
    return resource("Observation", id, **usual | elements)


def coded(system, code):
    return {"coding": [{"system": system, "code": code}]}


def bundle(*entries):
    """An entry is a resource, or a pair of its fullUrl and the resource."""
    pairs = [e if isinstance(e, tuple) else (None, e) for e in entries]
    listed = [{**({"fullUrl": url} if url else {}), "resource": r} for url, r in pairs]
    return resource("Bundle", type="transaction", entry=listed)


def lines(*resources):
    texts = (r if isinstance(r, str) else json.dumps(r, ensure_ascii=False) for r in resources)
    return "".join(f"{text}\n" for text in texts)


def write(path, *resources):
    indented = path.suffix == ".json" and json.dumps(resources[0], indent=2, ensure_ascii=False)
    path.write_text(indented or lines(*resources), encoding="utf-8")
    return path


def stored(key):
    type, id = key.split("/")
    return json.loads(bytes(Document.objects.get(type=type, fhir_id=id).latest.content))


def owners():
    """Each stored resource, with the Patient id of its record."""
    rows = Document.objects.values_list("type", "fhir_id", "record__fhir_id")
    return {f"{type}/{id}": owner for type, id, owner in rows}
