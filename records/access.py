"""The access rule: the one place that decides which documents a caller may touch.

Each way in proves who is calling and builds an `Access` from rows that the database gave, or
confirms, during this very request. Nothing else filters documents for permission.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, Literal
from uuid import UUID

from django.db.models import Exists, F, OuterRef, Q, QuerySet, UUIDField, Value
from django.db.models.functions import Cast

from records.compiled import Compiled
from records.models import (
    Account,
    CarenetMember,
    CarenetType,
    Document,
    FullShare,
    Placement,
    Record,
    Version,
)

# SMART's letters: create, read, update, delete, search.
Action = Literal["c", "r", "u", "d", "s"]
READING = "rs"
NOTHING = Q(pk__in=[])


@dataclass(frozen=True)
class Actor:
    """Who is acting, as the audit trail will name them."""

    protocol: str
    app: str = ""
    app_name: str = ""
    principal: str = ""  # An account's id, or a professional's id at their own organisation.
    person: str = ""
    address: str = ""
    operation: str = ""

    def as_account(self, account: Account) -> "Actor":
        return Actor(**vars(self) | {"principal": account.email, "person": account.name})


@dataclass(frozen=True)
class Grant:
    """One record, whole or through a carenet. Carenets show active documents and are read-only."""

    record_id: UUID
    carenet_id: UUID | None = None
    types: frozenset[str] | None = None  # None is every type.
    writes: bool = True


@dataclass(frozen=True)
class Consents:
    """A service's reach, left to the database because it can span every record.

    `live` and `decided` are rows with a `record`; `live` ones also have the `carenet`, `types` and
    `writes` of a Grant. A service that an admin pre-authorised passes `decided`, and reaches as
    well each record that has no such row: one whose patient never narrowed or revoked it.
    """

    live: QuerySet[Any]
    decided: QuerySet[Any] | None = None


@dataclass(frozen=True)
class Permission:
    """What one scope allows. A document needs a code from each set of categories."""

    type: str = "*"
    actions: str = "cruds"
    categories: tuple[frozenset[str], ...] = ()
    record_id: UUID | None = None  # If it is for only one of the records in reach.


@dataclass(frozen=True)
class FhirUser:
    """The resource that stands for the person behind a token, who may always read her own name."""

    type: str
    id: str
    name: str
    record_id: UUID
    patient_id: str


@dataclass(frozen=True)
class Access:
    """A document is in reach through `grants` or `consents`, and allowed by `permissions`."""

    actor: Actor
    grants: tuple[Grant, ...] = ()
    consents: Consents | None = None
    permissions: tuple[Permission, ...] = (Permission(),)
    reference_data: bool = False  # May read the resources that belong to no record.
    user: FhirUser | None = None

    @property
    def preauthorised(self) -> bool:
        """Whether it reaches records whose owners were never asked, new ones included."""
        return self.consents is not None and self.consents.decided is not None

    def shape(self, stand_in: Callable[[Any], Any]) -> "Access":
        """All that the rule reads, with stand-ins for the ids; see `records.compiled`."""
        grants = [
            Grant(stand_in(g.record_id), stand_in(g.carenet_id), g.types, g.writes)
            for g in self.grants
        ]
        permissions = [
            replace(p, record_id=stand_in(p.record_id)) if p.record_id else p
            for p in self.permissions
        ]
        return Access(
            _ANYBODY, tuple(grants), self.consents, tuple(permissions), self.reference_data
        )


_ANYBODY = Actor("")


def documents(access: Access, action: Action = "r") -> QuerySet[Document]:
    """The documents on which the caller may take this action."""
    return Document.objects.filter(_in_reach(access, action), _permitted(access, action))


def versions(access: Access) -> QuerySet[Version]:
    """The versions that the caller may read. Earlier ones never show through a carenet."""
    whole = replace(
        access,
        grants=tuple(grant for grant in access.grants if not grant.carenet_id),
        consents=access.consents
        and replace(access.consents, live=access.consents.live.filter(carenet=None)),
        # Only the latest version's categories are known.
        permissions=tuple(p for p in access.permissions if not p.categories),
    )
    history = _of(documents(whole))
    if (
        whole.consents
        or any(grant.types is not None for grant in whole.grants)
        or Permission() not in whole.permissions
    ):
        history &= Q(type=F("document__type"))  # A new version may have changed the type.
    return Version.objects.filter((_of(documents(access)) & Q(pk=F("document__latest"))) | history)


def records(access: Access) -> QuerySet[Record]:
    """The records of which the caller reaches at least a part."""
    reach = Q(pk__in=[grant.record_id for grant in access.grants])
    if access.consents:
        reach |= Q(Exists(access.consents.live.filter(record=OuterRef("pk"))))
        if access.consents.decided is not None:
            reach |= Q(~Exists(access.consents.decided.filter(record=OuterRef("pk"))))
    return Record.objects.filter(reach)


def records_showing(access: Access, type: str, action: Action = "r") -> QuerySet[Record]:
    """The records in which the caller could read a new document of this type, with no category."""
    scopes = [p for p in access.permissions if not p.categories and _allows(p, type, action)]
    if not scopes:
        return Record.objects.none()
    shared = CarenetType.objects.filter(type=type)
    grants = [grant for grant in access.grants if grant.types is None or type in grant.types]
    parts = shared.filter(carenet__in=[grant.carenet_id for grant in grants if grant.carenet_id])
    rule = Q(pk__in=[grant.record_id for grant in grants if not grant.carenet_id])
    rule |= Q(pk__in=parts.values("carenet__record"))
    if access.consents:
        live = access.consents.live.filter(Q(types=None) | Q(types__contains=[type]))
        showing = live.filter(Q(carenet=None) | Q(carenet__in=shared.values("carenet")))
        rule |= Q(Exists(showing.filter(record=OuterRef("pk"))))
        if access.consents.decided is not None:
            rule |= Q(~Exists(access.consents.decided.filter(record=OuterRef("pk"))))
    if all(p.record_id for p in scopes):
        rule &= Q(pk__in=[p.record_id for p in scopes])
    return Record.objects.filter(rule)


def permits(access: Access, type: str, action: Action) -> bool:
    """Whether the token's scopes allow this action on at least some documents of this type."""
    return any(_allows(p, type, action) for p in access.permissions)


