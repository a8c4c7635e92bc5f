"""Carenets and their people."""

from django.http import HttpResponse

from apps_registry import consents
from phr_auth.accounts import invitations
from phr_auth.indivo import replies, shapes
from phr_auth.indivo.calls import Call, account_named
from phr_auth.indivo.replies import element
from records import sharing
from records.refusals import NotFound


def carenet_list(call: Call) -> HttpResponse:
    """`Carenets`."""
    return replies.xml(shapes.carenets(call.record.carenets.all(), call.record_id))


def carenet_create(call: Call) -> HttpResponse:
    """Takes `name`, at most 40 characters. `Carenets` with the new one. A name in use: 400."""
    carenet = sharing.create_carenet(call.actor, call.record, call.required("name"))
    return replies.xml(shapes.carenets([carenet], call.record_id))


def carenet_rename(call: Call) -> HttpResponse:
    """Takes `name`. `Carenets` with this one."""
    sharing.rename_carenet(call.actor, call.carenet, call.required("name"))
    return replies.xml(shapes.carenets([call.carenet], call.record_id))


def carenet_delete(call: Call) -> HttpResponse:
    """Deletes the carenet and ends the tokens for it."""
    consents.delete_carenet(call.actor, call.carenet)
    return replies.ok()


def member_list(call: Call) -> HttpResponse:
    """`CarenetAccounts`."""
    call.require_every_type("the people of a carenet")
    members = call.carenet.members.select_related("account").order_by("account__email")
    entries = (
        element(
            "CarenetAccount",
            {"id": m.account.email, "fullName": m.account.full_name, "write": False},
        )
        for m in members
    )
    return replies.xml(element("CarenetAccounts", None, *entries))


def member_add(call: Call) -> HttpResponse:
    """Takes `account_id` and `write`, which has no effect: a carenet is read-only."""
    call.required("write")
    sharing.add_member(call.actor, call.carenet, account_named(call.required("account_id")))
    return replies.ok()


def member_remove(call: Call) -> HttpResponse:
    """Removes the person and ends their tokens for the carenet."""
    invitations.remove(call.actor, call.account, call.record, call.carenet)
    return replies.ok()


def member_permissions(call: Call) -> HttpResponse:
    """`Permissions`: a `DocumentType` for each type that the carenet shares. No member: 404."""
    call.require_every_type("the permissions of a carenet")
    if not call.carenet.members.filter(account__email=call.ids["account"].lower()).exists():
        raise NotFound("This account is not in the carenet.")
    types = call.carenet.types.order_by("type").values_list("type", flat=True)
    entries = (element("DocumentType", {"type": type, "write": False}) for type in types)
    return replies.xml(element("Permissions", None, *entries))
