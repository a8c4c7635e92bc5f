"""The signed read again, each time with a token that its worker does not recall."""

from copy import copy
from dataclasses import replace
from itertools import cycle

from phr_auth.oauth1.models import Token
from records import tokens
from records.recalled import MOST_ROWS
from tests.bench.cases import Goal
from tests.bench.scenarios import empty, oauth1_read

NAME = "OAuth 1.0a read, new token"
GOALS = [Goal(NAME, empty.NAME)]


def case(site):
    consumer = oauth1_read.connect(site)
    issued = Token.objects.get(pk=tokens.digest(consumer.token))
    holders = [
        replace(consumer, token=tokens.generate(), token_secret=tokens.generate())
        for _ in range(10 * MOST_ROWS)
    ]
    Token.objects.bulk_create([_like(issued, holder) for holder in holders], batch_size=1000)
    return oauth1_read.reading(NAME, site, cycle(holders))


def _like(issued, holder):
    token = copy(issued)
    token.digest, token.secret = tokens.digest(holder.token), holder.token_secret
    return token
