"""The view's web server, in a thread of its own. It answers only its own page."""

import asyncio
import ipaddress
import os
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, OutputTransform

from ..model.problem import Problem
from .history import History
from .page import Page

_OWN_NAMES = ("127.0.0.1", "localhost", "::1")
# Nothing is loaded from elsewhere, and no other page can frame this one to steal a click.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
_START_SECONDS = 30


class Server:
    def __init__(self, port: int, address: str = "127.0.0.1") -> None:
        """It takes the port at once, so that a clash shows before anything is loaded."""
        try:
            self.is_local = ipaddress.ip_address(address).is_loopback
        except ValueError:
            raise ValueError(f"view_address must be an IP address, not {address!r}.") from None
        try:
            self._sockets = bind_sockets(port, address)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise ValueError(
                f"There is no live view on port {port} of {address}. {cause}."
            ) from None
        self._address = address
        host = f"[{address}]" if ":" in address else address
        host = socket.gethostname() if ipaddress.ip_address(address).is_unspecified else host
        self.url = f"http://{host}:{self._sockets[0].getsockname()[1]}/"

    def start(
        self,
        problem: Problem,
        history: History,
        set_goal: Callable[[float, float], None] | None = None,
    ) -> None:
        """It serves until the process ends. Beyond this machine, it takes no command."""
        command = set_goal if self.is_local else None
        application = _Application(
            lambda document: Page(document, problem, history, command),
            names=(*_OWN_NAMES, self._address) if self.is_local else None,
        )
        started: Future[None] = Future()

        async def serve() -> None:
            http = HTTPServer(application)
            http.add_sockets(self._sockets)
            BaseServer(IOLoop.current(), application, http).start()
            started.set_result(None)
            await asyncio.Event().wait()

        threading.Thread(target=lambda: asyncio.run(serve()), name="advt_view", daemon=True).start()
        started.result(_START_SECONDS)


class _Application(BokehTornado):
    def __init__(self, make_page: Any, names: tuple[str, ...] | None) -> None:
        super().__init__(
            make_page,
            extra_websocket_origins=["*"],  # find_handler is stricter.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            ico_path="none",
            transforms=[_Policy],
            log_function=lambda handler: None,
        )
        self._names = names

    def find_handler(self, request: Any, **options: Any) -> Any:
        if self._is_foreign(request):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        return super().find_handler(request, **options)

    def _is_foreign(self, request: Any) -> bool:
        headers = request.headers
        own = f"http://{request.host}"
        # A foreign name that resolves to this machine would make its pages our own origin.
        if self._names and urlsplit(own).hostname not in self._names:
            return True
        is_part = headers.get("Sec-Fetch-Dest", "document") != "document"
        is_from_elsewhere = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        return headers.get("Origin", own) != own or (is_part and is_from_elsewhere)


class _Policy(OutputTransform):
    def transform_first_chunk(self, status: int, headers: Any, chunk: bytes, is_last: bool) -> Any:
        headers["Content-Security-Policy"] = _POLICY
        return status, headers, chunk
