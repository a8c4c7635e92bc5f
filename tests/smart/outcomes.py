"""What a refusal must look like, to the caller and in the database."""

import re

from apps_registry.models import SpentValue
from phr_auth.smart.models import AccessToken
from records.models import AuditEvent


def assert_refused(response, error, says="", *, because="", status=None, tokens=0):
    """`says` is in the caller's text, `because` in the admin's; `tokens` were issued before."""
    reply = response.json()
    assert reply.get("error") == error, reply
    assert response.status_code == (status or (401 if error == "invalid_client" else 400))
    assert says in reply["error_description"]
    reference = re.search(r"reference (\w+)", reply["error_description"])[1]
    assert because in AuditEvent.objects.get(reference=reference, allowed=False).reason
    assert not because or because not in reply["error_description"]
    assert AccessToken.objects.count() == SpentValue.objects.count() == tokens
