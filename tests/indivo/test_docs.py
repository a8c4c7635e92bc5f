import re
from pathlib import Path

from phr_auth.indivo import reference
from phr_auth.indivo.table import ROUTES
from records.models import Account
from tests import factories

PAGE = (Path(__file__).parents[2] / "docs" / "indivo-api.md").read_text(encoding="utf-8")


def test_the_route_reference_is_current():
    assert reference.updated(PAGE) == PAGE, reference.MARKER


def test_every_route_says_what_it_does():
    assert [route.name for route in ROUTES if not route.view.__doc__] == []


def test_the_example_runs_against_the_server(server, capsys):
    credential = factories.oauth1_app(role="chrome", body_signing="hash").oauth1
    code = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]

    exec(code, {"URL": server.url, "KEY": credential.key, "SECRET": credential.secret})

    record = Account.objects.get(username="dana").owned_records.get()
    note = record.documents.get(type="Note")
    assert (record.label, bytes(note.latest.content)) == ("Dana Fictive", b"<Note>Hello</Note>")
    assert f'<Document id="{note.pk}"' in capsys.readouterr().out
