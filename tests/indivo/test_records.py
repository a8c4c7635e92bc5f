import pytest
from django.utils import translation

from apps_registry import consents
from records import sharing
from records.models import Record
from tests import factories
from tests.accounts.steps import mailed_link, signed_in
from tests.harness.races import race
from tests.indivo.signing import Api, demographics, ids, ok, refused, xml

JSON = {"response_format": "application/json"}
CONTACT = """<email>dana@example.org</email>
  <Telephone><type>h</type><number>555-0100</number><preferred>true</preferred></Telephone>
  <Telephone><number>555-0101</number></Telephone><Address><city>Zoë &amp; Co</city></Address>"""


def filled(response):
    (fields,) = ok(response).json()
    return {name: value for name, value in fields.items() if value and not name.startswith("__")}


def test_a_new_record_has_its_label_demographics_carenets_and_creator(world):
    made = xml(world.admin.post("/records/", demographics(more=CONTACT).encode("utf-16")))
    at = f"/records/{made.get('id')}"
    assert made.get("label") == "Dana Fictive"
    assert made.find("created").get("by") == xml(world.admin.get(f"{at}/owner")).get("id")
    names = [carenet.get("name") for carenet in xml(world.admin.get(f"{at}/carenets/"))]
    assert names == ["Family", "Physicians", "Work/School"]
    assert filled(world.admin.get(f"{at}/demographics", **JSON)) == {
        "bday": "1980-12-31",
        "gender": "female",
        "email": "dana@example.org",
        "name_given": "Dana",
        "name_family": "Fictive",
        "tel_1_type": "h",
        "tel_1_number": "555-0100",
        "tel_1_preferred_p": True,
        "tel_2_number": "555-0101",
        "adr_city": "Zoë & Co",
    }
    (model,) = xml(world.admin.get(f"{at}/demographics"))
    assert model.get("documentId") == made.find("demographics").get("document_id")
    assert model.findtext("Field[@name='adr_city']") == "Zoë & Co"
    assert ids(world.admin.get("/records/search", label="A FIC")) == [made.get("id")]
    assert ids(world.admin.get("/records/search", label="%")) == []


def test_bad_demographics_make_no_record(world):
    for body, reason in [
        ("not xml", "Not well-formed"),
        (demographics(born="31/12/1980"), "dateOfBirth must be a date"),
        (demographics(born="1981-02-29"), "dateOfBirth must be a date"),
        (demographics(given=" "), "Name needs a givenName"),
        (demographics(given="x" * 200), "at most 200 characters"),
        (demographics().replace("female", "F"), "gender must be one of"),
        (demographics(more="<shoeSize/>"), "may not hold shoeSize"),
        (demographics(more="<Address/><Address/>"), "at most 1 Address"),
    ]:
        refused(world.admin.post("/records/", body), 400, reason)
    assert Record.objects.count() == 1
    rdf = world.owner.get(f"{world.at}/demographics", response_format="application/rdf+xml")
    refused(rdf, 400, "response_format must be")


def test_parallel_creation_under_one_external_id_makes_one_record(committed_world):
    admin = committed_world.admin
    path = f"/records/external/{admin.app.pk}/42"
    made = race(6, lambda number: admin.put(path, demographics(f"Dana{number}")))
    assert len({xml(reply).get("id") for reply in made}) == 1
    assert Record.objects.filter(label__startswith="Dana").count() == 1


def test_new_demographics_are_a_new_version_and_show_in_a_carenet_once_shared(world):
    first = xml(world.owner.get(world.at)).find("demographics").get("document_id")
    refused(world.guest.get(f"{world.net}/demographics"), 404, "not shared with you")
    assert xml(world.guest.get(f"{world.net}/record")).find("demographics").get("document_id") == ""
    world.place(first)

    second = xml(world.token.put(f"{world.at}/demographics", demographics("Alicia")))
    assert second.find("replaces").get("id") == first
    assert filled(world.guest.get(f"{world.net}/demographics", **JSON))["name_given"] == "Alicia"
    assert xml(world.owner.get(world.at)).get("label") == "Alice Example"


