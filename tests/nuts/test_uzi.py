import functools
import threading
import time
from datetime import timedelta
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_network

import pytest
from cryptography import x509
from django.utils import timezone

from tests.nuts import pki
from tests.nuts.network import (
    HOUR,
    contract,
    last_refusal,
)
from tests.nuts.pki import DAY, HOLDER


def assert_invalid(response, reason):
    assert (response.status_code, response.json().get("validity")) == (200, False), response.text
    assert reason in response.json()["reason"]
    assert reason in last_refusal().reason


def assert_unreadable(response, reason):
    assert response.status_code == 400, response.text
    assert reason in response.json()["message"]


@pytest.mark.parametrize("alg", ["RS256", "RS512"])
def test_a_card_signature_yields_its_holder(network, uzi, alg):
    answer = network.verify(uzi.sign(contract(), alg=alg)).json()
    assert (answer["validity"], answer["vpType"]) == (True, "NutsUziPresentation")
    assert answer["credentials"]["legal_entity"] == "Clinic & Co."
    assert answer["issuerAttributes"] == {
        "oidCa": "2.16.528.1.1007.99.218",
        "version": "1",
        "uziNr": "900000001",
        "cardType": "Z",
        "orgID": "90000002",
        "rollCode": "01.015",
        "agbCode": "00000003",
    }


def test_a_card_gets_an_access_token_in_strict_mode(network, uzi, settings):
    settings.PHR_NUTS_STRICT = True
    claims = network.introspect(network.token(usi=pki.encoded(uzi.sign(contract()))))
    assert (claims["name"], claims["username"]) == ("Femke van Voorbeeld", "UZI 900000001")


def test_a_revoked_card_gets_no_access_token(network, uzi):
    card = uzi.card()
    uzi.publish("cards.crl", uzi.ca, [card])
    response = network.swap(network.assertion(usi=pki.encoded(uzi.sign(contract(), card))))
    assert "card has been revoked" in response.json()["error_description"]


@pytest.mark.parametrize("form", ["der", "utf-8-sig", "utf-16"])
def test_an_intermediate_may_come_from_the_folder_in_any_usual_form(network, uzi, form):
    card = uzi.card()
    signed = uzi.sign(contract(), card, header={"x5c": [card.x5c]})
    assert_invalid(network.verify(signed), "no valid chain")
    der, text = uzi.ca.certificate.public_bytes(pki.DER), uzi.ca.pem.replace("\n", "\r\n")
    (uzi.folder / "ca.CER").write_bytes(der if form == "der" else text.encode(form))
    assert network.verify(signed).json()["validity"] is True


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        ({"type": "Other"}, "type must be"),
        ({"proofValue": "a.b"}, "three"),
        ({"proofValue": 1}, "string"),
    ],
)
def test_the_proof_has_its_type_and_a_jwt(network, uzi, proof, reason):
    signed = uzi.sign(contract())
    signed["proof"] |= proof
    assert_unreadable(network.verify(signed), reason)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"alg": "PS256"}, "alg must be one of RS256, RS512"),
        ({"message": None}, "claim message"),
        ({"message": "I agree to anything."}, "A contract starts with"),
        ({"iat": None}, "claim iat"),
        ({"iat": "1606819256"}, "claim iat"),
        ({"header": {"x5c": None}}, "x5c header must list"),
    ],
)
def test_a_jwt_outside_the_profile_is_refused(network, uzi, changes, reason):
    assert_unreadable(network.verify(uzi.sign(contract(), **changes)), reason)


def test_the_signature_is_by_the_cards_key(network, uzi):
    impostor = pki.Holder(uzi.card().certificate, pki.rsa_key("leaf"))
    assert_unreadable(network.verify(uzi.sign(contract(), impostor)), "signature does not match")


@pytest.mark.parametrize(
    ("claim", "offset", "reason"),
    [
        ("iat", 600, "lies in the future"),
        ("nbf", 600, "not valid yet"),
        ("exp", -1, "has expired"),
        ("iat", -2 * 86400, "no valid chain"),
    ],
)
def test_the_signatures_own_times_count(network, uzi, claim, offset, reason):
    signed = uzi.sign(contract(), **{claim: int(time.time()) + offset})
    assert_invalid(network.verify(signed), reason)


