import re
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from phr_auth import config
from tests.harness.environment import ROOT

PRODUCTION = {"PHR_BASE_URL": "https://phr.example.org"}


@pytest.fixture
def generated_keys(monkeypatch, tmp_path):
    monkeypatch.delenv("PHR_SECRET_KEYS")
    monkeypatch.setenv("PHR_DATA_DIR", str(tmp_path / "data"))
    return tmp_path / "data" / config.KEY_FILE


@pytest.mark.parametrize(
    ("given", "normal"),
    [
        (" HTTPS://PHR.Example.org:443/ ", "https://phr.example.org"),
        ("https://example.org:8443/Health/phr/", "https://example.org:8443/Health/phr"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_the_base_url_is_put_in_the_form_that_clients_sign(monkeypatch, given, normal):
    monkeypatch.setenv("PHR_BASE_URL", given)
    assert config.base_url() == normal


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("http://localhost:9000", "development"),
        ("http://127.0.0.2", "development"),
        ("https://localhost.example.org", "production"),
    ],
)
def test_only_a_loopback_base_url_means_development(monkeypatch, url, expected):
    monkeypatch.setenv("PHR_BASE_URL", url)
    assert config.environment() == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PHR_BASE_URL", "phr.example.org"),
        ("PHR_BASE_URL", "http://phr.example.org"),
        ("PHR_BASE_URL", "https://phr.example.org:port"),
        ("PHR_BASE_URL", "https://[broken"),
        ("PHR_BASE_URL", "https://me:hunter2@phr.example.org"),
        ("PHR_BASE_URL", "https://phr.example.org/a/../b"),
        ("PHR_BASE_URL", "https://phr.example.org/?a=b"),
        ("PHR_ENV", "prod"),
        ("PHR_SECRET_KEYS", "hunter2"),
        ("PHR_SECRET_KEYS", "a" * 64),
        ("PHR_TRUSTED_PROXIES", "proxy.example.org"),
        ("PHR_TRUSTED_PROXIES", "0.0.0.0/0"),
        ("PHR_TIME_ZONE", "Europe"),
        ("PHR_TIME_ZONE", "../x"),
        ("PHR_SMTP_URL", "http://me:hunter2@mail.example.org"),
        ("DATABASE_URL", "sqlite:///phr.db"),
        ("DATABASE_URL", "postgresql://me:hunter2/x@db.example.org/phr"),
        ("DATABASE_URL", "postgresql://me:hunter2@db.example.org"),
    ],
)
def test_a_bad_setting_is_named_in_one_line_that_holds_no_secret(monkeypatch, name, value):
    for variable, text in (PRODUCTION | {name: value}).items():
        monkeypatch.setenv(variable, text)
    with pytest.raises(config.SetupError, match=name) as raised:
        config.validate()
    assert "\n" not in str(raised.value)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("url", "port", "starttls", "implicit_tls"),
    [
        ("smtp://mail.example.org", 587, True, False),
        ("smtps://mail.example.org", 465, False, True),
        ("smtp://localhost:25", 25, False, False),
    ],
)
def test_mail_leaves_the_machine_only_over_tls(monkeypatch, url, port, starttls, implicit_tls):
    monkeypatch.setenv("PHR_SMTP_URL", url)
    smtp = config.smtp()
    assert (smtp["port"], smtp["starttls"], smtp["implicit_tls"]) == (port, starttls, implicit_tls)


def test_commands_that_start_together_generate_one_private_key(generated_keys):
    with ThreadPoolExecutor(8) as pool:
        keys = {tuple(keys) for keys in pool.map(lambda _: config.secret_keys(), range(8))}
    assert keys == {(generated_keys.read_text().strip(),)}
    assert stat.S_IMODE(generated_keys.stat().st_mode) == 0o600
    assert stat.S_IMODE(generated_keys.parent.stat().st_mode) == 0o700


def test_a_key_file_that_others_can_read_is_refused(generated_keys):
    config.secret_keys()
    generated_keys.chmod(0o644)
    with pytest.raises(config.SetupError, match="mode 0600"):
        config.secret_keys()


def test_a_key_file_survives_a_windows_editor(generated_keys):
    [key] = config.secret_keys()
    generated_keys.write_bytes(f"\ufeff{key}\r\n\r\n".encode())
    assert config.secret_keys() == [key]


@pytest.mark.parametrize("contents", [b"", "key".encode("utf-16") * 20], ids=["empty", "UTF-16"])
def test_a_damaged_key_file_is_not_replaced(generated_keys, contents):
    config.secret_keys()
    generated_keys.write_bytes(contents)
    with pytest.raises(config.SetupError, match="damaged"):
        config.secret_keys()
    assert generated_keys.read_bytes() == contents


def test_the_manual_lists_every_setting():
    sources = [ROOT / "phr_auth" / "config.py", *(ROOT / "phr_auth" / "settings").glob("*.py")]
    read = {name for path in sources for name in re.findall(r'"(PHR_\w+)"', path.read_text())}
    manual = (ROOT / "docs" / "operations.md").read_text()
    assert {name for name in read if f"`{name}`" not in manual} == set()
