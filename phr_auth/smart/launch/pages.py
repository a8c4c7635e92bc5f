"""The authorization endpoint, and the consent page to which it leads."""

from dataclasses import replace
from datetime import UTC, datetime

from allauth.account.authentication import get_authentication_records
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from apps_registry import consents
from phr_auth.smart.launch import approvals, offers, requests
from phr_auth.smart.launch.approvals import Visitor
from phr_auth.smart.launch.form import SHOWN, LimitsForm
from phr_auth.smart.launch.models import PendingRequest
from phr_auth.web import consent, inputs, people
from phr_auth.web.consent import Question
from records import access, audit, sessions
from records.access import Actor
from records.audit import Action, Protocol
from records.limits import Limit
from records.refusals import Forbidden, Malformed, Refusal, Throttled

REQUESTS = Limit("authorization requests from one address", times=600, seconds=60)


@csrf_exempt  # An app's own page may POST here. Nothing is decided until the consent page.
@require_http_methods(["GET", "POST"])
def authorize(request: HttpRequest) -> HttpResponse:
    """A POST from another site carries no cookie of ours, but the GET that follows it does."""
    actor = Actor(Protocol.SMART, address=request.META["REMOTE_ADDR"], operation="authorize")
    try:
        REQUESTS.take(actor.address)
        fields = _fields(request)
        sender = inputs.unique([f for f in fields if f[0] in ("client_id", "redirect_uri")])
        client = requests.find_client(sender)
        actor = consents.acting_for(actor, client.app)
        requests.require_registered(client, sender.get("redirect_uri", ""))
    except Refusal as refusal:
        return _stop(request, actor, Action.AUTHENTICATE, refusal)
    try:
        key = requests.accept(client, inputs.unique(fields))
    except Refusal as refusal:
        return _tell_app(actor, sender["redirect_uri"], dict(fields).get("state", ""), refusal)
    return HttpResponseRedirect(reverse("smart:consent", args=[key]), status=303)


@require_http_methods(["GET", "POST"])
def consent_page(request: HttpRequest, key: str) -> HttpResponseBase:
    actor = replace(people.actor(request, Protocol.SMART), operation="authorize")
    try:
        pending = requests.find(key)
    except Refusal as refusal:
        return _stop(request, actor, Action.AUTHENTICATE, refusal)
    actor = consents.acting_for(actor, pending.client.app)
    try:
        if "none" in pending.prompts:
            return _without_a_page(request, actor, pending)
        return _with_a_page(request, actor, pending)
    except Refusal as refusal:
        return _stop(request, actor, Action.GRANT, refusal)


def _without_a_page(request: HttpRequest, actor: Actor, pending: PendingRequest) -> HttpResponse:
    """OpenID Connect Core §3.1.2.1, `prompt=none`."""
    refusal = Forbidden("The person must sign in first.", code="login_required")
    visitor = _visitor(request, actor) if request.user.is_authenticated else None
    if visitor and _is_fresh(visitor, pending):
        if not requests.try_claim(pending, visitor.account):
            cause = "The request belongs to another account."
            refusal = Forbidden(refusal.reason, private=cause, code=refusal.code)
        elif location := approvals.approve_as_before(pending, visitor):
            return consent.back_to_app(location)
        else:
            refusal = Forbidden("The person must be asked first.", code="consent_required")
    requests.spend(pending)
    return _tell_app(actor, pending.redirect_uri, pending.state, refusal)


@people.signed_in
def _with_a_page(request: HttpRequest, actor: Actor, pending: PendingRequest) -> HttpResponse:
    visitor = _visitor(request, actor)
    requests.claim(pending, visitor.account)
    if "other_account" in request.POST and requests.offers_other_account(pending):
        logout(request)  # First, or another of her tabs could claim the request again.
        requests.release(pending, visitor.account)
        return redirect_to_login(request.get_full_path())
    if not _is_fresh(visitor, pending):
        return redirect_to_login(request.get_full_path(), reverse("account_reauthenticate"))
    # The form that confirms her password may not lead to another site, so a page must follow it.
    may_repeat = request.method == "GET" and not pending.signed_in_after
    if may_repeat and (location := approvals.approve_as_before(pending, visitor)):
        return consent.back_to_app(location)
    app = pending.client.app
    offered = consent.choices_for(visitor.account, app, pending.record_id, pending.carenet_id)
    question = Question(
        app,
        offered,
        lasting="offline_access" in pending.scope.split() or app.works_unattended,
        writes=offers.writes(pending.scope),
        hidden={SHOWN: "shown"},
    )
    answered = request.POST if request.method == "POST" else None
    form = LimitsForm(question, pending.scope, visitor.account, answered)
    if answered is None:
        return _ask(request, pending, form)
    try:
        choice = consent.answer_to(request, question)
        limits = choice and form.limits_on(choice)
    except Malformed as mistake:
        return _ask(request, pending, form, mistake.reason)
    if not limits:
        return consent.back_to_app(approvals.decline(pending, visitor, offered))
    return consent.back_to_app(approvals.approve(pending, visitor, limits))


def _ask(
    request: HttpRequest, pending: PendingRequest, form: LimitsForm, error: str = ""
) -> HttpResponse:
    words, lines = form.scope.split(), {offer.words for offer in form.offers}
    account, choices = people.account(request), form.question.choices
    context = {
        "form": form,
        "offers_other_account": requests.offers_other_account(pending),
        "same_words": lines.pop() if len(lines) == 1 else "",
        "everything": offers.types_of(form.scope) is None,
        "identifies": "openid" in words,
        "names": "fhirUser" in words or "profile" in words,
        "only_guest": not any(access.controls(account, choice.record.pk) for choice in choices),
    }
    return consent.ask(request, form.question, "smart/consent.html", context, error=error)


def _visitor(request: HttpRequest, actor: Actor) -> Visitor:
    account = people.account(request)
    records = get_authentication_records(request, account)
    proofs = [datetime.fromtimestamp(record["at"], UTC) for record in records]
    signed_in_at = max(proofs, default=account.last_login or account.created_at)
    return Visitor(actor, account, sessions.id_of(request), signed_in_at)


def _is_fresh(visitor: Visitor, pending: PendingRequest) -> bool:
    return not pending.signed_in_after or visitor.signed_in_at >= pending.signed_in_after


def _fields(request: HttpRequest) -> list[tuple[str, str]]:
    """With their repeats, of which the app can be told once its redirect URI has passed."""
    if request.method != "POST":
        return inputs.query_pairs(request)
    if request.content_type != inputs.FORM:
        raise Malformed(f"Send the parameters in the body, as {inputs.FORM}.")
    return inputs.pairs(inputs.body(request))


def _stop(request: HttpRequest, actor: Actor, action: Action, refusal: Refusal) -> HttpResponse:
    if not isinstance(refusal, Throttled):
        audit.refused(actor, action, refusal)
    return consent.refusal_page(request, refusal)


def _tell_app(actor: Actor, redirect_uri: str, state: str, refusal: Refusal) -> HttpResponse:
    audit.refused(actor, Action.AUTHENTICATE, refusal)
    answer = {"error": refusal.code, "error_description": refusal.error_description}
    return consent.back_to_app(requests.way_back(redirect_uri, state, **answer))
