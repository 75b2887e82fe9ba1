"""The whole exchange with an OpenID provider on this machine, and what a proxy must pass on."""

import json
import threading
import time
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey
from playwright.sync_api import expect

from tests.browser.driver import Tab, free_port, serve

pytestmark = pytest.mark.browser


class Provider(BaseHTTPRequestHandler):
    """Signs everyone in at once. Its code is the nonce, so it keeps nothing."""

    key = RSAKey.generate_key(2048, {"kid": "test"})

    @property
    def issuer(self):
        return f"http://127.0.0.1:{self.server.server_port}"

    def reply(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Type": "application/json"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        path, asked = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
        if path == "/authorize":
            self.reply(
                {},
                302,
                Location=f"{asked['redirect_uri']}?{urlencode({'code': asked['nonce'], 'state': asked['state']})}",
            )
        elif path == "/keys":
            self.reply({"keys": [self.key.as_dict(private=False)]})
        else:
            ends = {
                "authorization_endpoint": "/authorize",
                "token_endpoint": "/token",
                "jwks_uri": "/keys",
                "issuer": "",
            }
            self.reply({name: self.issuer + end for name, end in ends.items()})

    def do_POST(self):
        asked = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        now = int(time.time())
        claims = {
            "iss": self.issuer,
            "sub": "planner",
            "aud": "snpop",
            "nonce": asked["code"],
            "iat": now,
            "exp": now + 600,
        }
        self.reply(
            {
                "access_token": "a",
                "token_type": "Bearer",
                "id_token": jwt.encode({"alg": "RS256", "kid": "test"}, claims, self.key),
            }
        )


def websocket_status(port, host):
    headers = {"Host": host, "Origin": "https://shelters.test", "Upgrade": "websocket", "Connection": "upgrade"}
    headers |= {"Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "c25wb3Agc2hlbHRlcnMgIQ=="}
    connection = HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request("GET", "/_stcore/stream", headers=headers)
    status = connection.getresponse().status
    connection.close()
    return status


def test_signing_in(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    port = free_port()
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        (tmp_path / ".streamlit").mkdir()
        (tmp_path / ".streamlit/secrets.toml").write_text(
            f'[auth]\nredirect_uri = "http://127.0.0.1:{port}/oauth2callback"\ncookie_secret = "{"x" * 40}"\n'
            'client_id = "snpop"\nclient_secret = "test"\n'
            f'server_metadata_url = "http://127.0.0.1:{provider.server_port}/.well-known/openid-configuration"\n'
        )
        with serve(tmp_path, options=["--users", "login"], port=port) as url:
            tab = Tab(browser)
            tab.page.goto(url)
            tab.page.get_by_role("button", name="Sign in").click()
            expect(tab.page.locator(".sn-banner h1")).to_contain_text("It builds")
            assert tab.outside_requests == []
            tab.close()
            assert (websocket_status(port, "shelters.test"), websocket_status(port, f"127.0.0.1:{port}")) == (101, 403)
        provider.shutdown()
