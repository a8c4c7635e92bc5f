"""The `phr-auth` command: Django's commands, on a database that is running and migrated."""

import argparse
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from types import FrameType

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, find_commands, handle_default_options
from django.db import InterfaceError, OperationalError

from apps_registry.addresses import is_loopback
from phr_auth import __version__, config
from phr_auth.ops import database, embedded, postgres_programs

PACKAGES_WITH_COMMANDS = (
    "phr_auth",
    "apps_registry",
    "records",
    "django",
    "allauth",
    "oauth2_provider",
)
WITHOUT_DATABASE = {
    "check",
    "collectstatic",
    "compilemessages",
    "diffsettings",
    "findstatic",
    "help",
    "makemessages",
    "makemigrations",
    "optimizemigration",
    "sendtestemail",
    "squashmigrations",
    "startapp",
}
# A server migrates by itself, once it knows that its settings and its port are good.
WITHOUT_MIGRATING = {"backup", "dbshell", "migrate", "restore", "serve", "showmigrations"}


def main() -> None:
    signal.signal(signal.SIGTERM, _unwind)
    try:
        _run(sys.argv[1:] or ["help"])
    except (config.SetupError, ImproperlyConfigured) as error:
        sys.exit(f"phr-auth: {error}")
    except (OperationalError, InterfaceError) as error:
        sys.exit(f"phr-auth: {database.describe_failure(error)}")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _run(arguments: list[str]) -> None:
    command = arguments[0]
    if command in ("version", "--version"):
        print(__version__)
        return
    _choose_settings(arguments[1:])
    if not _needs_database(arguments):
        if "--deploy" in arguments:
            config.validate()
        config.use_throwaway_key()
        django.setup()
        execute_from_command_line(["phr-auth", *arguments])
        return
    _settle_environment(command, arguments[1:])
    config.validate()
    with _running_database():
        django.setup()
        database.connect()
        if command not in WITHOUT_MIGRATING:
            _prepare_tables()
        execute_from_command_line(["phr-auth", *arguments])


def _choose_settings(options: list[str]) -> None:
    """Django reads `--settings` only after we have set it up, which is too late."""
    parser = _early_parser()
    parser.allow_abbrev = False  # Or `--p`, short for `--port`, would be taken here.
    parser.add_argument("--settings")
    parser.add_argument("--pythonpath")
    handle_default_options(parser.parse_known_args(options)[0])
    module = os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phr_auth.settings")
    with suppress(ImportError, ValueError):
        if find_spec(module):
            return
    raise config.SetupError(
        f"There is no module {module!r}. Check --settings and DJANGO_SETTINGS_MODULE."
    )


def _early_parser() -> argparse.ArgumentParser:
    """For the few options that we need before Django parses them all."""
    return argparse.ArgumentParser(prog="phr-auth", add_help=False, usage=argparse.SUPPRESS)


def _prepare_tables() -> None:
    from phr_auth.ops import encryption  # It needs Django's settings.

    database.migrate()
    encryption.require_fitting_keys()  # Or a command would store secrets that no server can read.


def _needs_database(arguments: list[str]) -> bool:
    if {"-h", "--help"} & set(arguments):
        return False
    if arguments[0] in WITHOUT_DATABASE:
        return "--database" in arguments
    return _is_a_command(arguments[0])


def _is_a_command(name: str) -> bool:
    """Django can tell only once it has its settings, and those wait for the database."""
    for package in PACKAGES_WITH_COMMANDS:
        spec = find_spec(package)
        for folder in spec.submodule_search_locations or [] if spec else []:
            for pattern in ("management", "*/management", "contrib/*/management"):
                if any(name in find_commands(str(path)) for path in Path(folder).glob(pattern)):
                    return True
    return False


def _settle_environment(command: str, options: list[str]) -> None:
    """Turn the options that settings depend on into environment variables."""
    if command == "demo":
        if config.environment() != "development":
            raise config.SetupError(
                "The demo's passwords are public, so it runs in development only. "
                "Unset PHR_ENV and PHR_BASE_URL."
            )
        os.environ["PHR_BASE_URL"] = _own_url(options)
        os.environ["PHR_DATA_DIR"] = str(config.make_data_dir() / "demo")
        os.environ["PHR_TRUSTED_PROXIES"] = "127.0.0.1"  # The TLS proxy of the Nuts walk.
    elif command == "serve" and not config.text("PHR_BASE_URL"):
        os.environ["PHR_BASE_URL"] = _own_url(options)
    elif command == "dbshell":
        os.environ.update(postgres_programs.client_environment())


def _own_url(options: list[str]) -> str:
    parser = _early_parser()
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=config.port_number, default=config.DEFAULT_PORT)
    known, _ = parser.parse_known_args(options)
    host = known.host if is_loopback(known.host) else "127.0.0.1"
    return f"http://{config.bracketed(host)}:{known.port}"


@contextmanager
def _running_database() -> Iterator[None]:
    if config.text("DATABASE_URL"):
        yield
        return
    with embedded.Postgres(config.make_data_dir()) as postgres:
        os.environ["DATABASE_URL"] = postgres.url()
        yield


def _unwind(number: int, frame: FrameType | None) -> None:
    """Leave through the `with` blocks, so that the embedded database stops too."""
    sys.exit(128 + number)
