"""Deletes expired rows. A model takes part by giving its queryset an `expired()` method."""

import logging
import random
import time
from collections import Counter
from typing import Any, NoReturn

from django.apps import apps
from django.conf import settings
from django.db import connection

from phr_auth.ops import outages
from records.limits import Limit
from records.refusals import Throttled

logger = logging.getLogger(__name__)

BATCH = 1000


def purge() -> Counter[str]:
    """Delete all that has expired, in short transactions. Returns the count for each model."""
    deleted: Counter[str] = Counter()
    for model in apps.get_models():
        rows: Any = model._default_manager
        rows = rows if hasattr(rows, "expired") else rows.all()
        if hasattr(rows, "expired"):
            deleted += _purge(rows)
    return deleted


def _purge(rows: Any) -> Counter[str]:
    deleted: Counter[str] = Counter()
    while batch := list(rows.expired().order_by().values_list("pk", flat=True)[:BATCH]):
        # Asking for expiry again spares a row that a request has renewed in the meantime.
        count, by_model = rows.expired().filter(pk__in=batch).delete()
        deleted.update(by_model)
        if not count:
            break
    return deleted


def keep_purging() -> NoReturn:
    """Runs in each worker. In each interval one of them, on whichever server, gets the turn."""
    turn = Limit("purges", times=1, seconds=settings.PHR_PURGE_SECONDS)
    while True:
        time.sleep(turn.seconds * random.uniform(1, 1.2))
        try:
            turn.take("")
            if deleted := purge().total():
                logger.info("Purged %d expired rows.", deleted)
        except Throttled:
            pass
        except Exception as error:
            if not outages.is_outage(error):
                logger.exception("The purge failed, and will be tried again.")
        finally:
            connection.close()
