"""The endpoints that an organisation's own software calls, from contract to bearer token."""

from django.http import HttpResponse, JsonResponse
from django.utils import timezone

from apps_registry import jwts, vendor_certificates, vendors, x509_fields
from phr_auth.nuts import (
    bearer_tokens,
    contracts,
    organisations,
    periods,
    presentations,
    signatures,
    signing_sessions,
)
from phr_auth.nuts.endpoints import Call, for_organisation
from phr_auth.web import inputs
from records import audit
from records.refusals import Malformed, NotFound, Refusal


@for_organisation("POST", "PUT")
def draw_up_contract(call: Call) -> HttpResponse:
    body = call.json()
    kind = {name: body.text(name) for name in ("language", "type")}
    kind["version"] = body.optional_text("version") or "v3"
    organisations.require_own(call.organisation, body.text("legalEntity"), "legalEntity")
    template = contracts.TEMPLATES.get(":".join(kind.values()))
    if template is None:
        raise NotFound(f"No such contract. These exist: {', '.join(contracts.TEMPLATES)}.")
    start = body.parsed("validFrom", periods.parse_time, timezone.now())
    duration = body.parsed("validDuration", periods.parse_duration, periods.DEFAULT_DURATION)
    message = template.draw_up(organisations.party(call.organisation), start, start + duration)
    return JsonResponse({**kind, "message": message})


@for_organisation("POST")
def start_session(call: Call) -> HttpResponse:
    body = call.json()
    means = body.text("means")
    session_id, pointer = signing_sessions.start(
        call.organisation, means, body.text("payload", contracts.MAX_LENGTH), body.get("params")
    )
    answer = {"means": means, "sessionID": session_id, "sessionPtr": pointer}
    return JsonResponse(answer, status=201)


@for_organisation("GET")
def poll_session(call: Call, session_id: str) -> HttpResponse:
    progress = signing_sessions.poll(call.organisation, session_id)
    signed = {"verifiablePresentation": progress.presentation} if progress.presentation else {}
    return JsonResponse({"status": progress.status, **signed})


@for_organisation("PUT", "POST")
def verify_signature(call: Call) -> HttpResponse:
    body = call.json()
    moment = body.parsed("checkTime", periods.parse_time, timezone.now())
    presentation = presentations.read(body.get("VerifiablePresentation"))
    try:
        signed = signatures.verify(presentation, moment)
    except (Malformed, jwts.BadSignature) as error:
        raise Malformed(error.reason) from None
    except Refusal as refusal:
        audit.refused(call.actor, audit.Action.AUTHENTICATE, refusal)
        return JsonResponse({"validity": False, "reason": refusal.text})
    return JsonResponse(
        {
            "validity": True,
            "vpType": presentation.type,
            "issuerAttributes": signed.attributes,
            "credentials": signed.contract.fields,
        }
    )


@for_organisation("POST")
def create_bearer_token(call: Call) -> HttpResponse:
    body = call.json()
    organisations.require_own(call.organisation, body.text("actor"), "actor")
    if body.get("scope") != bearer_tokens.SCOPE:
        raise Malformed("The scope must be nuts.")
    if subject := body.optional_text("subject"):
        organisations.require_identifier(subject, "subject")
    custodian = organisations.find_custodian(body.text("custodian"))
    presentation = presentations.read(body.get("identity"))
    try:
        token = bearer_tokens.create(
            call.actor, call.organisation, custodian, presentation, subject
        )
    except jwts.BadSignature as error:  # Not a 401, which would blame the API key.
        raise Malformed(error.reason) from None
    return JsonResponse({"bearer_token": token})


@for_organisation("POST")
def issue_tls_certificate(call: Call) -> HttpResponse:
    key = vendor_certificates.read_public_key(inputs.body(call.request))
    certificate = vendors.authority(call.organisation.vendor).tls_certificate(key)
    detail = {"certificate": x509_fields.thumbprint(certificate)}
    audit.allowed(call.actor, audit.Action.ISSUE_TOKEN, detail=detail)
    return HttpResponse(x509_fields.to_pem(certificate), "application/x-pem-file")


@for_organisation("GET")
def find_endpoint(call: Call) -> HttpResponse:
    identifier = inputs.unique(inputs.query_pairs(call.request)).get("custodian", "")
    organisations.require_identifier(identifier, "custodian")
    try:
        custodian = organisations.find_custodian(identifier)
    except Refusal as refusal:
        raise NotFound(refusal.reason) from None
    return JsonResponse(
        {
            "organization": custodian.identifier,
            "name": custodian.app.name,
            "vendor": custodian.vendor_id,
            "type": "oauth",
            "identifier": custodian.endpoint_id,
            "url": organisations.endpoint_url(custodian),
        }
    )