def controls(account: Account, record_id: UUID) -> bool:
    """Whether this person owns the record or holds a full share of it."""
    return Grant(record_id) in grants_of(account, record_id)


def grants_of(account: Account, record_id: UUID | None = None) -> tuple[Grant, ...]:
    """What a person may see right now, of one record or of all: whole records, then carenets."""
    if not account.is_active:
        return ()
    held = [Grant(*row) for row in _held(account.pk, record_id)]
    return tuple(sorted(held, key=lambda grant: grant.carenet_id is not None))


def holds(person: str, record: str, carenet: str) -> Q:
    """`grants_of` as a condition on these three fields: she has the record, or the carenet."""
    her = OuterRef(person)
    return (
        Q(**{f"{record}__owner": F(person)})
        | Q(Exists(FullShare.objects.filter(record=OuterRef(record), account=her)))
        | Q(Exists(CarenetMember.objects.filter(carenet=OuterRef(carenet), account=her)))
    )


def overlap(ones: Iterable[Grant], others: Iterable[Grant]) -> tuple[Grant, ...]:
    """What both allow, such as a person and the app that acts for them."""
    others = tuple(others)
    return tuple(
        Grant(
            one.record_id,
            one.carenet_id or other.carenet_id,
            _common_types(one.types, other.types),
            one.writes and other.writes,
        )
        for one in ones
        for other in others
        if one.record_id == other.record_id
        and (one.carenet_id == other.carenet_id or None in (one.carenet_id, other.carenet_id))
    )


