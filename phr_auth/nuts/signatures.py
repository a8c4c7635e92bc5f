"""Picks the means for a presentation or a session, and checks what holds for all of them."""

from collections.abc import Callable
from datetime import datetime

from apps_registry.models import Organisation
from phr_auth.nuts import organisations
from phr_auth.nuts.means import dummy, employee, irma, uzi
from phr_auth.nuts.means.interface import Means
from phr_auth.nuts.presentations import InvalidPresentation, Presentation, SignedContract
from records.refusals import Malformed

ALL_MEANS = (dummy.MEANS, uzi.MEANS, employee.MEANS, irma.MEANS)


def means_named(name: str) -> Means:
    return _available("means", name, lambda means: means.name)


def means_of(presentation: Presentation) -> Means:
    return _available("presentation type", presentation.type, lambda m: m.presentation_type)


def verify(presentation: Presentation, moment: datetime) -> SignedContract:
    signed = means_of(presentation).verify(presentation.proof)
    if not signed.contract.covers(moment):
        state = "has ended" if moment > signed.contract.valid_to else "has not started"
        period = "from {valid_from} until {valid_to}".format_map(signed.contract.fields)
        raise InvalidPresentation(f"The contract {state}: it runs {period}, Amsterdam time.")
    return signed


def verify_for(actor: Organisation, presentation: Presentation, moment: datetime) -> SignedContract:
    """As `verify`, and the user signed to act for this very organisation."""
    signed = verify(presentation, moment)
    organisations.require_named(actor, signed.contract)
    if signed.vouched_for_by not in (None, actor):  # Two organisations can have one name.
        raise InvalidPresentation("The contract was confirmed at another organisation.")
    return signed


def _available(what: str, wanted: str, key: Callable[[Means], str]) -> Means:
    means = next((means for means in ALL_MEANS if key(means) == wanted), None)
    if means is None:
        known = ", ".join(key(means) for means in ALL_MEANS if not means.unavailable())
        raise Malformed(f"The {what} is unknown. This server takes: {known}.")
    if reason := means.unavailable():
        raise Malformed(reason)
    return means
