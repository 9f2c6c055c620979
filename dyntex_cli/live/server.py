"""Serves the live page on loopback, to requests that have its token and its own Host.

The page asks for each frame and sends the sliders with it, so nothing queues up between a slider
and the picture, and a hidden page costs nothing.
"""

import json
import os
import secrets
import socketserver
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs, quote

from dyntex_cli.errors import DyntexError, UsageError, explain
from dyntex_cli.live.session import Levels, Session
from dyntex_cli.runtime import console

LOOPBACK = "127.0.0.1"
LARGEST_BODY = 4096
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; connect-src 'self'; img-src data:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class EditorServer(socketserver.ThreadingTCPServer):
    """Not an `HTTPServer`, which looks up the machine's name on the network."""

    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would let others share the port

    def __init__(self, session: Session, port: int) -> None:
        self.session, self.token = session, secrets.token_urlsafe(24)
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise DyntexError(
                f"cannot listen on port {port}: {error.strerror}; give another --port"
            ) from None
        self.authority = f"{LOOPBACK}:{self.server_address[1]}".removesuffix(":80")
        self.url = f"http://{self.authority}/?token={self.token}"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A page that is closed in mid-request is no error."""
        console.trace()

    def server_close(self) -> None:
        super().server_close()
        self.session.lock.acquire()  # lets a save in progress finish, and no other begin


class _Handler(BaseHTTPRequestHandler):
    server: EditorServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        self._answer()

    def do_POST(self) -> None:
        self._answer()

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged, as each holds the token."""

    def _answer(self) -> None:
        route, _, query = self.path.partition("?")
        if not self._is_ours(parse_qs(query).get("token", [""])[0]):
            self._fail(HTTPStatus.FORBIDDEN, "open the address that dyntex printed")
            return
        try:
            self._route(route)
        except ConnectionError:
            self.close_connection = True
        except UsageError as error:
            self._fail(HTTPStatus.BAD_REQUEST, str(error))
        except Exception as error:
            console.trace()
            self._fail(HTTPStatus.INTERNAL_SERVER_ERROR, str(explain(error)))

    def _is_ours(self, token: str) -> bool:
        """The Host tells this page from a site whose name has been pointed at loopback."""
        authority = self.server.authority
        return (
            secrets.compare_digest(token.encode(), self.server.token.encode())
            and self.headers.get_all("Host") == [authority]
            and self.headers.get("Origin") in (None, f"http://{authority}")
        )

    def _route(self, route: str) -> None:
        session = self.server.session
        match self.command, route:
            case "GET", "/":
                page = (files("dyntex_cli.live") / "page.html").read_bytes()
                self._send(page, "text/html; charset=utf-8")
            case "GET", "/setup":
                self._send(json.dumps(session.setup()).encode(), "application/json")
            case "POST", "/frame":
                levels = self._levels()
                command = quote(os.fsencode(session.command(levels)).decode(errors="replace"))
                frame = session.next_frame(levels)
                about = {"Dyntex-Command": command, "Dyntex-Behind": str(int(session.is_behind))}
                self._send(frame, "image/jpeg", about)
            case "POST", "/click":
                self._send(json.dumps(session.click(self._body())).encode(), "application/json")
            case "POST", "/reset":
                self._body()
                session.forget_clicks()
                self._send(b"reset", "text/plain")
            case "POST", "/save":
                session.save(self._levels())
                self._send(b"saved", "text/plain")
            case _:
                self._fail(HTTPStatus.NOT_FOUND, "no such page")

    def _levels(self) -> Levels:
        return self.server.session.checked(self._body())

    def _body(self) -> object:
        try:
            length = int(self.headers.get("Content-Length", ""))
            sent = json.loads(self.rfile.read(length)) if 0 < length <= LARGEST_BODY else None
        except (ValueError, RecursionError):
            sent = None
        if sent is None:
            raise UsageError(f"send JSON of at most {LARGEST_BODY} bytes")
        return sent

    def _fail(self, status: HTTPStatus, reason: str) -> None:
        # The request's body may be unread, so the connection cannot serve another.
        text = console.printable(reason).encode()
        self._send(text, "text/plain; charset=utf-8", {"Connection": "close"}, status)

    def _send(
        self,
        body: bytes,
        kind: str,
        headers: dict[str, str] | None = None,
        status: HTTPStatus = HTTPStatus.OK,
    ) -> None:
        self.send_response(status)
        about = {"Content-Type": kind, "Content-Length": str(len(body))}
        for name, value in (HEADERS | about | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
