import pytest

pytestmark = pytest.mark.django_db


def test_pages_carry_a_strict_policy_and_are_not_cached(client):
    response = client.get("/no-such-page")
    assert "default-src 'none'" in response["Content-Security-Policy"]
    assert "frame-ancestors 'self'" in response["Content-Security-Policy"]
    assert response["Cache-Control"] == "no-store"


@pytest.mark.parametrize("path", ["/login?next=%00", "/a%00b"])
def test_nul_is_refused_with_its_cause(client, path):
    response = client.get(path)
    assert response.status_code == 400
    assert "NUL" in response.text


def test_an_oversized_form_is_refused_before_it_is_read(client):
    response = client.post("/login", CONTENT_LENGTH=str(10**12))
    assert response.status_code == 413


def test_a_frame_sent_back_by_another_site_asks_again_from_our_own(client):
    framed = {"Sec-Fetch-Dest": "iframe", "Sec-Fetch-Site": "cross-site"}
    assert 'http-equiv="refresh"' in client.get("/", headers=framed).text
    assert (
        client.get("/", headers=framed | {"Sec-Fetch-Site": "same-origin"}).url == "/login?next=/"
    )
