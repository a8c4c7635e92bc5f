"""The choices that the consent page adds for a SMART app. Each can only give the app less."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps_registry import consents, scopes
from apps_registry.models import Consent
from phr_auth.smart.launch import offers
from phr_auth.smart.launch.models import Answer
from phr_auth.web.consent import Choice, Question
from records.models import Account, Carenet
from records.refusals import Malformed

SHOWN = "limits"  # Sent by the page. Without it, a missing box was never there to be unticked.
BOXES = ("kinds", "writes")
VISIT, FOREVER = "visit", "forever"
SPANS = {"hour": 1 / 24, "day": 1, "month": 30, "year": 365}  # In days.
DURATIONS = {
    VISIT: gettext_lazy("Only while I am signed in here"),
    "hour": gettext_lazy("One hour"),
    "day": gettext_lazy("One day"),
    "month": gettext_lazy("30 days"),
    "year": gettext_lazy("One year"),
    FOREVER: gettext_lazy("Until I disconnect it"),
}


@dataclass(frozen=True)
class Limits:
    """A person's answer in full."""

    choice: Choice
    restricted: bool  # She was offered the whole record, and picked a carenet.
    others: list[Choice]
    types: set[str] | None
    writes: bool
    lasting: bool
    ends_at: datetime | None


class LimitsForm(forms.Form):
    kinds = forms.MultipleChoiceField(required=False)
    writes = forms.BooleanField(required=False)
    carenet = forms.ModelChoiceField(Carenet.objects.none(), required=False)
    also = forms.MultipleChoiceField(required=False)
    duration = forms.ChoiceField()

    def __init__(
        self, question: Question, scope: str, account: Account, data: QueryDict | None
    ) -> None:
        self.question, self.scope, self.offers = question, scope, offers.of(scope)
        self.carenets = self._carenets()
        initial = self._as_before(account)
        super().__init__(data and _completed(data, initial), initial=initial)
        fields: dict[str, Any] = self.fields
        fields["kinds"].choices = [(offer.kind.key, offer.kind.name) for offer in self.offers]
        fields["carenet"].queryset = self.carenets
        fields["also"].choices = [(value, value) for value in self.other_options]
        fields["duration"].choices = [
            (key, name) for key, name in DURATIONS.items() if key != VISIT or self._may_decline
        ]

    @property
    def other_options(self) -> dict[str, Choice]:
        """`user/` scopes can reach further records, each with a consent of its own."""
        options = self.question.options
        return options if len(options) > 1 and scopes.within("user", self.scope) else {}

    def limits_on(self, choice: Choice) -> Limits:
        if not self.is_valid():
            raise Malformed(_("One of your choices is no longer on offer. Please choose again."))
        answers = self.cleaned_data
        if self.offers and not answers["kinds"]:
            raise Malformed(_("Keep at least one kind of data, or do not allow the app."))
        carenet, span = answers["carenet"], SPANS.get(answers["duration"])
        if carenet and carenet.record_id != choice.record.pk:
            raise Malformed(_("That carenet belongs to another record than the one you chose."))
        others = [self.other_options[value] for value in dict.fromkeys(answers["also"])]
        return Limits(
            choice=Choice(choice.record, carenet) if carenet else choice,
            restricted=bool(carenet),
            others=[other for other in others if other != choice],
            types=offers.kept_types(self.scope, answers["kinds"]),
            writes=answers["writes"] and self.question.writes,
            lasting=answers["duration"] != VISIT,
            ends_at=timezone.now() + timedelta(days=span) if span else None,
        )

    @property
    def _may_decline(self) -> bool:
        """Whether lasting access is asked, and a scope is all that gives it."""
        asked = "offline_access" in self.scope.split()
        return asked and not self.question.app.works_unattended

    def _carenets(self) -> Any:
        whole = [choice.record for choice in self.question.choices if not choice.carenet]
        offered = whole if self.offers and consents.fits_carenet(self.question.app) else []
        carenets = Carenet.objects.filter(record__in=offered).select_related("record")
        return carenets.order_by("record__label", "record", "name")

    def _as_before(self, account: Account) -> dict[str, Any]:
        """The page starts from her earlier limits, so that a quick yes does not undo them."""
        ticked = [offer.kind.key for offer in self.offers]
        initial = {"kinds": ticked, "writes": True, "duration": FOREVER, "carenet": ""}
        answers = Answer.objects.live().filter(account=account)
        consent = self._earlier_consent(answers)
        if consent is None:
            return initial
        if consent.carenet_id and not self.question.choices[0].carenet:
            initial["carenet"] = str(consent.carenet_id)
        withheld: set[str] = set()
        if consent.narrowed_at:
            left = scopes.narrow(self.scope, scopes.for_a_person(consent.types))
            withheld |= _kinds(self.scope) - _kinds(left)
            initial["writes"] = consent.writes
        answer = answers.filter(consent=consent).first()
        initial["duration"] = _span_until(consent.expires_at, answer.ends_at if answer else None)
        if answer:
            withheld |= _kinds(answer.asked) - _kinds(answer.scope)
            if offers.writes(answer.asked) and not offers.writes(answer.scope):
                initial["writes"] = False
            declined = set(answer.asked.split()) - set(answer.scope.split())
            if "offline_access" in declined and self._may_decline:
                initial["duration"] = VISIT
        return initial | {"kinds": [key for key in ticked if key not in withheld]}

    def _earlier_consent(self, answers: QuerySet[Answer]) -> Consent | None:
        """That of the one choice, or else of the carenet to which she confined the app."""
        if len(self.question.choices) != 1:
            return None
        choice = self.question.choices[0]
        own = Consent.objects.standing().filter(app=self.question.app, record=choice.record)
        by_her = Q(narrowed_at__isnull=False) | Q(pk__in=answers.values("consent"))
        confined = own.filter(by_her, carenet__in=self.carenets)
        return own.filter(carenet=choice.carenet).first() or confined.last()


def _kinds(scope: str) -> set[str]:
    return {offer.kind.key for offer in offers.of(scope)}


def _span_until(*ends: datetime | None) -> str:
    """The shortest duration on offer that lasts until the first of these ends."""
    end = min(filter(None, ends), default=None)
    if end is None:
        return FOREVER
    days_left = (end - timezone.now()) / timedelta(days=1)
    return next((key for key, days in SPANS.items() if days >= days_left), "year")


def _completed(data: QueryDict, initial: dict[str, Any]) -> QueryDict:
    """What an answer leaves out is as the page offered it, except a box that she unticked.

    A browser always sends the duration. A script may send back only the hidden fields.
    """
    saw_boxes = SHOWN in data and any(name in data for name in ("duration", *BOXES))
    completed = data.copy()
    for name, value in initial.items():
        if name not in data and not (saw_boxes and name in BOXES):
            completed.setlist(name, value if isinstance(value, list) else [str(value)])
    return completed
