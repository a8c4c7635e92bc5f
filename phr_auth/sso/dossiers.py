"""Professionals and dossiers, each known only within its hospital's app."""

from collections.abc import Mapping
from dataclasses import replace

from django.conf import settings
from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from apps_registry import consents
from apps_registry.models import App
from phr_auth.sso.models import Dossier, Professional
from records import ownership
from records.access import Actor
from records.compiled import Compiled
from records.models import Record

DETAILS = {"user_firstname": "first_name", "user_lastname": "last_name", "user_email": "email"}


def professional_for(app: App, values: Mapping[str, str]) -> Professional:
    """Made on first use. What a later URL leaves out or empty stays as it was."""
    details = {field: values[name][:254] for name, field in DETAILS.items() if values.get(name)}
    if (locale := values.get("locale", "").lower()) in dict(settings.LANGUAGES):
        details["locale"] = locale
    professional = _professional.first(app.pk, values["userid"])
    if not professional:
        professional, _ = Professional.objects.get_or_create(
            app=app, userid=values["userid"], defaults=details
        )
    if changed := [name for name, value in details.items() if getattr(professional, name) != value]:
        vars(professional).update(details)
        professional.save(update_fields=changed)
    return professional


def acting_as(actor: Actor, app: App, professional: Professional) -> Actor:
    hospital = consents.acting_for(actor, app)
    return replace(hospital, principal=professional.userid, person=str(professional))


def dossier_for(actor: Actor, app: App, clientid: str) -> Dossier:
    if dossier := _dossier.first(app.pk, clientid):
        return dossier
    try:
        with transaction.atomic():
            record = ownership.create_record(actor, f"{clientid} at {app.name}"[:200])
            return link(actor, Dossier(app=app, clientid=clientid), record)
    except IntegrityError:  # Another request made it first; our record went with the rollback.
        return Dossier.objects.get(app=app, clientid=clientid)


@transaction.atomic
def link(actor: Actor, dossier: Dossier, record: Record) -> Dossier:
    """Say which record the number means. It brings a consent, unless one was given before."""
    stored = Dossier.objects.select_related("record").filter(pk=dossier.pk).first()
    dossier.record = record
    dossier.save()
    if not consents.ever_decided(dossier.app, record):
        consents.grant(actor, dossier.app, record, writes=False)
    if stored and stored.record != record:
        dossier.visits.all().delete()  # An open tab must not turn into another patient's.
        if not Dossier.objects.filter(app=dossier.app, record=stored.record).exists():
            consents.revoke(actor, dossier.app, stored.record)
    return dossier


@Compiled
def _professional(app_id: str, userid: str) -> QuerySet[Professional]:
    return Professional.objects.filter(app=app_id, userid=userid)


@Compiled
def _dossier(app_id: str, clientid: str) -> QuerySet[Dossier]:
    return Dossier.objects.filter(app=app_id, clientid=clientid)
