"""Parts for tests against a running server."""

import re
import threading
from contextlib import contextmanager
from pathlib import Path
from socketserver import ThreadingMixIn
from urllib.parse import parse_qsl, urljoin, urlsplit
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

import requests

from tests import factories

DOCS = Path(__file__).resolve().parents[2] / "docs"


def agree(link, account, session=None):
    """Sign in and approve with plain HTTP. Returns the query that the app's callback would get."""
    session = session or requests.Session()
    login = {"login": account.username, "password": factories.PASSWORD}
    page = submit(session, session.get(link), login)
    page = session.get(urljoin(page.url, page.headers["Location"]), allow_redirects=False)
    if page.status_code == 200:
        page = submit(session, page, {"decision": "allow"})
    assert page.status_code == 302, page.text
    return query_of(page.headers["Location"])


def submit(session, page, form):
    csrf = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page.text)[1]
    form = {"csrfmiddlewaretoken": csrf, **form}
    return session.post(page.url, form, headers={"Referer": page.url}, allow_redirects=False)


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def program_in(page, server, app, monkeypatch):
    """Run the Python blocks of a docs page as this app, and return what they define."""
    monkeypatch.setenv("PHR_URL", server.url)
    monkeypatch.setenv("PHR_KEY", app.oauth1.key)
    monkeypatch.setenv("PHR_SECRET", app.oauth1.secret)
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    program = {}
    exec(compile("\n".join(blocks), page, "exec"), program)
    return program


class _Site(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _Quiet(WSGIRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def another_site():
    """A web server on `localhost`, which to a browser is another site than `127.0.0.1`."""
    with _Site(("127.0.0.1", 0), _Quiet) as site:
        site.url = f"http://localhost:{site.server_port}"
        threading.Thread(target=site.serve_forever, args=[0.05]).start()
        try:
            yield site
        finally:
            site.shutdown()


def page_of(html):
    """A WSGI app with one page."""

    def app(environ, start_response):
        start_response("200 OK", [("Content-Type", "text/html")])
        return [html.encode()]

    return app
