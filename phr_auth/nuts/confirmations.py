"""The page on which an employee accepts or rejects a contract (Nuts RFC019)."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from apps_registry.models import Organisation
from phr_auth.nuts import contracts, trail
from phr_auth.nuts.means import employee
from phr_auth.nuts.models import SigningSession
from phr_auth.web import policy
from records import audit, tokens
from records.access import Actor
from records.refusals import Conflict, Forbidden, Malformed, NotFound, Refusal

Status = SigningSession.Status
OPERATION = "confirm contract"


@csrf_exempt  # The form's own secret does that job, and needs no cookie.
@require_http_methods(["GET", "POST"])
def confirm(request: HttpRequest, session_id: str) -> HttpResponse:
    visitor = trail.anybody(request, OPERATION)
    with trail.refusals(visitor):
        session = _find(session_id)
    contract = contracts.parse(session.contract)
    actor = trail.at(visitor, session.organisation, employee.professional(session.employee))
    language = contract.template.language.lower()
    with translation.override(language):
        try:
            with trail.refusals(actor):
                response = _step(request, actor, session, contract)
        except Refusal as refusal:
            response = policy.refusal_page(request, refusal)
    response["Content-Language"] = language
    response["Referrer-Policy"] = "no-referrer"
    return response


def _find(session_id: str) -> SigningSession:
    session = SigningSession.objects.filter(
        pk=tokens.digest(session_id),
        means=employee.NAME,
        expires_at__gt=timezone.now(),
        organisation__in=Organisation.objects.live(),
    ).first()
    if session is None:
        raise NotFound(_("This link is no longer valid. Start again from your own system."))
    return session


def _step(
    request: HttpRequest, actor: Actor, session: SigningSession, contract: contracts.Contract
) -> HttpResponse:
    if request.method == "POST":
        accepted = _decide(actor, session, request.POST.get("secret", ""), _answer(request))
        return render(request, "nuts/decided.html", {"accepted": accepted})
    context = {
        "secret": _open(session),
        "wording": contract.wording,
        "employee": session.employee,
        "employer": session.organisation.app.name,
    }
    return render(request, "nuts/confirm.html", context)


def _answer(request: HttpRequest) -> bool:
    answer = request.POST.getlist("accept")
    if answer not in (["true"], ["false"]):
        raise Malformed(_("Choose whether you accept or reject the declaration."))
    return answer == ["true"]


def _open(session: SigningSession) -> str:
    """The form is served once, so a link that leaks afterwards is worth nothing."""
    secret = tokens.generate()
    unopened = SigningSession.objects.filter(pk=session.pk, status=Status.CREATED)
    if not unopened.update(status=Status.IN_PROGRESS, form_secret_digest=tokens.digest(secret)):
        raise Conflict(_("This link works only once. Start again from your own system."))
    return secret


def _decide(actor: Actor, session: SigningSession, secret: str, accepted: bool) -> bool:
    waiting = SigningSession.objects.filter(pk=session.pk, status=Status.IN_PROGRESS)
    if not tokens.same(tokens.digest(secret), session.form_secret_digest):
        waiting.update(status=Status.ERRORED)
        raise Forbidden(
            _("This answer cannot be accepted. Start again from your own system."),
            private="The form's secret is wrong.",
        )
    with transaction.atomic():
        if not waiting.update(status=Status.COMPLETED if accepted else Status.CANCELLED):
            raise Conflict(_("This request has already been answered. You can close this page."))
        action = audit.Action.AUTHENTICATE if accepted else audit.Action.DECLINE
        audit.allowed(actor, action, detail={"contract": session.contract})
    return accepted