@Compiled
def _held(account_id: int, record_id: UUID | None) -> QuerySet[Any, tuple[UUID, UUID | None]]:
    owned = Record.objects.filter(owner=account_id)
    shares = FullShare.objects.filter(account=account_id)
    memberships = CarenetMember.objects.filter(account=account_id)
    if record_id:
        owned = owned.filter(pk=record_id)
        shares = shares.filter(record=record_id)
        memberships = memberships.filter(carenet__record=record_id)
    whole = Cast(Value(None), UUIDField())
    return memberships.values_list("carenet__record", "carenet").union(
        owned.values_list("pk", whole), shares.values_list("record", whole)
    )


def _of(allowed: QuerySet[Document]) -> Q:
    """For versions. With IN, Postgres would list all of a record's documents to check one."""
    return Q(Exists(allowed.filter(pk=OuterRef("document"))))


def _common_types(
    one: frozenset[str] | None, other: frozenset[str] | None
) -> frozenset[str] | None:
    if one is None or other is None:
        return other if one is None else one
    return one & other


def _in_reach(access: Access, action: Action) -> Q:
    ways = [_granted(grant, action) for grant in access.grants]
    if access.consents:
        ways.append(_consented(access.consents, action))
    if access.reference_data and action in READING:
        ways.append(Q(record=None))
    return reduce(or_, ways) if ways else NOTHING


def _granted(grant: Grant, action: Action) -> Q:
    if action not in READING and (grant.carenet_id or not grant.writes):
        return NOTHING
    rule = Q(record=grant.record_id)
    if grant.types is not None:
        rule &= Q(type__in=sorted(grant.types))
    if grant.carenet_id:
        rule &= _shows_in(Q(carenet=grant.carenet_id))
    return rule


def _consented(consents: Consents, action: Action) -> Q:
    covering = consents.live.filter(
        Q(types=None) | Q(types__contains=[OuterRef("type")]), record=OuterRef("record")
    )
    if action not in READING:
        rule = Q(Exists(covering.filter(carenet=None, writes=True)))
    else:
        through = consents.live.filter(
            Q(types=None) | Q(types__contains=[OuterRef(OuterRef("type"))]),
            record=OuterRef(OuterRef("record")),
            carenet=OuterRef("carenet"),
        )
        in_carenet = _shows_in(Q(Exists(through), carenet__record=OuterRef("record")))
        rule = Q(Exists(covering.filter(carenet=None))) | in_carenet
    if consents.decided is not None:
        undecided = ~Exists(consents.decided.filter(record=OuterRef("record")))
        rule = Q(undecided, record__isnull=False) | rule
    return rule


def _shows_in(carenets: Q) -> Q:
    """Placed there, or its type is shared there and it is not excluded; never share beats both."""
    placed = Placement.objects.filter(carenets, document=OuterRef("pk"), shared=True)
    excluded = Placement.objects.filter(
        carenet=OuterRef("carenet"), document=OuterRef(OuterRef("pk")), shared=False
    )
    by_type = CarenetType.objects.filter(carenets, ~Exists(excluded), type=OuterRef("type"))
    return Q(Exists(placed) | Exists(by_type), never_share=False, status=Document.Status.ACTIVE)


def _permitted(access: Access, action: Action) -> Q:
    rules = [_scope(p) for p in access.permissions if action in p.actions]
    if not all(rules):
        return Q()  # One scope has no limit. Django would drop its empty Q from an OR.
    return reduce(or_, rules) if rules else NOTHING


def _allows(permission: Permission, type: str, action: Action) -> bool:
    return action in permission.actions and permission.type in ("*", type)


def _scope(permission: Permission) -> Q:
    rule = Q() if permission.type == "*" else Q(type=permission.type)
    if permission.record_id:
        rule &= Q(record=permission.record_id) | Q(record=None)
    for codes in permission.categories:
        rule &= Q(categories__overlap=sorted(codes))
    return rule