def test_backdating_does_not_save_an_expired_card(network, uzi):
    card = uzi.card(start=-3 * DAY, end=-DAY)
    signed = uzi.sign(contract(), card, iat=int(time.time()) - 2 * 86400)
    assert_invalid(network.verify(signed), "no valid chain")


def test_the_contract_covers_the_check_time(network, uzi):
    later = (timezone.now() + 3 * HOUR).isoformat()
    assert_invalid(network.verify(uzi.sign(contract()), checkTime=later), "has ended")


@pytest.mark.parametrize(
    ("profile", "reason"),
    [
        ({"usages": ["digital_signature"]}, "nonRepudiation"),
        ({"purposes": [pki.CLIENT_AUTH]}, "not for signing documents"),
        ({"holder": None}, "seven fields"),
        ({"holder": HOLDER + "-8"}, "seven fields"),
        ({"holder": HOLDER.replace("-Z-", "-M-")}, "type Z or N"),
        ({"holder": HOLDER.replace("-Z-", "-S-")}, "type Z or N"),
        ({"crl_url": None}, "names no revocation list"),
        ({"crl_url": "file:///cards.crl"}, "no HTTP address"),
    ],
)
def test_the_card_follows_the_profile(network, uzi, profile, reason):
    assert_invalid(network.verify(uzi.sign(contract(), uzi.card(**profile))), reason)


@pytest.mark.parametrize("profile", [{"ca": False}, {"usages": ["crl_sign"]}, {"end": -DAY}])
def test_the_issuer_is_a_valid_ca(network, uzi, profile):
    uzi.ca = uzi.intermediate(**profile)
    assert_invalid(network.verify(uzi.sign(contract())), "no valid chain")


def test_a_root_in_the_token_is_not_trusted(network, uzi):
    root = pki.authority("Test UZI root")
    card = uzi.card(issuer=root)
    signed = uzi.sign(contract(), card, header={"x5c": [card.x5c, root.x5c]})
    assert_invalid(network.verify(signed), "no valid chain")


def test_no_root_is_trusted_by_default(network, uzi, settings):
    settings.PHR_NUTS_UZI_DIR = ""
    assert_invalid(network.verify(uzi.sign(contract())), "trusts no UZI root")


def test_a_damaged_ca_file_is_named(network, uzi):
    (uzi.folder / "other.pem").write_text("not a certificate")
    assert_invalid(network.verify(uzi.sign(contract())), "other.pem cannot be read")


def test_a_revoked_intermediate_ends_its_cards(network, uzi):
    uzi.publish("root.crl", uzi.root, [uzi.ca])
    assert_invalid(network.verify(uzi.sign(contract())), "card's CA has been revoked")


OTHER_POINT = x509.IssuingDistributionPoint(
    [x509.UniformResourceIdentifier("http://crl.invalid/other.crl")],
    None,
    False,
    False,
    None,
    False,
    False,
)
ONLY_CARDS = x509.IssuingDistributionPoint(None, None, True, False, None, False, False)
ONLY_CAS = x509.IssuingDistributionPoint(None, None, False, True, None, False, False)


def test_a_list_for_one_kind_of_certificate_speaks_only_for_that_kind(network, uzi):
    uzi.publish("cards.crl", uzi.ca, extension=ONLY_CARDS)
    uzi.publish("root.crl", uzi.root, extension=ONLY_CAS)
    assert network.verify(uzi.sign(contract())).json()["validity"]
    uzi.publish("root.crl", uzi.root, extension=ONLY_CARDS)
    assert_invalid(network.verify(uzi.sign(contract())), "does not cover the card's CA")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"extension": ONLY_CAS}, "does not cover the card"),
        ({"start": -2 * DAY, "end": -DAY}, "has expired"),
        ({"key": pki.ec_key()}, "not signed by its CA"),
        ({"extension": x509.DeltaCRLIndicator(1)}, "partial"),
        ({"extension": OTHER_POINT}, "partial"),
    ],
)
def test_a_revocation_list_that_cannot_be_believed_refuses_the_card(network, uzi, changes, reason):
    uzi.publish("cards.crl", uzi.ca, **changes)
    assert_invalid(network.verify(uzi.sign(contract())), reason)


