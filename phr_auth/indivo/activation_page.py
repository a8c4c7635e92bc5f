"""The page that the mailed link opens. It signs nobody in: that may take a second factor."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from phr_auth.accounts.forms import NewPasswordForm
from phr_auth.indivo import activation, mails
from phr_auth.indivo.models import Activation
from phr_auth.web import people
from records import audit
from records.access import Actor
from records.models import Account
from records.refusals import Refusal, Throttled


class ActivationForm(NewPasswordForm):
    code = forms.CharField(
        label=_("Your six-digit code"),
        help_text=_("You got it from your care provider. It is not in the e-mail."),
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )
    field_order = ["code"]

    def __init__(self, pending: Activation, data: Any) -> None:
        super().__init__(pending.account, data)
        if not pending.secondary:
            del self.fields["code"]


@require_http_methods(["GET", "HEAD", "POST"])
def activate(request: HttpRequest, account_id: str, secret: str) -> HttpResponse:
    actor = people.actor(request)
    try:
        account = Account.objects.filter(email=account_id.lower()).first()
        pending = activation.opened_by(account, secret)
        form = ActivationForm(pending, request.POST if request.method == "POST" else None)
        if form.is_valid() and _code_fits(actor, pending, form):
            _take_up(actor, pending, form.cleaned_data["new_password"])
            return render(request, "indivo/activated.html", {"account": pending.account})
    except Refusal as refusal:
        audit.refused(actor, audit.Action.CHANGE_ACCOUNT, refusal)
        return render(
            request, "indivo/dead_link.html", {"reference": refusal.reference}, status=404
        )
    context = {"form": form, "account": pending.account}
    return render(request, "indivo/activate.html", context, status=400 if form.errors else 200)


def _code_fits(actor: Actor, pending: Activation, form: ActivationForm) -> bool:
    try:
        activation.check_code(pending, "".join(form.cleaned_data.get("code", "").split()))
    except Refusal as refusal:
        audit.refused(actor.as_account(pending.account), audit.Action.CHANGE_ACCOUNT, refusal)
        too_many = _("Too many wrong codes. Try again in an hour.")
        form.add_error("code", too_many if isinstance(refusal, Throttled) else refusal.reason)
    return not form.errors


def _take_up(actor: Actor, pending: Activation, password: str) -> None:
    with activation.spending(actor, pending) as account:
        account.set_password(password)
    if not pending.account.is_active:
        mails.send_welcome(account)
