import secrets

from tests.harness.nginx import reserve_port, running_nginx
from tests.smart.services import service


def test_a_service_discovers_and_logs_in_over_tls_under_a_path_prefix(start_server, tmp_path):
    port, client = reserve_port(), service()
    origin = f"https://127.0.0.1:{port}"
    server = start_server(env={"PHR_BASE_URL": f"{origin}/phr", "PHR_TRUSTED_PROXIES": "127.0.0.1"})

    with running_nginx(tmp_path, [f"127.0.0.1:{server.port}"], port=port) as proxy:
        session = proxy.session()
        smart = session.get(f"{origin}/phr/fhir/.well-known/smart-configuration").json()
        oauth = session.get(f"{origin}/.well-known/oauth-authorization-server/phr").json()
        token_url = smart["token_endpoint"]
        assertion = client.assertion(aud=token_url, jti=secrets.token_hex(32))
        with session.post(token_url, client.form(assertion), stream=True) as response:
            assert response.raw.connection.sock.version() in ("TLSv1.2", "TLSv1.3")
            assert response.json()["token_type"] == "bearer"

    assert token_url == oauth["token_endpoint"] == f"{origin}/phr/token"
    assert oauth["issuer"] == f"{origin}/phr"