def test_a_damaged_revocation_list_refuses_the_card(network, uzi):
    (uzi.folder / "cards.crl").write_bytes(b"0 damaged")
    assert_invalid(network.verify(uzi.sign(contract())), "cannot be read")


@pytest.fixture
def online(tmp_path, settings):
    """A test CA that serves its revocation lists over HTTP. `fetched` lists the requests."""
    public, trusted, fetched = tmp_path / "public", tmp_path / "trusted", []

    class Files(SimpleHTTPRequestHandler):
        def log_request(self, *args):
            fetched.append(self.path)

    public.mkdir()
    trusted.mkdir()
    settings.PHR_NUTS_UZI_DIR = str(trusted)
    settings.PHR_INTERNAL_FETCH_NETWORKS = [ip_network("127.0.0.1")]
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Files, directory=public)) as http:
        threading.Thread(target=http.serve_forever, args=(0.02,), daemon=True).start()
        ca = pki.Uzi(public, f"http://127.0.0.1:{http.server_port}")
        (trusted / "root.pem").write_text(ca.root.pem)
        ca.fetched = fetched
        yield ca
        http.shutdown()


@pytest.fixture
def wait(monkeypatch):
    now = timezone.now
    return lambda time: monkeypatch.setattr(timezone, "now", lambda: now() + time)


def test_lists_are_fetched_once_and_again_after_an_hour(network, online, wait):
    card = online.card()
    signed = online.sign(contract(end=9 * HOUR), card)
    assert [network.verify(signed).json()["validity"] for _ in range(2)] == [True, True]
    assert online.fetched == ["/cards.crl", "/root.crl"]
    online.publish("cards.crl", online.ca, [card])
    wait(HOUR + timedelta(seconds=1))
    assert_invalid(network.verify(signed), "has been revoked")


def test_a_failed_refresh_keeps_a_list_until_it_expires(network, online, wait):
    online.publish("cards.crl", online.ca, end=3 * HOUR)
    signed = online.sign(contract(end=9 * HOUR))
    assert network.verify(signed).json()["validity"] is True
    (online.folder / "cards.crl").unlink()
    wait(2 * HOUR)
    assert network.verify(signed).json()["validity"] is True
    wait(4 * HOUR)
    assert_invalid(network.verify(signed), "cards.crl has expired")


def test_an_older_list_does_not_replace_a_newer_one(network, online, wait):
    card = online.card()
    signed = online.sign(contract(end=9 * HOUR), card)
    online.publish("cards.crl", online.ca, [card])
    assert_invalid(network.verify(signed), "has been revoked")
    online.publish("cards.crl", online.ca, start=-2 * DAY)
    wait(2 * HOUR)
    assert_invalid(network.verify(signed), "has been revoked")


def test_a_missing_list_refuses_the_card_and_is_not_asked_for_each_time(network, online):
    (online.folder / "cards.crl").unlink()
    for _ in range(3):
        assert_invalid(network.verify(online.sign(contract())), "is unavailable")
    assert online.fetched == ["/cards.crl"]


def test_nothing_is_fetched_for_a_chain_that_is_not_trusted(network, online):
    card = online.card(issuer=pki.authority("Test UZI card CA"))
    assert_invalid(network.verify(online.sign(contract(), card)), "no valid chain")
    assert online.fetched == []


def test_an_internal_address_is_fetched_only_when_the_admin_allows_it(network, online, settings):
    settings.PHR_INTERNAL_FETCH_NETWORKS = []
    assert_invalid(network.verify(online.sign(contract())), "is unavailable")
    assert online.fetched == []
