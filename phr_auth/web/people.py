"""Who is at the other end of a page request, and what they may see."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast
from uuid import UUID

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from records import access, audit
from records.access import Access, Actor
from records.audit import Action, Protocol
from records.models import Account, Record
from records.refusals import NotFound

View = Callable[..., HttpResponseBase]


def signed_in(view: View) -> View:
    """Like `login_required`, and it also works in a frame that an app has sent back to us."""

    @wraps(view)
    def checked(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.user.is_authenticated:
            return view(request, *args, **kwargs)
        if _framed_from_another_site(request):
            # The browser held our SameSite=Lax cookie back. It sends it once our own page asks
            # again, and only if the page around the frame is ours too.
            return render(request, "web/reload.html", {"url": request.get_full_path()})
        return redirect_to_login(request.get_full_path())

    return checked


def account(request: HttpRequest) -> Account:
    """The signed-in person, in a view that demands one."""
    return cast(Account, request.user)


def actor(request: HttpRequest, protocol: Protocol = Protocol.PORTAL) -> Actor:
    """The caller of a page or of an API route, as far as a browser's session names them."""
    anybody = Actor(protocol, address=request.META["REMOTE_ADDR"])
    user = getattr(request, "user", None)
    return anybody.as_account(user) if user and user.is_authenticated else anybody


def access_to(request: HttpRequest, record_id: UUID) -> Access:
    """The signed-in person's access to one record: whole, or through her carenets."""
    grants = access.grants_of(account(request), record_id)
    if not grants:
        raise _turned_away(request, record_id, "The record is not shared with this person.")
    return Access(actor(request), grants)


def controlled_record(request: HttpRequest, record_id: UUID) -> Record:
    """A record that the signed-in person owns or holds a full share of."""
    if not access.controls(account(request), record_id):
        raise _turned_away(request, record_id, "This person does not control the record.")
    return Record.objects.get(pk=record_id)


def _turned_away(request: HttpRequest, record_id: UUID, cause: str) -> NotFound:
    refusal = NotFound(_("This page does not exist, or it is not shared with you."), private=cause)
    audit.refused(actor(request), Action.OPEN, refusal, record_id)
    return refusal


def _framed_from_another_site(request: HttpRequest) -> bool:
    headers = request.headers
    return (
        request.method == "GET"
        and headers.get("Sec-Fetch-Dest") == "iframe"
        and headers.get("Sec-Fetch-Site") == "cross-site"
    )
