"""Finds organisations in the registry, and checks what a contract says about them."""

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from apps_registry.models import Organisation
from apps_registry.models.nuts import IDENTIFIER
from phr_auth.nuts.contracts import Contract, Party
from phr_auth.web import edge
from records import tokens
from records.compiled import Compiled
from records.refusals import Forbidden, Malformed, Refusal, Unauthenticated

TOKEN_PATH = "/auth/accesstoken"


def require_identifier(identifier: str, role: str) -> str:
    try:
        IDENTIFIER(identifier)
    except ValidationError:
        raise Malformed(f"The {role} must have the form urn:oid:<OID>:<value>.") from None
    return identifier


def find(identifier: str, role: str) -> Organisation:
    if organisation := _live.first(require_identifier(identifier, role)):
        return organisation
    raise Refusal(f"The {role} {identifier} is not a registered, enabled organisation.")


@Compiled
def _live(identifier: str) -> QuerySet[Organisation]:
    return Organisation.objects.live().filter(identifier=identifier)


def find_custodian(identifier: str) -> Organisation:
    custodian = find(identifier, "custodian")
    if not custodian.endpoint_id:
        raise Refusal(f"The custodian {identifier} has no OAuth endpoint in the registry.")
    return custodian


def require_local(organisation: Organisation) -> Organisation:
    if not organisation.vendor.local:
        raise Refusal(f"This server does not manage {organisation.identifier}.")
    return organisation


def holder_of(api_key: str) -> Organisation:
    local = Organisation.objects.live().filter(vendor__local=True)
    if organisation := local.filter(api_key_digest=tokens.digest(api_key)).first():
        return organisation
    raise Unauthenticated(
        "The API key is not valid.",
        private="No enabled organisation of a vendor on this server has this API key.",
    )


def require_own(caller: Organisation, identifier: str, role: str) -> None:
    if identifier != caller.identifier:
        require_local(find(identifier, role))
        raise Forbidden(f"This API key acts only for {caller.identifier}.")


def endpoint_url(custodian: Organisation) -> str | None:
    return custodian.endpoint_url or (edge.absolute(TOKEN_PATH) if custodian.vendor.local else None)


def party(organisation: Organisation) -> Party:
    return Party(organisation.app.name, organisation.vendor.name, organisation.city)


def require_named(organisation: Organisation, contract: Contract) -> None:
    if not contract.names(party(organisation)):
        through = f" through {organisation.vendor}" if "acting_party" in contract.fields else ""
        raise Refusal(f"The contract is not on behalf of {organisation.app.name}{through}.")
