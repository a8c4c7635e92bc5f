"""POST /revoke (RFC 7009)."""

from django.db import transaction

from phr_auth.smart import authentication
from phr_auth.smart.endpoints import Call, Reply, endpoint
from phr_auth.smart.errors import UnauthorizedClient
from phr_auth.smart.launch import tokens as personal_tokens
from phr_auth.smart.models import AccessToken
from records import audit, tokens
from records.audit import Action


@endpoint(Action.REVOKE_TOKEN)
def revoke(call: Call) -> Reply:
    client = authentication.authenticate(call)
    token = AccessToken.objects.filter(token_checksum=tokens.digest(call.required("token"))).first()
    if token is None:
        personal_tokens.revoke_refresh_token(call.actor, client.row.pk, call.required("token"))
        return {}  # §2.2: an unknown token is as good as revoked.
    if token.application_id != client.row.pk:
        raise UnauthorizedClient("The token was issued to another client, and is not revoked.")
    with transaction.atomic():
        token.revoke()
        audit.allowed(call.actor, Action.REVOKE_TOKEN)
    return {}
