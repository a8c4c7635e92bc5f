"""A client's web server on loopback, which publishes whatever the test gives it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class KeyHost(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http://127.0.0.1:{self.server_port}/jwks.json"
        self.requests = []
        self.status, self.headers, self.body, self.drips = 200, {}, b"", False
        self.closing = threading.Event()

    def publish(self, *keys, **headers):
        self.status, self.body = 200, json.dumps({"keys": keys}).encode()
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01]).start()
        return self

    def __exit__(self, *exception):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        pass  # The fetcher hangs up on purpose.


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        host.requests.append(self.headers)
        self.send_response(host.status)
        for name, value in host.headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(host.body)
        while host.drips and not host.closing.wait(0.02):
            self.wfile.write(b" ")

    def log_message(self, *arguments):
        pass