def test_an_imported_record_answers_from_its_patient_until_demographics_are_written(world):
    record = factories.record(world.alice)
    race_text = {"url": "text", "valueString": "Other"}
    patient = factories.resource(
        record,
        "Patient",
        name=[
            {"use": "old", "family": "Former"},
            {"family": "Fictive", "given": ["Ann", "B", "C"]},
        ],
        birthDate="1990-05",
        gender="other",
        telecom=[{"system": "phone", "use": "mobile", "value": "555-0100"}],
        address=[{"line": ["1 Example St", "Flat 2"], "state": "MA", "postalCode": "01000"}],
        communication=[{"language": {"coding": [{"code": "nl"}]}}],
        extension=[
            {
                "url": "http://hl7.org/fhir/us/core/StructureDefinition/us-core-race",
                "extension": [race_text],
            }
        ],
    )
    path = f"/records/{record.pk}/demographics"
    assert filled(world.owner.get(path, **JSON)) == {
        "bday": "1990-05",
        "gender": "other",
        "race": "Other",
        "preferred_language": "nl",
        "name_given": "Ann",
        "name_middle": "B C",
        "name_family": "Fictive",
        "tel_1_type": "c",
        "tel_1_number": "555-0100",
        "adr_street": "1 Example St, Flat 2",
        "adr_region": "MA",
        "adr_postalcode": "01000",
    }
    ok(world.owner.put(path, demographics()))
    assert filled(world.owner.get(path, **JSON))["name_given"] == "Dana"
    assert patient.versions.count() == 1


@pytest.mark.parametrize(
    "odd", [7, [None, [], {"use": {}, "system": "phone", "given": {}, "url": []}]]
)
def test_a_patient_of_any_shape_has_demographics(world, odd):
    elements = ("name", "birthDate", "telecom", "address", "communication", "extension")
    factories.resource(world.record, "Patient", gender="male", **dict.fromkeys(elements, odd))
    assert filled(world.owner.get(f"{world.at}/demographics", **JSON)) == {"gender": "male"}


def test_a_full_share_opens_the_record_until_it_ends(world):
    shares, bob = f"{world.at}/shares/", world.bob.email
    refused(world.owner.post(shares, account_id="who@example.org"), 404, "no such account")
    for role in ("Uncle", "Guardian"):
        ok(world.owner.post(shares, account_id=bob.upper(), role_label=role))
    listed = [(s.get("account"), s.get("pha")) for s in xml(world.owner.get(shares))]
    assert listed == [(bob, None), (None, world.app.app.pk)]
    records = xml(world.guest.get(f"/accounts/{bob}/records/"))
    assert [(r.get("label"), r.get("role_label"), r.get("carenet_name")) for r in records] == [
        ("Alice Example (shared)", "Guardian", None),
        ("Alice Example (carenet)", None, "Work/School"),
    ]
    ok(world.guest.get(world.at))
    ok(world.owner.post(f"{shares}{bob}/delete"))
    refused(world.guest.get(world.at), 403, "This call is for")
    refused(world.admin.put(f"{world.at}/owner", "who@example.org"), 400, "id of an account")


def test_carenets_are_made_renamed_and_deleted(world):
    (club,) = ids(world.owner.post(f"{world.at}/carenets/", name="Club"))
    taken = world.owner.post(f"/carenets/{club}/rename", name="family")
    assert (taken.status_code, taken.text) == (400, "Carenet name is already taken")
    refused(world.owner.post(f"{world.at}/carenets/", name="x" * 41), 400, "at most 40")
    for _ in range(2):
        ok(
            world.owner.post(
                f"/carenets/{club}/accounts/", account_id=world.bob.email, write="true"
            )
        )
    (member,) = xml(world.guest.get(f"/carenets/{club}/accounts/"))
    assert member.attrib == {"id": world.bob.email, "fullName": "Bob Example", "write": "false"}
    permissions = ids(world.guest.get("/accounts/bob@example.org/permissions/"))
    assert permissions == [club, str(world.carenet.pk)]

    token = world.guest_token
    ok(world.owner.delete(world.net))
    refused(token.get(f"{world.net}/record"), 401, "revoked")


def test_a_page_in_dutch_does_not_change_the_language_of_the_next_call(world, client):
    client.get("/login", headers={"Accept-Language": "nl"})
    ok(Api().get("/version"))
    assert translation.get_language() == "en"


def test_a_type_is_shared_with_exceptions_per_document(world):
    shot = str(factories.resource(world.record, "Immunization").pk)
    by_type = f"{world.at}/autoshare/carenets/{world.carenet.pk}/bytype"
    exception = f"{world.at}/documents/{shot}/carenets/{world.carenet.pk}"

    def seen():
        return ids(world.guest.get(f"{world.net}/documents/"))

    for _ in range(2):
        ok(world.owner.post(f"{by_type}/set", type="Immunization"))
    assert seen() == [shot]
    for path in (f"documents/{shot}/carenets/", "autoshare/bytype/?type=Immunization"):
        assert ids(world.owner.get(f"{world.at}/{path}")) == [str(world.carenet.pk)]
    (schema,) = xml(world.owner.get(f"{world.at}/autoshare/bytype/all"))
    assert (schema.get("type"), schema[0].get("name")) == ("Immunization", "Work/School")
    (permission,) = xml(world.guest.get(f"{world.net}/accounts/bob@example.org/permissions"))
    assert permission.attrib == {"type": "Immunization", "write": "false"}

    ok(world.owner.delete(exception))
    assert seen() == []
    ok(world.owner.post(f"{exception}/autoshare-revert"))
    assert seen() == [shot]
    ok(world.owner.put(f"{world.at}/documents/{shot}/nevershare"))
    refused(world.owner.put(exception), 404, "never to be shared")
    ok(world.owner.delete(f"{world.at}/documents/{shot}/nevershare"))
    assert seen() == [shot]
    ok(world.owner.post(f"{by_type}/unset", type="Immunization"))
    assert seen() == []


