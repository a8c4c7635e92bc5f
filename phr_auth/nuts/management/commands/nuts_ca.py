from datetime import timedelta
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction

from apps_registry import vendors
from apps_registry.models import Vendor
from records import audit
from records.access import Actor


class Command(BaseCommand):
    help = "Print a Nuts vendor's CA certificates, or renew the CA of a vendor on this server."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("action", choices=["export", "renew"])
        parser.add_argument("vendor_id", metavar="VENDOR")
        parser.add_argument(
            "--now",
            action="store_true",
            help=f"issue with the new CA at once, instead of in {vendors.HANDOVER.days} days",
        )

    def handle(self, *args: Any, action: str, vendor_id: str, now: bool, **options: Any) -> None:
        vendor = Vendor.objects.filter(pk=vendor_id).first()
        if not vendor:
            known = ", ".join(Vendor.objects.values_list("pk", flat=True)) or "none"
            raise CommandError(f"No vendor has the id {vendor_id}. Registered: {known}.")
        if action == "renew":
            self._renew(vendor, timedelta(0) if now else vendors.HANDOVER)
        elif pem := vendors.export(vendor):
            self.stdout.write(pem)
        else:
            raise CommandError(f"{vendor} has no trusted, valid CA.")

    @transaction.atomic
    def _renew(self, vendor: Vendor, handover: timedelta) -> None:
        if not vendor.local:
            raise CommandError(f"{vendor} does not run on this server, so its CA is not ours.")
        ca = vendors.renew(vendor, handover)
        change = f"Made a new CA of {vendor}, with SHA-256 fingerprint {ca.fingerprint}"
        actor = Actor(audit.Protocol.COMMAND, operation="nuts_ca renew")
        audit.allowed(actor, audit.Action.CHANGE_REGISTRY, detail={"change": change})
        self.stdout.write(
            f"{change}.\nIt starts issuing on {ca.issues_from:%Y-%m-%d %H:%M} UTC. Before then, "
            f"send the other vendors the output of `phr-auth nuts_ca export {vendor.id}`."
        )
