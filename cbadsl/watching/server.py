"""Serves the live page to this computer alone. It answers from memory, and so can give out no file."""

from __future__ import annotations

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socket import socket
from socketserver import BaseServer, ThreadingTCPServer

from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.watching.page import Page, content_policy

_THIS_COMPUTER = "127.0.0.1"


class _Handler(BaseHTTPRequestHandler):
    """Answers one request."""

    # A connection that says nothing for this many seconds is dropped.
    timeout = 30

    def __init__(
        self, current_page: Callable[[], Page], request: socket, client: object, server: BaseServer
    ) -> None:
        self._current_page = current_page
        # A tab may be closed at any moment.
        with suppress(ConnectionError):
            super().__init__(request, client, server)

    def do_GET(self) -> None:
        port = self.connection.getsockname()[1]
        path = self.path.partition("?")[0]
        # A web site can point a name of its own at this computer. Its requests then carry that name.
        if self.headers.get_all("Host") not in ([f"{_THIS_COMPUTER}:{port}"], [f"localhost:{port}"]):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path == "/":
            self._send(self._current_page().html, "text/html; charset=utf-8")
        elif path == "/state":
            self._send(self._current_page().state, "application/json")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, content: bytes, media_type: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", content_policy())
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Referrer-Policy", "no-referrer")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: object) -> None:
        """Keeps requests out of the terminal."""


@contextmanager
def serving(current_page: Callable[[], Page]) -> Iterator[str]:
    """Serves the page on a free port, and gives its address."""
    try:
        server = ThreadingTCPServer((_THIS_COMPUTER, 0), partial(_Handler, current_page))
    except OSError as cause:
        message = msg("the report cannot be served on this computer: {cause}", cause=str(cause))
        raise error("cannot-serve", message) from None
    server.daemon_threads = True
    with server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.1}, daemon=True).start()
        try:
            yield f"http://{_THIS_COMPUTER}:{server.server_address[1]}/"
        finally:
            server.shutdown()


def open_in_browser(address: str) -> None:
    """Opens the page, unless there is no screen: Python would then start a text browser in the terminal."""
    has_screen = sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
    if has_screen:
        # With some browsers, the call lasts until the window is closed.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