def test_the_audit_trail_is_filtered(world):
    path = f"{world.at}/documents/external/{world.app.app.pk}/lab7"
    document = xml(world.token.put(path, "<Note/>")).get("id")
    ok(world.owner.get(f"{world.at}/documents/{document}"))

    def calls(tail="query/", caller=world.owner, **filters):
        report = xml(caller.get(f"{world.at}/audits/{tail}", **filters))
        return [info.get("view_func") for info in report.iter("BasicInfo")]

    both = ["document_read", "document_create_by_ext_id"]
    assert calls(f"documents/{document}/") == calls(external_id="lab7") == both
    assert calls(f"documents/{document}/functions/document_read/") == both[:1]
    assert calls(document_id=document, proxied_by_email=world.app.app.pk) == both[1:]
    assert calls(document_id=document, order_by="request_date", limit=1) == both[1:]
    assert calls(document_id=document, date_range="request_date*2000-01-01T00:00:00Z*") == both
    assert calls(date_range="request_date**2000-01-01") == calls(request_date="2000-01-01") == []
    made = ["record_create", "record_create", "owner_set"]
    assert calls(principal_email=world.admin.app.pk, order_by="-function_name") == made

    report = xml(world.token.get(f"{world.at}/audits/query/", function_name=both[1]))
    assert report.find("Summary").get("total_document_count") == "1"
    assert report.find("QueryParams/Filters/Filter").attrib == {
        "name": "function_name",
        "value": both[1],
    }
    request = report.find("Report/Item/AuditEntry/RequestInfo")
    assert (request.get("req_method"), request.get("req_url")) == ("PUT", path)

    other = Api(factories.oauth1_app()).dance(world.owner, record_id=world.record.pk)
    assert "lab7" not in ok(other.get(f"{world.at}/audits/")).text
    for query, reason in [
        ({"record_id": "x"}, "is not a filter"),
        ({"group_by": "function_name"}, "does not aggregate"),
        ({"date_range": "request_date*soon*"}, "A time looks like"),
        ({"request_date": "9999-12-31"}, "A time looks like"),
    ]:
        refused(world.owner.get(f"{world.at}/audits/query/", **query), 400, reason)


def test_a_wrong_method_or_path_says_so(db):
    wrong = Api().delete("/records/x/documents/")
    assert (wrong.status_code, wrong["Allow"]) == (405, "GET, POST")
    refused(Api().get("/records/x/documents"), 404, "Trailing slashes count")


def test_demographics_are_xml_whatever_the_client_calls_them(world):
    made = xml(world.admin.post("/records/", demographics("Zoë"), "text/plain; charset=utf-8"))
    assert made.get("label") == "Zoë Fictive"
    ok(world.admin.put(f"{world.at}/demographics", demographics("Alicia"), "text/plain"))
    assert "Alicia" in ok(world.admin.get(f"{world.at}/demographics")).text
    refused(world.admin.post("/records/", "Zoë", "text/plain"), 400, "root is Demographics")


def test_somebody_who_is_removed_loses_her_open_invitations(world, mailoutbox):
    sharing_page = f"/record/{world.record.pk}/sharing/"
    for page, removal in [
        (f"{sharing_page}{world.carenet.pk}/", f"{world.net}/accounts/{world.bob.email}"),
        (sharing_page, f"{world.at}/shares/{world.bob.email}"),
    ]:
        signed_in(world.alice).post(f"{page}invite", {"email": world.bob.email})
        ok(world.owner.delete(removal))
        assert signed_in(world.bob).post(mailed_link()).status_code == 404
    assert not world.bob.memberships.exists()
    assert not world.bob.shares.exists()


def test_a_carenet_that_is_deleted_during_a_call_gives_a_refusal(committed_world, monkeypatch):
    world, add_member = committed_world, sharing.add_member

    def too_late(actor, carenet, account):
        consents.delete_carenet(actor, world.carenet)
        add_member(actor, carenet, account)

    monkeypatch.setattr(sharing, "add_member", too_late)
    reply = world.owner.post(f"{world.net}/accounts/", account_id=world.bob.email, write="false")
    refused(reply, 400, "has just changed this")
    assert not world.bob.memberships.exists()
